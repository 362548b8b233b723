"""Text that is valid, but seldom means what its writer thinks. It gets a warning."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from difflib import SequenceMatcher
from functools import cached_property
from typing import Any, NamedTuple

from rules.datalog.flattening import GOAL, is_fact
from rules.datalog.syntax import Atom, Comparison, Rule
from rules.datalog.templates import Fits, parts
from rules.patterns import Compound, Const, Var, variables
from rules.terms import Term
from rules.text.errors import located
from rules.text.notation import show
from rules.text.places import Place
from rules.text.scanner import NAME

_FUNCTIONS = ("abs", "min", "max")
_AGGREGATES = ("count", "sum", "min", "max", "avg", "mean")
_is_name = re.compile(NAME).fullmatch


class QueryWarning(UserWarning):
    """A likely mistake in a query or its facts, with the remedy. The query is still answered."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return located(f"warning: {self.message}", self.place)


Warn = Callable[[str, Place | None], None]


class Known(NamedTuple):
    """The language's constructors, the values in given facts, and the user's functions."""

    constructors: Container[str]
    held: Callable[[Any], bool]
    is_function: Callable[[str], bool]


def find_pitfalls(rules: Sequence[Rule], known: Known, warn: Warn) -> None:
    clauses: dict[Place | None, list[Rule]] = defaultdict(list)
    facts: list[Atom] = []
    for rule in rules:
        if is_fact(rule):
            facts.append(rule.head)
        else:
            clauses[rule.place].append(rule)
    finder = _Finder([*clauses.values()], facts, known, warn)
    for place, clause in clauses.items():
        if place is not None:
            finder.twins(clause)
            finder.lower_case(clause, place)
            finder.applications(clause)
            _lonely_variables(clause, place, warn)


def _inside(patterns: Iterable[Any]) -> Iterator[Any]:
    """Patterns and all their parts. A constant gives its value, and a term is a `Compound`."""
    stack = list(patterns)
    while stack:
        top = stack.pop()
        if isinstance(top, Const):
            top = top.value
        inner = top.args if isinstance(top, Compound) else parts(top)
        stack += inner
        yield Compound(top.constructor, (Var("_"),) * len(inner)) if type(top) is Term else top


def _words(patterns: Iterable[Any]) -> list[str]:
    return [p.constructor for p in _inside(patterns) if isinstance(p, Compound) and not p.args]


def _constants(patterns: Iterable[Any]) -> set[tuple[type, Any]]:
    return {(type(p), p) for p in _inside(patterns) if isinstance(p, (str, int)) or _is_word(p)}


def _twin(value: Any) -> Any:
    """The value of another kind that is written much as this one is."""
    if isinstance(value, Compound):
        return None if value.args else value.constructor
    if isinstance(value, bool):
        return show(value)
    if isinstance(value, str):
        if re.fullmatch(r"-?[1-9][0-9]{0,99}|0", value):
            return int(value)
        return Compound(value) if _is_name(value) else None
    return None


class _Finder:
    def __init__(
        self, clauses: Sequence[Sequence[Rule]], facts: Sequence[Atom], known: Known, warn: Warn
    ) -> None:
        self.clauses = clauses
        self.facts = facts
        self.known = known
        self.warn = warn

    def sought(self, clause: Sequence[Rule]) -> Iterator[tuple[Any, Place | None]]:
        """The patterns that some fact must match, each with the place of its atom."""
        return ((pattern, place) for pattern, place, sought in self.patterns(clause) if sought)

    def patterns(self, clause: Sequence[Rule]) -> Iterator[tuple[Any, Place | None, bool]]:
        for literal in (literal for rule in clause for literal in rule.body):
            inputs = len(literal.args)
            if isinstance(literal, Fits):
                yield literal.template.value, literal.place, False
            elif isinstance(literal, Atom):
                takes = literal.relation == "lookup" or self.known.is_function(literal.relation)
                inputs = inputs - any(map(_is_word, literal.args[-1:])) if takes else 0
            for column, arg in enumerate(literal.args):
                yield arg, literal.place, column >= inputs

    @cached_property
    def stated(self) -> set[tuple[type, Any]]:
        """The constants of facts, and those that rules put in their heads out of nothing."""
        patterns = [arg for fact in self.facts for arg in fact.args]
        for clause in self.clauses:
            needed = set(_words(pattern for pattern, _ in self.sought(clause)))
            heads = (arg for rule in clause for arg in rule.head.args)
            patterns += (arg for arg in heads if not needed.intersection(_words([arg])))
        return _constants(patterns)

    @cached_property
    def passed(self) -> set[tuple[type, Any]]:
        """The constants that may reach a fact through `=`, or as the input of a function."""
        every = (found for clause in self.clauses for found in self.patterns(clause))
        return _constants(pattern for pattern, _, sought in every if not sought)

    @cached_property
    def taken_apart(self) -> set[str]:
        every = _inside(p for clause in self.clauses for p, _ in self.sought(clause))
        heads = (c[-1].head for c in self.clauses if self.known.is_function(c[-1].head.relation))
        inputs = _inside(arg for head in heads for arg in head.args[:-1])
        stated = _inside(arg for fact in self.facts for arg in fact.args)
        return {p.constructor for p in (*every, *inputs, *stated) if isinstance(p, Compound)}

    def exists(self, value: Any) -> bool:
        """Whether a fact has this constant."""
        if (type(value), value) in self.stated:
            return True
        if isinstance(value, Compound):
            name = value.constructor
            return name in self.known.constructors or self.known.held(Term(name))
        return self.known.held(value)

    def twins(self, clause: Sequence[Rule]) -> None:
        """Constants that are written as another kind than the facts have."""
        for pattern, place, _ in self.patterns(clause):
            for part in _inside([pattern]) if place and "lookup" not in place.text else ():
                twin = _twin(part)
                if place and twin is not None and not self.exists(part) and self.exists(twin):
                    wrong, right = (x.constructor if _is_word(x) else show(x) for x in (part, twin))
                    cause = f"no fact holds {wrong}, but one holds {right}, which is another value"
                    self.warn(f"{cause}; write {right}", place.word(wrong))

    def lower_case(self, clause: Sequence[Rule], place: Place) -> None:
        """Short or repeated names that no fact can have, and so were meant as variables."""
        in_head = _words(clause[-1].head.args)
        uses = Counter(in_head + _words(pattern for pattern, _, _ in self.patterns(clause)))
        closed = not any(variables(*(pattern for pattern, _, _ in self.patterns(clause))))
        sought = set(_words(pattern for pattern, _ in self.sought(clause)))
        computed = set(_set_to_numbers(clause))

        def suspect(name: str) -> bool:
            word = Compound(name)
            if name in self.known.constructors or not name[:1].islower():
                return False
            if len(name) == 1 and closed and name in in_head:
                return True
            likely = uses[name] > 1 or len(name) < 3
            had = self.exists(word) or self.exists(name)
            return likely and not had and (name in computed or (Compound, word) not in self.passed)

        if names := sorted(
            filter(suspect, sought | computed), key=lambda n: (place.word(n).start, n)
        ):
            are = "are constants" if names[1:] else "is a constant"
            capitals = ", ".join(name[0].upper() + name[1:] for name in names)
            remedy = f"a variable starts with a capital: write {capitals}"
            self.warn(f"{', '.join(names)} {are} here; {remedy}", place.word(names[0]))

    def applications(self, clause: Sequence[Rule]) -> None:
        """Constructors with the name of a function or an aggregate, which nothing takes apart."""
        built = [(arg, rule.head.place) for rule in clause for arg in rule.head.args]
        built += ((pattern, at) for pattern, at, sought in self.patterns(clause) if not sought)
        for pattern, place in built:
            for part in _inside([pattern]):
                if not isinstance(part, Compound) or not part.args or place is None:
                    continue
                name = part.constructor
                if name not in (*_AGGREGATES, *_FUNCTIONS) or name in self.known.constructors:
                    continue
                if name in self.taken_apart:
                    continue
                if name in _AGGREGATES and len(part.args) == 1:
                    remedy = f"to aggregate, write {aggregate_example(name)} in the body"
                elif name in _FUNCTIONS:
                    remedy = f"to evaluate it, write `N is {name}(...)`"
                else:
                    continue
                self.warn(f"{name}(...) is a constructor here; {remedy}", place.word(name))


def _set_to_numbers(clause: Sequence[Rule]) -> Iterator[str]:
    """The names x of `x = 3` and `x is N + 1`, which are false."""
    for literal in (literal for rule in clause for literal in rule.body):
        if isinstance(literal, Comparison) and literal.operator == "=":
            match literal.args:
                case Compound(name, ()), Const(int()):
                    yield name
                case Compound(name, ()), Var(result) if result.startswith("_'"):
                    yield name


def _is_word(pattern: Any) -> bool:
    return isinstance(pattern, Compound) and not pattern.args


def aggregate_example(function: str) -> str:
    if function in ("avg", "mean"):
        return "`N = sum V : { p(V) } / count : { p(_) }`"
    return "`N = count : { p(X) }`" if function == "count" else f"`N = {function} V : {{ p(V) }}`"


def _lonely_variables(clause: Sequence[Rule], place: Place, warn: Warn) -> None:
    """A variable that occurs once, if it is in the head or looks like a slip for another."""
    every = (arg for rule in clause for part in (rule.head, *rule.body) for arg in part.args)
    names = [name for name in dict.fromkeys(variables(*every)) if name[0] != "_"]
    head = clause[-1].head
    for name in (name for name in names if place.word(name) == place.word(name, last=True)):
        if head.relation != GOAL and Var(name) in head.args:
            cause = f"{name} occurs only once, so any value fits"
            warn(f"{cause}; write _{name} if that is meant", place.word(name))
        elif other := next((other for other in names if _is_slip(name, other)), None):
            warn(f"{name} occurs only once; did you mean {other}?", place.word(name))


def _is_slip(name: str, other: str) -> bool:
    """Not so for `State` and `State2`, or for `NodeA` and `NodeB`."""
    if name == other or len(name) < 4:
        return False
    if name.lower() == other.lower():
        return True
    plain = name[1:].islower() and name.isalpha() and other[1:].islower() and other.isalpha()
    longer = name.startswith(other) or other.startswith(name)
    return plain and not longer and SequenceMatcher(None, name, other).ratio() >= 0.8
