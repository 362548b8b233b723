"""Integers and formulas as lines of Python, which hold only numbers and names made here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from operator import length_hint
from typing import Any

from fixpoint.symbolic.formulas import Comparison, Formula, Junction, bottom_up, children
from fixpoint.symbolic.integers import Integer, Monomial, Variable, terms_of

_MOST_BITS = 100_000  # Of a power: it may be computed on a path that the run does not take.


class GiveUp(Exception):
    """The code cannot tell what the run does next."""


def _power(base: int, exponent: int) -> int:
    if (abs(base).bit_length() - 1) * exponent > _MOST_BITS:
        raise GiveUp
    return int(base ** max(exponent, 0))


class Source:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self._depth = 0
        self._names: dict[Any, str] = {}
        self._computed: set[Variable] = set()  # The quotients and such that are known here.
        self._assigned: dict[str, None] = {}

    def _compiled(self) -> Callable[..., Any]:
        namespace: dict[str, Any] = {"GiveUp": GiveUp, "power": _power, "left": length_hint}
        exec(compile("\n".join(self.lines), "<specialised>", "exec"), namespace)
        function: Callable[..., Any] = namespace["function"]
        return function

    def _write(self, line: str) -> None:
        self.lines.append(" " * self._depth + line)

    @contextmanager
    def _block(self, header: str) -> Iterator[None]:
        depth, computed = self._depth, {*self._computed}
        self._open(header)
        yield
        self._depth, self._computed = depth, computed

    def _open(self, header: str) -> None:
        self._write(header)
        self._depth += 1
        self._write("pass")  # It keeps a place for assignments that are known only later.

    @contextmanager
    def _function(self, header: str) -> Iterator[None]:
        """An integer of one option of a choice is copied even when another is taken, so all that
        the function assigns start at 0.
        """
        outer, self._assigned = self._assigned, {}
        with self._block(f"def {header}:"):
            at = len(self.lines) - 1
            yield
            if self._assigned:
                self.lines[at] = self.lines[at].replace("pass", " = ".join([*self._assigned, "0"]))
        self._assigned = outer

    def _name(self, thing: Any) -> str:
        return self._names.setdefault(thing, f"v{len(self._names)}")

    def _tuple(self, texts: Iterable[str]) -> str:
        return f"({''.join(f'{text}, ' for text in texts)})"

    def _number(self, number: int) -> str:
        return f"{number:#x}"  # Python limits the length of a decimal.

    def _sum(self, terms: Iterable[tuple[Monomial, int]]) -> str:
        text = ""
        for monomial, factor in sorted(terms, key=lambda term: term[1] < 0):
            scale = [] if monomial and abs(factor) == 1 else [self._number(abs(factor))]
            text += (
                f" {'-' if factor < 0 else '+'} {' * '.join([*scale, *map(self._name, monomial)])}"
            )
        return text.removeprefix(" +").strip() or "0"

    def _integer(self, integer: Integer) -> str:
        self._compute(integer)
        return self._sum(terms_of(integer).items())

    def _compute(self, root: Any) -> None:
        """Assign the defined variables of an integer or a formula, where they are first needed."""
        for node in bottom_up([root], lambda n: () if n in self._computed else children(n)):
            if type(node) is Variable and node.definition and node not in self._computed:
                operation, left, right = node.definition
                a, b = (f"({self._sum(terms_of(side).items())})" for side in (left, right))
                text = f"power({a}, {b})" if operation == "**" else f"{a} {operation} {b}"
                if operation in ("//", "%") and not (isinstance(right, int) and right):
                    text += f" if {b} else {a if operation == '%' else 0}"
                self._write(f"{self._name(node)} = {text}")
                self._computed.add(node)

    def _formula(self, formula: Formula) -> str:
        if isinstance(formula, Junction):
            word = " and " if formula.conjunctive else " or "
            return f"({word.join(map(self._formula, formula.parts))})"
        if not isinstance(formula, Comparison):
            return str(formula is True)
        terms = [*formula.left.terms.items()]
        right = [(m, -f) for m, f in terms if f < 0] + [((), formula.bound)] * bool(formula.bound)
        symbol = "==" if formula.operator == "=" else formula.operator
        return f"{self._sum((m, f) for m, f in terms if f > 0)} {symbol} {self._sum(right)}"

    def _test(self, formula: Formula) -> str:
        self._compute(formula)
        return self._formula(formula)

    def _assign(self, pairs: Iterable[tuple[Variable, Integer]]) -> None:
        changed = [(self._name(v), self._integer(new)) for v, new in pairs if new != v.value]
        if changed:
            names, values = zip(*changed, strict=True)
            self._assigned |= dict.fromkeys(names)
            self._write(f"{', '.join(names)} = {', '.join(values)}")
