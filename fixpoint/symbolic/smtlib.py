"""Formulas as SMT-LIB text. No name in it comes from a user."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from fixpoint.symbolic.formulas import Comparison, Formula, Holds, Junction, bottom_up
from fixpoint.symbolic.integers import Definition, Polynomial, Variable
from rules.text.scanner import show_integer

# A power with a symbolic exponent is exact up to this one, and beyond it only large.
_EXACT_EXPONENT = 64


class Script:
    """The conjunction of some formulas, with the definitions of their variables."""

    def __init__(
        self,
        formulas: Iterable[Formula],
        relation: Callable[[Any], str] | None = None,
        mentioned: Iterable[Any] = (),
    ) -> None:
        self.names: dict[Variable, str] = {}
        self.linear = True
        self._texts: dict[Any, str] = {}
        roots, facts, lets = [*formulas], list[str](), list[str]()
        for node in bottom_up([*roots, *mentioned]):
            if type(node) is Variable:
                self.names[node] = self._texts[node] = f"v{len(self.names)}"
                if node.definition:
                    facts.append(self._definition(self.names[node], node.definition))
            elif type(node) is Polynomial:
                self._texts[node] = self._polynomial(node)
            elif type(node) is Comparison:
                symbol = "distinct" if node.operator == "!=" else node.operator
                self._texts[node] = f"({symbol} {self._text(node.left)} {self._text(node.bound)})"
            elif type(node) is Junction:
                self._texts[node] = name = f"f{len(lets)}"
                parts = " ".join(map(self._text, node.parts))
                lets.append(f"(let (({name} ({'and' if node.conjunctive else 'or'} {parts}))) ")
            elif type(node) is Holds and relation:
                self._texts[node] = self.applied(relation(node.relation), node.args)
        body = " ".join([*facts, *map(self._text, roots)])
        self.text = f"{''.join(lets)}(and true {body}){')' * len(lets)}"

    def applied(self, name: str, args: Iterable[Any]) -> str:
        words = [name, *map(self._text, args)]
        return f"({' '.join(words)})" if words[1:] else name

    def _text(self, node: Any) -> str:
        if isinstance(node, bool):
            return "true" if node else "false"
        if isinstance(node, int):
            return show_integer(node) if node >= 0 else f"(- {show_integer(-node)})"
        return self._texts[node]

    def _polynomial(self, polynomial: Polynomial) -> str:
        terms = []
        for monomial, factor in polynomial.terms.items():
            self.linear &= len(monomial) < 2
            factors = [*monomial] if factor == 1 and monomial else [factor, *monomial]
            terms.append(self.applied("*", factors) if factors[1:] else self._text(factors[0]))
        return f"(+ {' '.join(terms)})" if terms[1:] else terms[0]

    def _definition(self, v: str, definition: Definition) -> str:
        """A fact that is true of the variable. For `&` and `**` it does not fix its value."""
        operation, left, right = definition
        a, b = self._text(left), self._text(right)
        self.linear &= isinstance(right, int) or operation in ("&", "**")
        # SMT-LIB's `div` and `mod` are Python's only for a positive divisor.
        positive, negative, zero = {
            "//": (f"(div {a} {b})", f"(div (- {a}) (- {b}))", "0"),
            "%": (f"(mod {a} {b})", f"(- (mod (- {a}) (- {b})))", a),
            "/": (
                f"(ite (>= {a} 0) (div {a} {b}) (- (div (- {a}) {b})))",
                f"(ite (>= {a} 0) (- (div {a} (- {b}))) (div (- {a}) (- {b})))",
                "0",
            ),
        }.get(operation, ("", "", ""))
        if positive and isinstance(right, int):
            return f"(= {v} {positive if right > 0 else negative if right else zero})"
        if positive:
            return f"(= {v} (ite (> {b} 0) {positive} (ite (< {b} 0) {negative} {zero})))"
        if operation == "+":
            return f"(= {v} (+ {a} {b}))"
        if operation == "&":
            sides = (
                f"(=> (>= {x} 0) (<= 0 {v} {x})) (=> (= {x} (- 1)) (= {v} {y}))"
                for x, y in ((a, b), (b, a))
            )
            odd = f"(= (= (mod {v} 2) 1) (and (= (mod {a} 2) 1) (= (mod {b} 2) 1)))"
            return f"(and {' '.join(sides)} (=> (= {a} {b}) (= {v} {a})) {odd})"
        facts = [f"(=> (<= {b} 0) (= {v} 1))", f"(=> (= {b} 1) (= {v} {a}))"]
        if isinstance(left, int) and 1 < left < 2**16:
            powers = [left**n for n in range(_EXACT_EXPONENT + 1)]
            facts += (f"(=> (= {b} {n}) (= {v} {value}))" for n, value in enumerate(powers))
            facts.append(f"(=> (> {b} {_EXACT_EXPONENT}) (> {v} {powers[-1]}))")
        return f"(and {' '.join(facts)})"
