"""The result of an analysis, in terms of the variables of its start state. It is only proposed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fixpoint.checker.induction import is_equation
from fixpoint.checker.symbolic_triples import Unfolded
from fixpoint.proofs.symbolic.printing import Printer, show_formula
from fixpoint.search.symbolic.inference import Inference
from fixpoint.search.symbolic.kinds import cost, is_linear, reads_well
from fixpoint.search.symbolic.shortening import irredundant
from fixpoint.symbolic.clauses import Clause, Relation
from fixpoint.symbolic.formulas import (
    Comparison,
    Formula,
    all_of,
    free_variables,
    substitute,
)
from fixpoint.symbolic.integers import Integer, Polynomial, Variable, from_terms
from fixpoint.symbolic.paths import Path
from fixpoint.symbolic.recursion import name_at
from fixpoint.symbolic.values import ABSENT, UNORDERED, Choice, Rope, built, options_of, parts_of
from rules.terms import Term
from rules.text.notation import Text

_MAX_CONJUNCTS = 8


class Results:
    """A relation for the integers of all the results that some paths give."""

    def __init__(self, unfolded: Unfolded, ways: Sequence[tuple[Path, Any]]) -> None:
        self.printer, shapes = Printer(unfolded), unfolded.recursion.shapes
        given = [*unfolded.triple.variables.values()]
        since = max((variable.serial for variable in given), default=-1) + 1
        values = [self.printer.viewed(value) for _, value in ways]
        self.shape = shapes.generalise(values, since)
        for hole, at in self.shape.holes.items():
            hole.name = name_at(at, "R")
        formals = [Variable(variable.name) for variable in given]
        self.relation = Relation("result", [*self.shape.holes, *formals], [v.value for v in given])
        self._formals = {v: formal.value for formal, v in zip(formals, given, strict=True)}
        self.clauses = [
            Clause(Path(path), self.relation(shapes.fit(self.shape, value, since) or ()))
            for (path, _), value in zip(ways, values, strict=True)
        ]
        self._shown = [*dict.fromkeys(_shown_holes(self.shape.value, self.shape.holes))]

    def is_determined(self, inference: Inference) -> bool:
        """Whether each integer of the result has an equation."""
        formulas = inference.meanings[self.relation]
        equations = [f for f in formulas if type(f) is Comparison and f.operator == "="]
        given = {self._lone(f, 0) for f in equations if self._is_about_holes(f)}
        return False in formulas or given >= {*self._shown}

    def _lone(self, equation: Comparison, size: int) -> Variable | None:
        """A hole that stands only by itself in an equation, with a factor of this size if any."""
        terms = equation.left.terms
        for hole in reversed(self._shown):
            others = from_terms((m, f) for m, f in terms.items() if m != (hole,))
            factor = abs(terms.get((hole,), 0))
            if factor and size in (0, factor) and hole not in free_variables(others):
                return hole
        return None

    def _is_about_holes(self, formula: Formula) -> bool:
        free = {*free_variables(formula)} & self.shape.holes.keys()
        return bool(free) and free <= {*self._shown}

    def texts(self, inference: Inference) -> Iterator[str]:
        """Ways to write it, each saying less than the one before."""
        formulas = [*filter(reads_well, inference.meanings[self.relation])]
        solved: dict[Variable, Integer] = {}
        for formula in formulas:
            formula = substitute(formula, solved)
            if found := self._solution(formula):
                solved = {hole: substitute(v, found) for hole, v in solved.items()} | found
        rest = [f for f in (substitute(f, solved) for f in formulas) if self._is_about_holes(f)]
        known = substitute(
            self.printer.unfolded.triple.condition,
            self._formals,
        )
        rest = irredundant(inference.induction, rest, known, _equations_first)[:_MAX_CONJUNCTS]
        names = {**self.printer.given, **self.printer.names(self.relation)}
        where = f" where {show_formula(all_of(rest), names)}" if rest else ""
        for with_terms in True, False:
            pattern = _pattern(self.shape.value, solved, with_terms)
            yield (
                self.printer.value(pattern, names, viewed=False).replace('"...": ...', "...")
                + where
            )
        yield "_"

    def _solution(self, formula: Formula) -> dict[Variable, Integer] | None:
        if type(formula) is not Comparison or formula.operator != "=":
            return None
        holes = {*free_variables(formula)} & self.shape.holes.keys()
        if (hole := self._lone(formula, 1)) is None or (len(holes) > 1 and not is_linear(formula)):
            return None
        sign = formula.left.terms[hole,]
        moved = ((m, -f * sign) for m, f in formula.left.terms.items() if m != (hole,))
        return {hole: from_terms([*moved, ((), formula.bound * sign)])}


def _equations_first(formula: Formula) -> Any:
    return not is_equation(formula) or cost(formula)[0] == 2, cost(formula)


def _shown_holes(value: Any, holes: Mapping[Variable, Any]) -> Iterator[Variable]:
    stack = [value]
    while stack:
        top = stack.pop()
        if type(top) is Polynomial and top.variable in holes:
            yield top.variable  # type: ignore[misc]
        elif type(top) is Rope:
            continue
        elif (parts := parts_of(top)) and not (type(top) is Term and top.place):
            stack += reversed([*parts.children.values()])


def _pattern(value: Any, solved: Mapping[Variable, Integer], with_terms: bool) -> Any:
    if type(value) is Polynomial:
        return substitute(value, solved)
    if type(value) is Rope:
        return Text("_")
    parts = parts_of(value)
    if parts is None:
        return (
            value
            if isinstance(value, (int, str)) or (with_terms and type(value) is not Choice)
            else Text("_")
        )
    if type(value) is Term and (value.place or not with_terms):
        return value if with_terms else Text("_")
    sure = {
        x: c
        for x, c in parts.children.items()
        if x is not UNORDERED and ABSENT not in options_of(c)
    }
    children = {label: _pattern(child, solved, with_terms) for label, child in sure.items()}
    if len(sure) < len(parts.children) - (UNORDERED in parts.children):
        return {
            **dict(sorted(children.items(), key=lambda entry: str(entry[0]))),
            "...": Text("..."),
        }
    return built(parts.kind, children)
