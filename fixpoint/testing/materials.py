"""Puts a random search together: its subject, base terms, start states and second language."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from random import Random

from fixpoint.loading.language import Language
from fixpoint.loading.skel.language import SkelLanguage
from fixpoint.support.limits import LimitReached
from fixpoint.testing.programs.breeding import Breeder
from fixpoint.testing.programs.pools import Evidence, Pool, Pools, find_pools
from fixpoint.testing.programs.sentences import sentences
from fixpoint.testing.programs.shrinking import MAX_PARTS, Shrinker
from fixpoint.testing.programs.signatures import Shape
from fixpoint.testing.programs.states import States
from fixpoint.testing.programs.subjects import Sample, Subject, skeletal_subject
from fixpoint.testing.programs.terms import Terms
from fixpoint.testing.samples import numbers_of
from fixpoint.testing.skel import skel_subject
from fixpoint.testing.trials import Fault, Rival, Runner
from lattices.domain import Draw
from rules.terms import Term
from rules.text.errors import InputError

_TRIES = 60  # Programs on which a guessed pool is tried.
_DRAWN_STATES = 24


def grammar_terms(language: Language) -> list[Term]:
    """Short programs that use each rule and each token of the grammar, if there is one."""
    grammar, terms = language.syntax.grammar, []
    for text in sentences(grammar.lark, grammar.starts[0]) if grammar else ():
        with suppress(InputError):
            terms.append(language.parse(text))
    return terms


def subject_of(language: Language, examples: Sequence[Term]) -> Subject:
    if isinstance(language, SkelLanguage):
        return skel_subject(language, examples)
    return skeletal_subject(language, examples)


def shared(subject: Subject, other: Language) -> tuple[Subject, dict[str, str], list[str]]:
    """The subject without the constructors that another language lacks, that language's names for
    the rest, and those left out. `if_then` is `IfThen`, as Skel's constructors have capitals.
    """

    def key(shape: Shape) -> tuple[str, int]:
        return shape.constructor.replace("_", "").lower(), len(shape.arguments)

    theirs, ours = subject_of(other, ()).signature.shape.values(), subject.signature
    spelled = {key(shape): shape.constructor for shape in theirs}
    exact = {shape.constructor for shape in theirs}
    signature = ours.only(lambda shape: key(shape) in spelled)
    if subject.sort not in signature.shapes:
        raise InputError(
            f"--against needs the same constructors, but no program of {subject.language.name} "
            f"can be made of those that {other.name} has"
        )
    shapes = [shape for sort in ours.inside(subject.sort) for shape in ours.shapes.get(sort, ())]
    renamed = (s for s in shapes if key(s) in spelled and s.constructor not in exact)
    names = {shape.constructor: spelled[key(shape)] for shape in renamed}
    lacking = [shape.constructor for shape in shapes if key(shape) not in spelled]
    numbers = subject.numbers | numbers_of(other)
    return replace(subject, signature=signature, numbers=numbers), names, lacking


@dataclass(frozen=True)
class Materials:
    """What programs are drawn from. `written` are the tests' own, and `guessed` some pools."""

    breeder: Breeder
    shrinker: Shrinker
    written: list[Sample]
    guessed: dict[str, Pool]


def gather(
    subject: Subject,
    runner: Runner,
    rival: Rival | None,
    tokens: Sequence[Term],
    tests: Sequence[Sample],
    given: Sequence[str],
    draw: Draw,
) -> Materials:
    """`tokens` are the `grammar_terms`. Start states that are `given` are the only ones."""
    language, signature, sort = subject.language, subject.signature, subject.sort
    example = Term(signature.shapes[sort][0].constructor)

    def check(state: str | None) -> None:
        language.call(example, state)
        if rival:
            rival.runner.language.call(rival.translated(example), state)

    def accepts(state: str | None) -> bool:
        try:
            check(state)
        except InputError:
            return False
        return True

    for state in given:
        check(state)
    own = [test for test in tests if (sort, test.term.constructor) in signature.shape]
    written = [*dict.fromkeys(s for s, _ in own if s is not None and accepts(s))]
    states: list[str | None] = [*given] or [*[None] * accepts(None), *written]
    if states or not subject.state_sort:
        subject = replace(subject, state_sort=None)
        check(states[0] if states else None)
    trying = partial(_evidence, subject, Runner(language, 500, runner.budget), states)
    pools, guessed = find_pools(subject, tokens, [test.term for test in tests], trying)
    terms, simpler = Terms(signature, pools, draw), None
    if subject.state_sort:
        drawn = (_drawn_state(subject, terms, n // 4) for n in range(_DRAWN_STATES))
        states = [*filter(accepts, dict.fromkeys(drawn))]
        check(states[0] if states else None)
    elif not given:
        names = [v for pool in pools.values() if pool[0] == "x" for v in pool if type(v) is str]
        family = States(language, [*dict.fromkeys(names)], accepts)
        states, simpler = family.varied(written, draw), family.simpler
    small = [s for s in own if s.state in states and signature.parts(s.term, sort, MAX_PARTS)]
    shrinker = Shrinker(signature, sort, pools, states, simpler)
    return Materials(Breeder(terms, sort, states), shrinker, small, guessed)


def _drawn_state(subject: Subject, terms: Terms, spare: int) -> str:
    """Of a Skel file, whose types tell what a state may be."""
    assert subject.state_sort
    return subject.language.show(terms.term(subject.state_sort, spare))


def _evidence(
    subject: Subject, runner: Runner, states: Sequence[str | None], pools: Pools, sort: str
) -> Evidence:
    # A guess is about the language, so the seed plays no part in it.
    terms = Terms(subject.signature, pools, Random(0).randint)
    tried = results = raised = 0
    for number in range(_TRIES):
        terms.start()
        term = terms.term(subject.sort, number % 4)
        parts = subject.signature.parts(term, subject.sort, MAX_PARTS) or ()
        if any(part.sort == sort for part in parts):
            tried += 1
            try:
                state = terms.pick(states) if states else _drawn_state(subject, terms, 0)
                results += bool(runner.run(runner.call(Sample(state, term))).results)
            except Fault as fault:
                raised += not isinstance(fault.error.__cause__, KeyError | ArithmeticError)
            except InputError:
                raised += 1
            except LimitReached:
                runner.budget.look()
    return Evidence(tried, results, raised)
