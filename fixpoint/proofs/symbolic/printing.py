"""Formulas, symbolic values and relations as text, in the program's own names."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import islice
from typing import Any

from fixpoint.checker.symbolic_triples import Unfolded, subject
from fixpoint.loading.language import Language
from fixpoint.proofs.symbolic.notation import constructors_of
from fixpoint.symbolic.clauses import Relation
from fixpoint.symbolic.folding import Folded
from fixpoint.symbolic.formulas import Comparison, Formula, Junction, all_of, negation, rank
from fixpoint.symbolic.integers import Integer, Polynomial, Variable, from_terms, terms_of
from fixpoint.symbolic.interpreter import Interpreter
from fixpoint.symbolic.paths import Path, Unfollowed, explore
from fixpoint.symbolic.values import (
    ABSENT,
    UNORDERED,
    Choice,
    Rope,
    Unknown,
    built,
    is_record,
    parts_of,
)
from rules.program_points import ProgramPoint, program_points
from rules.terms import Term, same
from rules.text.notation import Text, bracketed, layout_text, render
from rules.text.scanner import show_integer

Names = Mapping[Variable, str]

# What is shown of a value: how deep, and how long a term inside it, in a result and in a heading.
_DEPTH, _WIDTH, _BRIEF = 12, 60, 24
_MAX_LOOKS = 6


def show_expression(integer: Integer, names: Names) -> str:
    """`_` if it has a variable without a name."""
    try:
        return _sum(integer, names)
    except (KeyError, RecursionError):
        return "_"


def _sum(integer: Integer, names: Names) -> str:
    text = ""
    terms = terms_of(integer)
    order = sorted(terms, key=lambda m: (terms[m] < 0, -len(m), rank(m)[1][::-1]))
    for monomial in order:
        factor = terms[monomial]
        alone = abs(factor) == 1 == len(monomial) and factor > 0
        words = [_variable(variable, names, alone) for variable in monomial]
        words = [show_integer(abs(factor))] * (abs(factor) != 1 or not words) + words
        sign = (" - " if factor < 0 else " + ") if text else "-" * (factor < 0)
        text += sign + " * ".join(words)
    return text


def _variable(variable: Variable, names: Names, alone: bool) -> str:
    if variable in names or variable.definition is None:
        return names[variable]
    operation, *sides = variable.definition
    left, right = (_sum(side, names) for side in sides)
    left, right = (f"({side})" if " " in side or "-" in side else side for side in (left, right))
    text = {
        "+": left,
        "//": f"floor({left} / {right})",
        "%": f"{left} mod {right}",
        "/": f"{left} / {right}",
    }
    return (
        text[operation]
        if alone or (operation in "+//" and operation != "/")
        else f"({text[operation]})"
    )


def show_formula(formula: Formula, names: Names, inner: bool = False) -> str:
    if isinstance(formula, bool):
        return "true" if formula else "false"
    if isinstance(formula, Comparison):
        terms = formula.left.terms
        left = from_terms((m, f) for m, f in terms.items() if f > 0)
        right = from_terms([*((m, -f) for m, f in terms.items() if f < 0), ((), formula.bound)])
        symbol = formula.operator
        if isinstance(right, Polynomial) and (symbol, formula.bound) in (("<=", -1), (">=", 1)):
            symbol, right = symbol[0], from_terms((m, f) for m, f in right.terms.items() if m)
        return f"{_sum(left, names)} {symbol} {_sum(right, names)}"
    assert isinstance(formula, Junction)
    if formula.conjunctive:
        parts = (show_formula(part, names, inner) for part in formula.parts)
        text = (" and " if inner else ", ").join(parts)
    elif len(formula.parts) == 2 and not inner:
        premise, conclusion = negation(formula.parts[0]), formula.parts[1]
        text = (
            f"{show_formula(premise, names, True)} implies {show_formula(conclusion, names, True)}"
        )
    else:
        text = " or ".join(show_formula(part, names, True) for part in formula.parts)
    return f"({text})" if inner else text


class _Glance(Interpreter):
    """It does not look far into folded values, which may have no end."""

    looks = 0

    def force(self, value: Any) -> Any:
        self.looks += type(value) is Folded
        if self.looks > _MAX_LOOKS:
            raise Unfollowed("a folded value")
        return super().force(value)


class Printer:
    """Of one unfolding. `$name` stands for the triple's term."""

    def __init__(self, unfolded: Unfolded, name: str = "t") -> None:
        self.unfolded, self.name = unfolded, name
        self.language: Language = unfolded.triple.language
        self.text = unfolded.recursion.text
        self.given: Names = {v: name for name, v in unfolded.triple.variables.items()}

    @cached_property
    def points(self) -> dict[Term, ProgramPoint]:
        return {
            point.term: point for point in reversed([*program_points(self.unfolded.triple.term)])
        }

    def names(self, relation: Relation) -> dict[Variable, str]:
        """A different one for each parameter. One that is a variable of the triple has its name."""
        formals = relation.parameters[len(relation.parameters) - len(relation.fixed) :]
        names = {
            formal: self.given[value.variable]
            for formal, value in zip(formals, relation.fixed, strict=True)
            if isinstance(value, Polynomial) and value.variable and value.variable in self.given
        }
        taken = {*self.given.values(), *constructors_of(self.language)}
        for parameter in (
            *(relation.entry.parameters if relation.entry else ()),
            *relation.parameters,
        ):
            if parameter not in names:
                name, number = parameter.name, 0
                while name in taken:
                    name = f"{parameter.name.rstrip(chr(39))}{(number := number + 1)}"
                taken.add(name)
                names[parameter] = name
        return names

    def reference(self, about: Any) -> str:
        """`$t@2.1` for a subterm of the triple's, and otherwise the term or the relation itself."""
        if type(about) is not Term:
            return str(about)
        if point := self.points.get(about):
            separator = "." if "@" in self.name else "@"
            return f"${self.name}{separator * bool(point.path)}{point.path}"
        return self.value(about, self.given, viewed=False)

    def term(self, term: Term, width: int | None = None) -> str:
        if self.text.is_concrete(term):
            return self.language.written(term, width)
        text = " ".join(term.place.text.split()) if term.place else self.value(term, self.given)
        return text if width is None or len(text) <= width else text[: width - 1] + "…"

    def sides(self, relation: Relation) -> tuple[str, str, str]:
        """Its state, its term and its result. A call that runs no term has the state `()`."""
        names = self.names(relation)
        formals = relation.parameters[len(relation.parameters) - len(relation.fixed) :]
        whole = {
            value: names[formal] for formal, value in zip(formals, relation.fixed, strict=True)
        }
        show = partial(self.value, names={**self.given, **names}, whole=whole, brief=True)
        if relation.site is None:
            return relation.result[0].name, "", ""
        name, inputs, _ = relation.site
        result = show(relation.result[0] if len(relation.result) == 1 else relation.result)
        about = subject(self.language, name, inputs)
        if type(about) is str:
            state, term = "()", f"{name} ({', '.join(map(show, inputs))})"
        else:
            split = self.language.split(name, inputs)
            assert split
            state = show(split[0])
            term = self.reference(about) if about in self.text else show(about)
        # `view` may hide the program counter, which is all that tells two invariants apart.
        hidden = [
            f"{label} {value}"
            for label, value in relation.counters
            if not re.search(rf"{re.escape(label)}(: |=){value}\b", state + term)
        ]
        return state + f" at {', '.join(hidden)}" * bool(hidden), term, result

    def line(self, relation: Relation, formulas: Sequence[Formula] | None) -> str:
        """As a certificate has it. Without formulas it is the heading, by which a line is found."""
        state, term, result = self.sides(relation)
        where = (
            ""
            if formulas is None
            else f" where {show_formula(all_of(formulas), self.names(relation))}"
        )
        if relation.role == "summary":
            text = f"summary {state} |- {term} => {result}{where}"
        else:
            text = f"{relation.role} {state}{where}{f' |- {term}' * bool(term)}"
        return " ".join(text.replace("#", "♯").split())

    def viewed(self, value: Any, depth: int = 0) -> Any:
        """As users see it, all the way down. Where `view` is unsure or not followed, as it is."""
        if type(value) is Choice:
            return Choice(value.tag, {c: self.viewed(o, depth) for c, o in value.options.items()})
        if (
            depth > _DEPTH
            or value in self.text
            or isinstance(value, (int, str, Polynomial, Folded, Rope, Unknown))
        ):
            return value
        if (view := self.language.module.get("view")) and value is not ABSENT:
            with suppress(Exception):  # Whatever goes wrong, the value can still be shown.
                start = partial(_Glance, self.text, set(), Path())
                ways = explore(start, lambda machine: machine.call(view, [value]))
                first, *others = (seen for _, seen in islice(ways, _MAX_LOOKS**2))
                value = first if all(same(first, other) for other in others) else value
        value = self.language.as_data(value)
        if (parts := parts_of(value)) is None or value in self.text:
            return value
        inner = {
            x: self.viewed(c, depth + 1) for x, c in parts.children.items() if x is not UNORDERED
        }
        return built(parts.kind, inner)

    def value(
        self,
        value: Any,
        names: Names,
        whole: Mapping[Any, str] = {},
        viewed: bool = True,
        brief: bool = False,
    ) -> str:
        """`whole` names some polynomials. If `brief`, a long piece of the program is cut short."""

        def leaves(part: Any, depth: int) -> Any:
            """Terms are printed by the language, which knows no stand-ins."""
            if type(part) is Polynomial:
                text = whole.get(part) or show_expression(part, names)
                return Text(f"({text})" if depth and " " in text else text)
            if type(part) is Choice:
                options = (render(leaves(o, 0), layout, _WIDTH) for o in part.options.values())
                return Text(" | ".join(options))
            if part is ABSENT or isinstance(part, (Folded, Unknown)):
                return Text("undefined" if part is ABSENT else "_")
            if type(part) is Rope:
                middle = Text(f"{render(leaves(part.length, 1), layout)} items")
                return (
                    *(leaves(x, 0) for x in part.front),
                    middle,
                    *(leaves(x, 0) for x in part.back),
                )
            if brief and part in self.text and part.place and len(part.place.text) > _BRIEF:
                return Text(f"`{self.term(part, _BRIEF)}`")
            parts = parts_of(part)
            if parts is None or (part in self.text and self.text.is_concrete(part)):
                return part
            inner = depth + 1 if type(part) is Term else 0
            children = {
                x: leaves(c, inner) for x, c in parts.children.items() if x is not UNORDERED
            }
            return built(parts.kind, children)

        def layout(part: Any) -> Sequence[Any]:
            if type(part) is Term:
                return [Text(render(part, self._term, _WIDTH * 4 ** (part not in self.text)))]
            if is_record(type(part)) and (parts := parts_of(part)):
                rows = ([Text(f"{label}="), child] for label, child in parts.children.items())
                return bracketed(f"{type(part).__name__}(", rows, ")")
            return layout_text(part)

        try:
            return render(leaves(self.viewed(value) if viewed else value, 0), layout)
        except RecursionError:
            return "_"

    def _term(self, part: Any) -> Sequence[Any]:
        if type(part) is Term:
            try:
                return self.language.layout_term(part)
            except Exception:  # A module's `layout` may compute with what is only text here.
                return layout_text(part)
        return layout_text(part)
