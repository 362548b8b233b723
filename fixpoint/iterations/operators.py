"""H, H# and Sp on a user's triples, and the two chains. Each image is infinite, so it is cut."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from fixpoint.checker.greatest_fixpoint import Checker
from fixpoint.checker.triples import Triple
from fixpoint.iterations.ascending import Chain, Derived, consequence
from fixpoint.iterations.reading import NOT_SYMBOLIC, candidates
from fixpoint.iterations.sets import Candidate, TripleSet, Written
from fixpoint.loading.language import Call
from fixpoint.loading.loading import LanguageLike, ProgramLike, parse
from fixpoint.proofs import operators
from fixpoint.proofs.files import ProofFile, ProofLike, read_proof
from fixpoint.proofs.notation import Notation
from fixpoint.proofs.opening import Opened, open_proof
from fixpoint.proofs.proving import prepare
from fixpoint.search.proposer import checker_of
from fixpoint.support.limits import Budget, Limits
from rules.text.errors import InputError


def H(
    held: Iterable[Derived],
    program: ProgramLike | None = None,
    *,
    language: LanguageLike | None = None,
    state: Any = None,
    limits: Limits | None = None,
) -> TripleSet[Derived]:
    """What one skeleton derives from the held triples, for the calls that a run demands.

    Without a program, it is for the states and terms of the held triples themselves.
    """
    given = _members(held, Derived, "H takes concrete triples, as `triples` reads them")
    own = given[0].language if given else None
    if program is not None:
        chain = Chain(parse(program, own or language), state, limits=limits)
        return TripleSet(chain.consequence(given))
    if state is not None:
        raise InputError("a state goes with a program")
    calls = [Call(triple.relation, triple.inputs) for triple in given]
    return TripleSet(consequence(own, given, calls, limits=limits) if own else ())


def H_sharp(
    held: Iterable[Candidate],
    among: Iterable[Candidate] | str | None = None,
    *,
    limits: Limits | None = None,
) -> TripleSet[Candidate]:
    """The triples `among` some, by default the held ones, that one skeleton justifies from them."""
    notation, given, asked = _abstract(held, among)
    if notation is None:
        return TripleSet()
    with Budget(limits) as budget:
        found = operators.consequences(checker_of(notation.system, given, budget), asked)
    return _named(found, notation)


def Sp(
    held: Iterable[Candidate],
    among: Iterable[Candidate] | str,
    *,
    limits: Limits | None = None,
) -> TripleSet[Candidate]:
    """The held triples, and those `among` some whose state they cover, with its term and result."""
    notation, given, asked = _abstract(held, among)
    if notation is None:
        return TripleSet()
    with Budget(limits) as budget:
        found = operators.splittings(notation.system, given, asked, budget)
    return _named([*given, *found], notation)


def ascending_chain(
    program: ProgramLike,
    *,
    language: LanguageLike | None = None,
    state: Any = None,
    limits: Limits | None = None,
) -> Iterator[TripleSet[Derived]]:
    """What each round adds to Hⁿ(∅): the demanded triples whose least derivation has height n."""
    return map(TripleSet, Chain(parse(program, language), state, limits=limits))


def descending_chain(
    proof: ProofLike | Iterable[Candidate],
    *,
    language: LanguageLike | None = None,
    domain: str | None = None,
    exact: bool = False,
    split: bool = True,
    limits: Limits | None = None,
) -> Iterator[TripleSet[Any]]:
    """What each round drops. A round is computed when it is asked for, within limits of its own.

    In the domain `symbolic` all are computed at once, and hold the guessed formulas too.
    """
    with Budget(limits) as budget:
        if isinstance(proof, Iterable) and not isinstance(proof, str):
            notation, given, _ = _abstract(proof, ())
            if notation is None:
                return iter(())
            file = ProofFile(notation, tuple(given), tuple(given), {})
        elif (opened := open_proof(proof, language, domain)).symbolic:
            return _symbolic_chain(opened, budget, exact)
        else:
            file = read_proof(opened.outline, budget, opened.language, domain)
        checker, _ = prepare(file, budget, exact, split)
    return _rounds(checker, file.notation, limits)


def _symbolic_chain(opened: Opened, budget: Budget, exact: bool) -> Iterator[TripleSet[Written]]:
    from fixpoint.iterations.symbolic import descend, written

    return (TripleSet(map(written, items)) for items in descend(opened, budget, exact)[1].rounds)


def _rounds(
    checker: Checker, notation: Notation, limits: Limits | None
) -> Iterator[TripleSet[Candidate]]:
    rounds = operators.descending_chain(checker)
    while True:
        # The time that the caller takes between two rounds is not the checker's.
        with Budget(limits) as checker.budget:
            dropped = next(rounds, None)
        if dropped is None:
            return
        yield _named(dropped, notation)


def _named(found: Iterable[Triple], notation: Notation) -> TripleSet[Candidate]:
    return TripleSet(Candidate(triple, notation) for triple in found)


def _members(given: Iterable[Any], kind: type, message: str) -> list[Any]:
    one = isinstance(given, kind) or not isinstance(given, Iterable)
    members: list[Any] = [given] if one else [*given]
    if any(isinstance(member, Written) for member in members):
        raise InputError(NOT_SYMBOLIC)
    if not all(isinstance(member, kind) for member in members):
        raise InputError(message)
    if len({member.language.name for member in members}) > 1:
        raise InputError("these triples are of different languages")
    return members


def _abstract(
    held: Iterable[Candidate], among: Iterable[Candidate] | str | None
) -> tuple[Notation | None, list[Triple], list[Triple]]:
    """The notation of both sets, unless they are empty, and their triples."""
    message = "expected abstract triples, as `candidates` reads them"
    given = _members(held, Candidate, message)
    if isinstance(among, str) and given:
        domain = given[0].notation.system.abstraction.name
        among = candidates(among, language=given[0].language, domain=domain)
    elif isinstance(among, str):
        among = candidates(among)
    asked = given if among is None else _members(among, Candidate, message)
    both = [*given, *asked]
    if len({id(member.notation.system.abstraction) for member in both}) > 1:
        raise InputError("these triples were not read with the same loaded language and domain")
    notation = both[0].notation if both else None
    return notation, [member.triple for member in given], [member.triple for member in asked]
