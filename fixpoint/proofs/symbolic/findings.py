"""What the formulas of a symbolic analysis say of each loop, procedure and call."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from fixpoint.checker.induction import Meanings
from fixpoint.checker.symbolic_triples import subject
from fixpoint.proofs.analysis import Annotation
from fixpoint.proofs.symbolic.printing import Printer, show_formula
from fixpoint.symbolic.clauses import Relation
from fixpoint.symbolic.folding import Folded
from fixpoint.symbolic.formulas import all_of
from fixpoint.symbolic.values import Unknown, options_of
from rules.program_points import ProgramPoint, program_points
from rules.terms import Term

# A loop with more shapes than this has a line for each, and a piece of program is cut this long.
_BESIDE, _WIDTH = 3, 40


def invariants(printer: Printer, meanings: Meanings) -> Iterator[Annotation]:
    """The invariants. Equal loops share theirs, as the clauses do not tell them apart."""
    texts: dict[Any, dict[str, None]] = {}
    for relation in printer.unfolded.relations:
        if relation.role == "invariant" and relation.site:
            state, term, _ = printer.sides(relation)
            about = _about(printer, relation)
            text = (state if type(about) is Term else term) + _where(printer, relation, meanings)
            key = about if about in printer.points else relation.site.term
            texts.setdefault(key if key in printer.points else None, {})[text] = None
    occurrences: dict[Any, list[ProgramPoint]] = {}
    for point in program_points(printer.unfolded.triple.term) if texts else ():
        occurrences.setdefault(point.term, []).append(point)
    for key, found in texts.items():
        points = occurrences.get(key, [])
        if points and points[0].term.place and len(found) <= _BESIDE:
            yield from (Annotation(p.term.place, p.name, "; or ".join(found), True) for p in points)
        else:
            yield from (Annotation(None, points[0].name if points else "ε", x, True) for x in found)


def summaries(printer: Printer, meanings: Meanings) -> Iterator[str]:
    lines = []
    for relation in printer.unfolded.relations:
        if relation.entry and False not in meanings.get(relation, ()):
            state, term, result = printer.sides(relation)
            before, after = (_where(printer, r, meanings) for r in (relation.entry, relation))
            about = _about(printer, relation)
            place = f" at {about.place}" if type(about) is Term and about.place else ""
            term = _excerpt(printer, about) if term[0] == "$" else term
            lines.append(f"summary{place}: {state}{before} |- {term} => {result}{after}")
    return iter(dict.fromkeys(lines))


def callees(printer: Printer) -> Iterator[str]:
    """For each term that runs one which a filter handed back, all those that it may run."""
    handed = printer.unfolded.recursion.callees
    points = [*program_points(printer.unfolded.triple.term)] if handed else []
    # Equal terms count as one, so each function with such a body is named.
    parents = [(point.term, point.parent.term) for point in points if point.parent]
    run = {id(body) for values in handed.values() for value in values for body in _bodies(value)}
    binders = {parent.constructor for child, parent in parents if id(child) in run}
    owners: dict[Term, list[Term]] = {}
    for child, parent in parents:
        owners.setdefault(child, []).extend([parent] * (parent.constructor in binders))
    for point in points:
        bodies = [body for value in handed.get(point.term, ()) for body in _bodies(value)]
        names = []
        for body in bodies:
            found = owners.get(body, ()) if type(body) is Term else ()
            names += [_located(printer, term) for term in found] or ["a term that it computes"]
        if any(body in printer.points or type(body) is Unknown for body in bodies):
            yield f"{_located(printer, point.term)} may call {', '.join(dict.fromkeys(names))}"


def _bodies(value: Any) -> Iterator[Any]:
    for option in options_of(value):
        place = option.place if type(option) is Folded else None
        yield from place.atoms.values() if place else [option]
        yield from [Unknown("")] if place and (place.anything or place.containers) else []


def _about(printer: Printer, relation: Relation) -> Any:
    assert relation.site
    return subject(printer.language, relation.site.relation, relation.site.inputs)


def _where(printer: Printer, relation: Relation, meanings: Meanings) -> str:
    formulas = meanings.get(relation)
    return f" where {show_formula(all_of(formulas), printer.names(relation))}" if formulas else ""


def _excerpt(printer: Printer, term: Term) -> str:
    """In the language's own printing, or where that is only constructors, as it was written."""
    text = printer.term(term, _WIDTH)
    if term.place is None or not text.startswith(f"{term.constructor}("):
        return text
    text = " ".join(term.place.text[: 20 * _WIDTH].split())
    return text if len(text) <= _WIDTH else text[: _WIDTH - 1] + "…"


def _located(printer: Printer, term: Term) -> str:
    place = f" at {term.place.line}:{term.place.column}" if term.place else ""
    return f"`{_excerpt(printer, term)}`{place}"
