"""Certificates of format 2: a goal with a formula for each of its relations, and their check."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from fixpoint.checker.induction import NOTHING, Drop, Induction, Meanings
from fixpoint.checker.result_patterns import formula_of
from fixpoint.checker.symbolic_triples import SymbolicTriple, Unfolded
from fixpoint.checker.validity import Answer, Solver
from fixpoint.proofs.entries import WORDS
from fixpoint.proofs.outline import read_outline
from fixpoint.proofs.symbolic import SYMBOLIC
from fixpoint.proofs.symbolic.files import FORMAT, Line, read_line
from fixpoint.proofs.symbolic.notation import unknowns_for, variables_in
from fixpoint.proofs.symbolic.printing import Printer
from fixpoint.search.symbolic.inference import Inference
from fixpoint.search.symbolic.shortening import shortest
from fixpoint.support.limits import Budget
from fixpoint.symbolic.clauses import Clause, Relation
from fixpoint.symbolic.formulas import Formula, conjuncts
from fixpoint.symbolic.integers import Polynomial
from rules import formulas as written
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.files import source_of
from rules.text.notation import Text, layout_text, quoted, render, show


class Checked(NamedTuple):
    """What the checker made of some lines. `strays` are those that fit no relation."""

    meanings: Meanings
    drops: Sequence[Drop]
    strays: Sequence[Line]
    failures: Sequence[tuple[Clause, Answer]]

    @property
    def accepted(self) -> bool:
        return not (self.drops or self.strays or self.failures)


def lines_of(printer: Printer, meanings: Meanings) -> list[str]:
    """Relations that print alike are told apart by their order, so then all get a line."""
    headings = {
        relation: _key(printer.line(relation, None)) for relation in printer.unfolded.relations
    }
    needed = {headings[relation] for relation in headings if meanings.get(relation)}
    return [printer.line(r, meanings.get(r, ())) for r in headings if headings[r] in needed]


def read_back(lines: Sequence[str]) -> list[Line]:
    places = (source_of(line).at(line.index(" ") + 1, len(line)) for line in lines)
    return [read_line(line.split()[0], place) for line, place in zip(lines, places, strict=True)]


def _key(heading: str) -> tuple[str, ...]:
    """The entries of a map that holds no other container may be written in any order."""
    pieces = re.split(r"\{([^][{}()\"]*)\}", heading)
    return tuple(
        ",".join(sorted(piece.replace(" ", "").split(","))) if at % 2 else piece
        for at, piece in enumerate(pieces)
    )


def check(
    unfolded: Unfolded,
    lines: Sequence[Line],
    clauses: Sequence[Clause],
    budget: Budget,
    name: str = "t",
) -> Checked:
    """The greatest fixpoint among the lines' formulas, and the clauses that then do not hold."""
    printer, free = Printer(unfolded, name), dict[Any, list[Relation]]()
    for relation in unfolded.relations if lines else ():
        free.setdefault(_key(printer.line(relation, None)), []).append(relation)
    candidates: dict[Relation, list[Formula]] = {}
    strays = []
    for line in lines:
        if not free.get(_key(line.heading)):
            strays.append(line)
            continue
        relation = free[_key(line.heading)].pop(0)
        known = {name: parameter.value for parameter, name in printer.names(relation).items()}
        for variable in written.variables(line.formula):
            if variable.name not in known:
                raise InputError(f"{variable.name} is none of {', '.join(known)}", variable.place)
        candidates[relation] = [*conjuncts(formula_of(line.formula, known))]
    induction = Induction(Solver(budget))
    meanings, drops = induction.greatest(unfolded.of("flow"), candidates)
    answers = ((clause, induction.check(clause, meanings)) for clause in clauses)
    return Checked(meanings, drops, strays, [pair for pair in answers if not pair[1].impossible])


def certified(
    unfolded: Unfolded,
    inference: Inference,
    clauses: Sequence[Clause],
    budget: Budget,
    wanted: Meanings = NOTHING,
    short: bool = True,
) -> Checked:
    """The checker's verdict on the shortest formulas that will do, as a certificate prints them."""
    trials = [shortest(inference, clauses, wanted)] if short else []
    for meanings in *trials, inference.meanings:
        lines = read_back(lines_of(Printer(unfolded), meanings))
        if (checked := check(unfolded, lines, clauses, budget)).accepted:
            break
    return checked


class Entry(NamedTuple):
    """A goal that is proved, as its certificate has it."""

    unfolded: Unfolded
    state: str
    result: str
    meanings: Meanings
    assertions: Sequence[Any] = ()


def certificate(entries: Sequence[Entry]) -> str:
    name = entries[0].unfolded.triple.language.name
    word = name if name.isidentifier() or "+" in name else quoted(name)
    lines = [f"format {FORMAT}", f"language {word}", f"domain {SYMBOLIC}"]
    for number, entry in enumerate(entries, 1):
        printer = Printer(entry.unfolded, f"t{number}" if number > 1 else "t")
        plan = entry.unfolded.plan
        lines += ["", f"term {printer.name} = {term_text(entry.unfolded.triple)}"]
        lines.append(f"goal {entry.state} |- ${printer.name} => {entry.result}")
        lines += [f"unroll {plan.unrolled}"] * bool(plan.unrolled)
        lines += sorted(f"summarise {printer.reference(about)}" for about in plan.summarised)
        lines += lines_of(printer, entry.meanings)
        lines += (f"assertion {show(label)}" for label in entry.assertions)
    return "\n".join(lines) + "\n"


def term_text(triple: SymbolicTriple) -> str:
    """The first spelling that reads back as the same term, on a `term` line."""
    inside = variables_in(triple.term)
    unknowns = unknowns_for({name: v for name, v in triple.variables.items() if v in inside})
    for text in _spellings(triple):
        with suppress(InputError):
            entry, *_ = read_outline(source_of(f"term {text}"), keywords=WORDS).entries
            read = entry.first(lambda place: triple.language.parse(place, None, unknowns))
            if read == triple.term:
                return text
    return text


def _spellings(triple: SymbolicTriple) -> Iterator[str]:
    names = {variable: name for name, variable in triple.variables.items()}

    def plain(part: Any) -> Sequence[Any]:
        if type(part) is Polynomial:
            return [Text("-" * (part.variable is None) + names[next(part.variables())])]
        return layout_text(part)

    term: Term = triple.term
    if term.place and "#" not in term.place.text:
        yield "\n    ".join(filter(str.strip, term.place.text.strip().split("\n")))
    with suppress(InputError):
        yield " ".join(triple.language.written(term).split("\n"))
    if triple.language.skeletal:
        yield render(term, plain)
