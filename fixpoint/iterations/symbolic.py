"""The descending chain in the domain `symbolic`: triples, and the formulas tried for them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import NamedTuple

from fixpoint.checker.induction import Drop, Meanings
from fixpoint.checker.symbolic_triples import subject
from fixpoint.iterations.sets import Written
from fixpoint.proofs.opening import Opened
from fixpoint.proofs.symbolic.attempts import Attempt
from fixpoint.proofs.symbolic.certificates import Checked
from fixpoint.proofs.symbolic.files import read_candidates
from fixpoint.proofs.symbolic.printing import Printer, show_formula
from fixpoint.proofs.symbolic.proving import Finding, decide
from fixpoint.support.limits import Budget
from fixpoint.symbolic.clauses import Relation
from fixpoint.symbolic.formulas import Formula
from rules.terms import Term
from rules.text.notation import Text, show

_SHORTEST = 12


class Subject:
    """A relation as the three sides of a triple. Its many formulas share these texts."""

    def __init__(self, printer: Printer, relation: Relation) -> None:
        self.printer, self.relation, self.names = printer, relation, printer.names(relation)
        self.term: Term | None = None
        triple, site = printer.unfolded.triple, relation.site
        if relation.role == "result":
            holes = relation.parameters[: len(relation.parameters) - len(relation.fixed)]
            self.term, result = triple.term, ", ".join(self.names[hole] for hole in holes)
            self.sides = "_", printer.term(triple.term), f"({result})"
            return
        state, text, result = printer.sides(relation)
        if site:
            about = subject(printer.language, site.relation, site.inputs)
            self.term = about if type(about) is Term else site.term
            text = printer.term(about) if type(about) is Term and text[:1] == "$" else text
        self.sides = state, text, result if relation.role == "summary" else "_"


@dataclass(frozen=True, eq=False)
class Guess:
    """One formula for one relation. `origin` says who offered it, and `drop` why it fell."""

    subject: Subject
    formula: Formula
    origin: str
    drop: Drop | None = None
    needed: bool = False


Item = Finding | Guess


class Chain(NamedTuple):
    """What each round drops, and what is left."""

    rounds: list[list[Item]]
    rest: list[Item]


def written(item: Item, width: int | None = None) -> Written:
    """A formula about results follows the result, and any other follows the state.

    To fit a `width`, what it follows is cut first, as that is the same in many rows.
    """
    if isinstance(item, Finding):
        state, _, result = item.candidate.texts
        return Written(state, Printer(item.attempt.unfolded).term(item.term), result)
    state, term, result = item.subject.sides
    where = f" where {show_formula(item.formula, item.subject.names)}"
    room = None if width is None else max(width - len(where), _SHORTEST)
    if item.subject.relation.role in ("summary", "result"):
        return Written(state, term, show(Text(result), room) + where)
    return Written(show(Text(state), room) + where, term, result)


def guesses(attempt: Attempt, checked: Checked | None) -> Chain:
    """Formulas come in batches, and each batch is cut down to a fixpoint before the next."""
    printer, found = Printer(attempt.unfolded), Chain([], [])
    subjects: dict[Relation, Subject] = {}
    for origin, offered, drops in _batches(attempt, checked):
        fallen = {(drop.relation, drop.formula): drop for drop in drops}
        rounds: dict[int, list[Item]] = {}
        for relation, formulas in offered.items():
            if formulas and relation not in subjects:
                subjects[relation] = Subject(printer, relation)
            # The checker read its formulas back from their text, so they are other objects.
            proof = checked.meanings.get(relation, ()) if checked and checked.accepted else ()
            names = printer.names(relation)
            needed = {show_formula(formula, names) for formula in proof}
            for formula in formulas:
                drop = fallen.get((relation, formula))
                used = bool(needed) and not drop and show_formula(formula, names) in needed
                guess = Guess(subjects[relation], formula, origin, drop, used)
                (rounds.setdefault(drop.round, []) if drop else found.rest).append(guess)
        found.rounds.extend(rounds[number] for number in sorted(rounds))
    found.rest.sort(key=lambda guess: not (isinstance(guess, Guess) and guess.needed))
    return found


def _batches(
    attempt: Attempt, checked: Checked | None
) -> Iterator[tuple[str, Meanings, Sequence[Drop]]]:
    history = [batch for batch in attempt.inference.history if any(batch[0].values())]
    if attempt.used and history:
        yield "from the file", *history.pop(0)
    elif checked and (checked.drops or not history):  # The lines of a certificate.
        lines = {relation: [*formulas] for relation, formulas in checked.meanings.items()}
        for drop in checked.drops:
            lines.setdefault(drop.relation, []).append(drop.formula)
        yield "from the file", lines, checked.drops
    for number, batch in enumerate(history, 1):
        yield f"batch {number}", *batch


def descend(opened: Opened, budget: Budget, exact: bool) -> tuple[list[Finding], Chain]:
    """Each triple has a chain of its own, and they are shown side by side."""
    findings = decide(read_candidates(opened.outline, opened.language), budget, exact)
    chains = [_chain(finding) for finding in findings]
    rounds = zip_longest(*(each.rounds for each in chains), fillvalue=())
    rest = _triples_first(chain.from_iterable(each.rest for each in chains))
    return findings, Chain([_triples_first(chain(*items)) for items in rounds], rest)


def _triples_first(items: Iterable[Item]) -> list[Item]:
    return sorted(items, key=lambda item: isinstance(item, Guess))


def _chain(finding: Finding) -> Chain:
    """A triple falls with its own formula, or else once all that was tried for it has settled."""
    found = guesses(finding.attempt, finding.checked)
    if finding.proved:
        found.rest.append(finding)
    elif any(author is finding.candidate for author, _ in finding.attempt.fallen):
        found.rounds[finding.round - 1].append(finding)
    else:
        found.rounds.append([finding])
    return found
