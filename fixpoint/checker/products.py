"""Formulas with products, weakened to linear ones: each product becomes a variable of its own.

If the linear formulas have no instance, nor have the originals. An instance of them may give a
product a wrong value; lemmas that are true of all integers then rule it out.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from math import gcd
from typing import Any

from fixpoint.checker.algebra import Rewriter
from fixpoint.symbolic.formulas import (
    Comparison,
    Formula,
    Junction,
    all_of,
    any_of,
    bottom_up,
    compare,
    implies,
    junction,
    substitute,
)
from fixpoint.symbolic.integers import (
    Definition,
    Integer,
    Monomial,
    Polynomial,
    Variable,
    degree,
    from_terms,
    multiply,
    quotient,
    remainder,
    subtract,
    terms_of,
)

# A remainder by a constant this large is a wrap-around, on which Z3 does as badly as on a product.
WORD = 2**8
# How often an inequality that happens to be tight is taken for an equation.
_MAX_GUESSES = 4
# The remainders by a divisor up to this one are listed, so that each case has an equation.
_FEW = 4


def _wraps(definition: Definition) -> bool:
    operation, _, right = definition
    return operation == "%" and isinstance(right, int) and right >= WORD


def _is_lost(definition: Definition) -> bool:
    """Whether the linear formulas do without it."""
    divides = definition.operation in ("//", "%", "/") and not isinstance(definition.right, int)
    return divides or _wraps(definition)


def is_hard(formulas: Sequence[Formula]) -> bool:
    return any(
        (type(node) is Polynomial and degree(node) > 1)
        or (type(node) is Variable and node.definition and _is_lost(node.definition))
        for node in bottom_up(formulas)
    )


class Linearised:
    """`facts` are the linear formulas so far."""

    def __init__(self, formulas: Sequence[Formula]) -> None:
        self.facts: list[Formula] = []
        self._guesses = 0
        self.work = 0  # The terms that rewriting has touched.
        self._linear: dict[Any, Any] = {}
        self._seen: set[Any] = set()
        self._products: dict[Monomial, Variable] = {}
        self._given = [*formulas, *_definitions(formulas)]
        self._remainders = [
            node
            for node in bottom_up(self._given)
            if type(node) is Variable and node.definition and node.definition.operation == "%"
        ]
        # These hold of all integers. They serve the rewriting, and would only slow Z3 down.
        wrapped = [v for v in self._remainders if v.definition and _wraps(v.definition)]
        self._axioms = [e for v in wrapped if type(e := _division(v)) is Comparison]
        self._turns = [fact for variable in wrapped for fact in _turns(variable)]
        self._add([*self._given, *self._turns])
        self._add([sign for product in self._products for sign in _signs(product)])

    def _add(self, formulas: Sequence[Formula]) -> None:
        self.facts += map(self._of, formulas)

    def _of(self, root: Any) -> Any:
        done = self._linear

        def new(part: Any) -> Any:
            return part if isinstance(part, int) else done[part]

        for node in bottom_up([root], seen=self._seen):
            if type(node) is Variable:
                done[node] = node
                if node.definition:
                    operation, left, right = node.definition
                    kept = not _is_lost(node.definition)
                    done[node] = Variable(
                        "", Definition(operation, new(left), new(right)) if kept else None
                    )
            elif type(node) is Polynomial:
                for product in node.terms:
                    if product[1:] and product not in self._products:
                        self._products[product] = Variable()
                done[node] = from_terms(
                    ((self._products[m],) if m[1:] else (*map(new, m),), factor)
                    for m, factor in node.terms.items()
                )
            elif type(node) is Comparison:
                done[node] = compare(done[node.left], node.operator, node.bound)
            else:
                done[node] = junction(node.conjunctive, map(new, node.parts))
        return new(root)

    def refine(self, point: Mapping[Variable, int]) -> bool:
        """Add lemmas that an instance of `facts` breaks. False if none was found."""
        atoms = self._reasons(self._given, point)
        equations = [atom for atom in atoms if atom.operator == "="]
        # Two inequalities may leave only one value, as they do at the end of a loop.
        touched = [
            Comparison(atom.left, "=", atom.bound)
            for atom in atoms
            if atom.operator in ("<=", ">=") and degree(atom.left) < 2
            if substitute(self._of(atom.left), point) == atom.bound
        ]
        opposed = [equation for at, equation in enumerate(touched) if equation in touched[:at]]
        # How often a value has wrapped comes second, as there are so many cases of that.
        opposed += (atom for atom in self._reasons(self._turns, point) if atom.operator == "=")
        for more in [[], opposed, touched][: 2 + (self._guesses < _MAX_GUESSES)]:
            self._guesses += more is touched
            lemmas = self._lemmas([*dict.fromkeys([*equations, *more])], atoms)
            if broken := [
                lemma for lemma in lemmas if substitute(self._of(lemma), point) is not True
            ]:
                self._add(broken)
                return True
        return False

    def _lemmas(
        self, equations: Sequence[Comparison], atoms: Sequence[Comparison]
    ) -> Iterator[Formula]:
        rewriter = Rewriter([*self._axioms, *equations])

        def premise(used: frozenset[Comparison]) -> Formula:
            return all_of(equation for equation in equations if equation in used)

        for atom in atoms:
            if atom.operator == "!=" or (atom.operator != "=" and degree(atom.left) > 1):
                scale, rewritten, used = rewriter.rewritten(atom.left)
                telling = degree(rewritten) < 2 or gcd(*terms_of(rewritten).values()) >= WORD
                if used and (atom.operator != "!=" or telling):
                    yield implies(
                        premise(used), compare(multiply(scale, atom.left), "=", rewritten)
                    )
        for variable in self._remainders:
            _, left, right = variable.definition or ("", 0, 0)
            if isinstance(left, Polynomial) and isinstance(right, int) and right:
                scale, rewritten, used = rewriter.rewritten(left)
                if scale == 1 and isinstance(rest := remainder(rewritten, right), int):
                    yield implies(premise(used), compare(variable.value, "=", rest))
        self.work += rewriter.work

    def _reasons(
        self, formulas: Sequence[Formula], point: Mapping[Variable, int]
    ) -> list[Comparison]:
        """Comparisons that are true at an instance, and by themselves make the formulas true."""
        truth: dict[Any, bool] = {}
        for node in bottom_up(formulas, lambda n: n.parts if type(n) is Junction else ()):
            if type(node) is Junction:
                truth[node] = (all if node.conjunctive else any)(truth[p] for p in node.parts)
            else:
                truth[node] = substitute(self._of(node), point) is True

        def needed(node: Any) -> Sequence[Any]:
            parts = [part for part in node.parts if truth[part]] if type(node) is Junction else []
            return parts if parts and node.conjunctive else parts[:1]

        return [n for n in bottom_up(formulas, needed) if type(n) is Comparison and truth[n]]


def _definitions(formulas: Sequence[Formula]) -> Iterator[Formula]:
    """What the defined variables are, as equations and bounds with products in them."""
    for node in bottom_up(formulas):
        if type(node) is Variable and node.definition:
            operation, left, right = node.definition
            if operation == "+":
                yield compare(subtract(node.value, right), "=", left)
            elif operation in ("%", "//") and not _wraps(node.definition):
                rest = subtract(left, multiply(right, quotient(left, right)))
                if operation == "%":
                    yield _division(node)
                elif isinstance(right, int) and 0 < right <= _FEW:
                    yield any_of(compare(rest, "=", value) for value in range(right))
                for sign, strict, weak in (1, "<", ">="), (-1, ">", "<="):
                    within = all_of([compare(rest, weak, 0), compare(rest, strict, right)])
                    yield not isinstance(right, Polynomial) or implies(
                        compare(right, weak, sign), within
                    )


def _turns(variable: Variable) -> Iterator[Formula]:
    """The range of a value that wraps around, and what it is if it has done so at most once."""
    assert variable.definition
    _, left, size = variable.definition
    yield all_of([compare(variable.value, ">=", 0), compare(variable.value, "<", size)])
    for turns in 0, 1, -1:
        rest = subtract(left, multiply(size, turns))
        within = all_of([compare(rest, ">=", 0), compare(rest, "<", size)])
        yield implies(within, compare(variable.value, "=", rest))


def _division(variable: Variable) -> Formula:
    """The equation between a remainder and its quotient."""
    assert variable.definition
    _, left, right = variable.definition
    return compare(variable.value, "=", subtract(left, multiply(right, quotient(left, right))))


def _signs(product: Monomial) -> Iterator[Formula]:
    if len(product) == 2:
        a, b = (variable.value for variable in product)
        value: Integer = multiply(a, b)
        if a == b:
            yield all_of([compare(value, ">=", a), compare(value, ">=", -a)])
        for one, other in [(a, b), (b, a)] * (a != b):
            both = all_of([compare(one, ">=", 1), compare(other, ">=", 0)])
            yield implies(both, compare(value, ">=", other))
            yield implies(compare(one, "=", 0), compare(value, "=", 0))
