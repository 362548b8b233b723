"""Reads the sides of a symbolic triple: a value with expressions in it, and a `where`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from frozendict import frozendict

from fixpoint.checker.result_patterns import (
    ANYTHING,
    Condition,
    Open,
    Record,
    formula_of,
    integer_of,
)
from fixpoint.loading.language import Language
from fixpoint.loading.skel.language import SkelLanguage
from fixpoint.loading.unknowns import Unknowns
from fixpoint.symbolic.filters import Filters
from fixpoint.symbolic.formulas import Formula, all_of
from fixpoint.symbolic.integers import Polynomial, Variable
from fixpoint.symbolic.operations import Raised
from fixpoint.symbolic.paths import Path
from fixpoint.symbolic.values import StandIn, Text
from rules import formulas as written
from rules.skel.scopes import CONSTRUCTOR
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.formulas import scan_expression, scan_formula
from rules.text.notation import scan_value
from rules.text.places import Place
from rules.text.scanner import NAME, NO_COMMENT, Scanner, token_pattern

# Patterns are walked recursively.
MAX_NESTING = 100

TOKENS = token_pattern("... { } [ ] ( ) , : = - + |- =>", NO_COMMENT, name=rf"{NAME}(?:::{NAME})*")


class Side(NamedTuple):
    pattern: Any
    condition: Condition
    place: Place

    def variables(self) -> Iterator[written.Variable]:
        """Every occurrence, those in the condition last."""
        for leaf in leaves(self.pattern):
            if isinstance(leaf, written.Expression):
                yield from written.variables(leaf)
        if self.condition:
            yield from written.variables(self.condition)


def leaves(pattern: Any) -> Iterator[Any]:
    return (p for p in _parts(pattern) if not (type(p) in (Term, tuple) or isinstance(p, Mapping)))


def _parts(pattern: Any) -> Iterator[Any]:
    stack = [(pattern, 0)]
    while stack:
        top, depth = stack.pop()
        top = top.listed if type(top) is Open else top.fields if type(top) is Record else top
        if depth > MAX_NESTING:
            raise InputError(f"a symbolic value may be nested at most {MAX_NESTING} deep")
        yield top
        inner = top.args if type(top) is Term else top if type(top) is tuple else ()
        parts = [*top.values()] if isinstance(top, Mapping) else inner
        stack += ((part, depth + 1) for part in reversed(parts))


def read_side(place: Place, language: Language) -> Side:
    scanner = Scanner(place, TOKENS)
    try:
        pattern = _Patterns(language).value(scanner)
    except RecursionError:
        raise InputError("this value is nested too deeply", place) from None
    condition = scan_formula(scanner) if scanner.accept("where") else None
    scanner.expect_kind("end", "the end of the formula" if condition else "`where` or the end")
    side = Side(pattern, condition, place)
    try:
        names = [*side.variables()]
    except InputError as error:
        raise InputError(error.message, place) from None
    for name in names:
        if not name.name[:1].isupper():
            capital = name.name[:1].upper() + name.name[1:]
            raise InputError(
                f"{name.name} is no variable: a variable starts with a capital, and names an "
                f"integer in the state or the result, as in {{{name.name}: {capital}}}",
                name.place,
            )
    return side


def constructors_of(language: Language) -> dict[str, str]:
    """A Skel file's constructors, by the names that may be written for them."""
    scopes = language.checked.signatures.scopes if isinstance(language, SkelLanguage) else ()
    return {
        spelling: found.name
        for scope in reversed(scopes)
        for (kind, name), found in scope.names.items()
        if kind == CONSTRUCTOR
        for spelling in (name, f"{scope.name}::{name}", found.name)
    }


class _Patterns:
    """The notation of values, with Skel's constructors, tuples and records in a Skel language."""

    def __init__(self, language: Language) -> None:
        self.constructors: Mapping[str, str] = constructors_of(language)
        self.is_skel = language.skeletal is None

    def value(self, scanner: Scanner) -> Any:
        return scan_value(scanner, self.leaf, lambda listed, _: Open(listed))

    def leaf(self, scanner: Scanner) -> Any:
        kind, text, place = scanner.next
        if scanner.accept("_"):
            return ANYTHING
        if text in self.constructors:
            return self._constructed(scanner)
        after = scanner.peek().text
        if kind == "name" and after == "(" and text != "floor":
            start = scanner.last_end, scanner.next
            scanner.take()
            if fields := self._fields(scanner):
                return Record(text, fields)
            scanner.last_end, scanner.next = start
            return NotImplemented
        if text == "(":
            return self._parenthesised(scanner)
        if (
            kind == "integer"
            or text in ("-", "+", "floor")
            or (kind == "name" and text[0].isupper())
        ):
            return scan_expression(scanner)
        if text in ("int", "bool", "bottom", "inf"):
            raise InputError(
                f"`{text}` belongs to the hand-written domains; in the domain symbolic write a "
                "variable, as in {x: N} where N >= 0",
                place,
            )
        return NotImplemented

    def _parenthesised(self, scanner: Scanner) -> Any:
        start = scanner.last_end, scanner.next
        with suppress(InputError):
            found = scan_expression(scanner)
            if not any(
                name.name in self.constructors or name.name == "_"
                for name in written.variables(found)
            ):
                return found
        scanner.last_end, scanner.next = start
        if fields := self._fields(scanner):
            return fields
        scanner.expect("(")
        items = scanner.listed(lambda: self.value(scanner), ")")
        return items[0] if len(items) == 1 and self.is_skel else items

    def _fields(self, scanner: Scanner) -> Any:
        """`(name = value, ...)`, if that is next."""
        start = scanner.last_end, scanner.next
        scanner.take()
        if scanner.next.kind != "name" or scanner.peek().text != "=":
            scanner.last_end, scanner.next = start
            return None

        def field() -> tuple[str, Any]:
            name = scanner.expect_kind("name", "the name of a field").text
            scanner.expect("=")
            return name, self.value(scanner)

        fields = scanner.listed(field, ")")
        if len(dict(fields)) < len(fields):
            raise InputError("a field is given twice", scanner.since(start[1].place))
        return frozendict(fields)

    def _constructed(self, scanner: Scanner) -> Term:
        name = self.constructors[scanner.take().text]
        kind, text, _ = scanner.next
        if text in self.constructors:
            return Term(name, (Term(self.constructors[scanner.take().text]),))
        if text == "where" or not (
            kind in ("name", "integer", "string") or (text in "({[" and text)
        ):
            return Term(name)
        argument = self.value(scanner)
        return Term(name, argument if type(argument) is tuple and text == "(" else (argument,))


def state_of(side: Side, variables: Mapping[str, Variable]) -> tuple[Any, Formula]:
    """The state with polynomials for its expressions, and when it is an instance."""
    known = {name: variable.value for name, variable in variables.items()}
    defined: list[Formula] = []

    def leaf(pattern: Any) -> Any:
        if pattern is ANYTHING or type(pattern) in (Open, Record):
            what = (
                "`_`" if pattern is ANYTHING else "`...`" if type(pattern) is Open else "a record"
            )
            raise InputError(
                f"{what} cannot stand in a state: write it as --state takes it, with a variable "
                "such as N for each integer that may be any. The module's read_state may then "
                "build values of its own classes",
                side.place,
            )
        is_integer = isinstance(pattern, written.Expression)
        return integer_of(pattern, known, defined) if is_integer else pattern

    state = mapped(side.pattern, leaf)
    return state, all_of([*defined, formula_of(side.condition, known)])


def mapped(value: Any, leaf: Callable[[Any], Any]) -> Any:
    if type(value) is Term:
        return Term(value.constructor, tuple(mapped(arg, leaf) for arg in value.args))
    if type(value) is tuple:
        return tuple(mapped(item, leaf) for item in value)
    if type(value) is frozendict:
        return frozendict({key: mapped(item, leaf) for key, item in value.items()})
    return leaf(value)


def check_result(side: Side, given: Mapping[str, Variable]) -> None:
    """Each variable that the state does not give must stand alone for an integer."""
    named = {leaf.name for leaf in leaves(side.pattern) if isinstance(leaf, written.Variable)}
    for name in side.variables():
        if name.name not in given and name.name not in named:
            raise InputError(
                f"{name.name} is not in the state, and names no integer of the result; "
                f"write it alone where the integer stands, as in {{x: {name.name}}}",
                name.place,
            )


def own_names(side: Side) -> set[str]:
    """Its keys and its strings, which may be the program's own variables."""
    parts = [*_parts(side.pattern)]
    keys = (key for part in parts if isinstance(part, Mapping) for key in part)
    return {name for name in (*keys, *parts) if type(name) is str}


def variables_in(term: Term) -> set[Variable]:
    parts = Text().inside(term)
    return {variable for p in parts if type(p) is Polynomial for variable in p.variables()}


def unknowns_for(variables: Mapping[str, Variable]) -> Unknowns:
    """How a term is read in which some variables stand for literals."""

    def through(reader: Callable[[Any], Any], data: Any) -> Any:
        text, path = Text(), Path()
        ways = Filters(text).attempt(path, lambda machine: machine.call(reader, [data]))
        if len(ways) == 1 and isinstance(raised := ways[0][1], Raised):
            raise ValueError(raised.error)
        plain = len(ways) == 1 and ways[0][0] is path and not isinstance(ways[0][1], Exception)
        if not plain or any(isinstance(part, StandIn) for part in text.inside(ways[0][1])):
            raise ValueError(f"a variable cannot stand here: {reader.__name__} looks at its value")
        return ways[0][1]

    return Unknowns({name: variable.value for name, variable in variables.items()}, through)
