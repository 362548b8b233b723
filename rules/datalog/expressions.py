"""The values of Datalog text: constants, patterns, arithmetic and aggregates."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from collections.abc import Container as Names
from dataclasses import dataclass
from typing import Any

from rules.datalog.flattening import Aggregation, Body, Condition
from rules.datalog.pitfalls import Warn, aggregate_example
from rules.datalog.syntax import MADE, Atom, Comparison
from rules.datalog.templates import Container, Hole, Open, Template, parts
from rules.patterns import MAX_NESTING, Compound, Const, Pattern, Var
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.notation import scan_value
from rules.text.places import Place, Source
from rules.text.scanner import Scanner, Token, read_string, token_pattern

AGGREGATES = ("count", "sum", "min", "max")

_OPERATORS = {
    **{same: same for same in ("=", "!=", "<", "<=", ">", ">=")},
    **{"==": "=", "is": "=", "\\=": "!=", "\\==": "!=", "≠": "!="},
    **{"=<": "<=", "≤": "<=", "≥": ">="},
}
_TOKENS = token_pattern(
    r"{ } [ ] ( ) , ; : . ... :- ?- \+ ! ¬ + - * / /* = == != \= \== ≠ < <= =< ≤ > >= ≥",
    comment=r"(?:[#%]|//)[^\n]*|/\*(?s:.*?)\*/",
    quoted=r"'(?:[^'\\\n]|\\.)*'",
    program=r"`[^`]*`",
    decimal=r"-?[0-9]+\.[0-9]+",
    # In `{x:-1}` the colon is not half of `:-`.
    colon=r":(?=-[0-9]+\s*[,}])",
)
_SIGNS = ("+", "-", "*", "/", "mod")
# A comment that starts as the rest of an expression would, as in `X = 7 % 2`.
_CUT_SHORT = re.compile(
    r"[ \t]*(%|//)[ \t]*[(\-]*(?:([0-9]+)|([A-Z_]\w*))[ \t]*(?:($)|[-+*/,.;)=<>!%\\]|mod\b|is\b)",
    re.MULTILINE,
)
# A date, or a code with zeros in front.
_CODE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}\b|0[0-9]+")
_CLINGO = re.compile(r"[ \t]*(#(count|sum|min|max)) *[({]")
_DEEP = f"a pattern may be nested at most {MAX_NESTING} deep"


@dataclass(frozen=True)
class Setting:
    """What a reader takes from outside its text: the language, if any, and where warnings go.

    `quotation` reads the text between backquotes. `records` name the classes whose values are
    matched as if they were terms.
    """

    quotation: Callable[[Place], Any] | None = None
    constructors: Names[str] = ()
    warn: Warn = lambda message, place: None
    records: Names[str] = ()


@dataclass(frozen=True)
class Group:
    """Conditions in brackets, or a negated one. `not(a)` may be wanted `as_value` instead."""

    body: Body
    place: Place
    as_value: Compound | None = None


Parsed = Pattern | Comparison | Group


def _is_variable(token: Token) -> bool:
    return token.kind == "name" and (token.text[0].isupper() or token.text[0] == "_")


class Expressions(Scanner, ABC):
    """Arithmetic becomes atoms of `+ - * / mod abs() min() max()`, which gather in `computed`.

    `written` lists the variables of the clause, and `cuts` the comments in it that may have been
    meant as operators.
    """

    def __init__(self, source: Source | Place, setting: Setting) -> None:
        super().__init__(source, _TOKENS)
        self.setting = setting
        self.computed: list[Condition] = []
        self.written: list[str] = []
        self.cuts: list[Place] = []
        self.depth = 0
        self.before_colon = False

    @abstractmethod
    def bracketed(self, start: Place) -> Parsed:
        """What follows `(`, up to and with `)`."""

    @abstractmethod
    def braced(self) -> Body:
        """The body of an aggregate."""

    def comparison(self) -> Parsed:
        start = self.next.place
        return self.compared(start, self.sum(start, self.primary()))

    def compared(self, start: Place, left: Parsed) -> Parsed:
        if self.next.text not in _OPERATORS:
            return left
        left = self.record(start, self.operand(left))
        symbol = self.take().text
        middle, operator = self.next.place, _OPERATORS[symbol]
        right = self.pattern()
        if symbol == "is" or operator not in ("=", "!="):
            left, right = self.number(left, start), self.number(right, middle)
        if symbol == "is" and isinstance(right, Compound) and not isinstance(right, Container):
            self.not_evaluated(right, middle)
        return Comparison(operator, left, right, self.since(start))

    def not_evaluated(self, term: Compound, start: Place) -> None:
        name = term.constructor
        if term.args and name not in AGGREGATES and name not in self.setting.constructors:
            cause = f"{name}(...) is a constructor, and is not evaluated"
            remedy = "the functions are abs, min and max, and a rule can define any other"
            self.setting.warn(f"{cause}; {remedy}", self.since(start))

    def operand(self, parsed: Parsed) -> Pattern:
        if isinstance(parsed, Group) and parsed.as_value:
            return parsed.as_value
        if isinstance(parsed, (Comparison, Group)):
            what = "a comparison" if isinstance(parsed, Comparison) else "a condition"
            raise InputError(f"{what} is not a value", parsed.place)
        return parsed

    def pattern(self) -> Pattern:
        start = self.next.place
        return self.record(start, self.operand(self.sum(start, self.primary())))

    def record(self, start: Place, pattern: Pattern) -> Pattern:
        """An engine takes only terms apart, so the pattern of a record becomes a template."""
        if type(pattern) is not Compound or pattern.constructor not in self.setting.records:
            return pattern
        term = Term(pattern.constructor, tuple(map(Hole, range(len(pattern.args)))))
        return Container("", pattern.args, template=Template(term, False, self.since(start)))

    def sum(self, start: Place, first: Parsed) -> Parsed:
        left = self.product(start, first)
        while self.next.text[:1] in ("+", "-"):
            token = self.next
            right: Parsed
            if token.kind == "decimal":
                right = self.primary()
            elif token.kind == "integer":
                right = Const(-int(self.literal()))  # `X-1` is scanned as X and -1
            else:
                self.take()
                right = self.primary()
            symbol = "-" if token.kind == "integer" else token.text
            left = self.compute(symbol, start, left, self.product(token.place, right))
        return left

    def product(self, start: Place, left: Parsed) -> Parsed:
        while self.next.text in ("*", "/", "mod"):
            left = self.compute(self.take().text, start, left, self.primary())
        cut = _CUT_SHORT.match(self.where.source.text, self.last_end)
        if cut and (not cut[4] or cut[2] or len(cut[3]) < 3 or cut[3] in self.written):
            self.cuts.append(self.where.source.at(*cut.span(1)))
        return left

    def compute(self, relation: str, start: Place, *operands: Parsed) -> Var:
        args = [self.number(self.operand(operand), start) for operand in operands]
        result = self.fresh()
        self.computed.append(Atom(relation, (*args, result), place=self.since(start)))
        return result

    def fresh(self) -> Var:
        self.written.append(f"_'{self.last_end}'{len(self.written)}")
        return Var(self.written[-1])

    def number(self, pattern: Pattern, start: Place) -> Pattern:
        """The pattern where a number is wanted: `abs`, `min` and `max` are functions there."""
        match pattern:
            case Compound(name) if name in self.setting.constructors:
                pass
            case Compound("abs", (operand,)):
                return self.compute("abs()", start, operand)
            case Compound("min" | "max" as name, (first, *others)) if others:
                for other in others:
                    first = self.compute(f"{name}()", start, first, other)
                return first
        return pattern

    def primary(self) -> Parsed:
        token = self.next
        if token.kind in ("integer", "string"):
            return Const(self.literal())
        if token.kind == "decimal":
            raise InputError("a number in a query is an integer", token.place)
        if token.kind == "program":
            return Const(self.program())
        if self.depth >= MAX_NESTING:
            return self.deep_constant()
        self.depth += 1
        parsed: Parsed
        if token.text in ("{", "[", "true", "false"):
            parsed = self.container()
        elif self.accept("("):
            parsed = self.bracketed(token.place)
        elif self.accept("-"):
            parsed = self.compute("-", token.place, Const(0), self.primary())
        elif token.text in (*AGGREGATES, "avg", "mean") and self.starts_aggregate():
            parsed = self.aggregate()
        elif token.kind in ("name", "quoted"):
            name = self.name()
            if self.accept("("):
                parsed = Compound(name, self.listed(self.pattern, ")"))
            elif _is_variable(token):
                parsed = Var(name)
                self.written.append(name)
            else:
                parsed = Compound(name)
        elif token.text in ("`", "'", '"'):
            raise InputError("this quotation is not closed", token.place)
        else:
            raise self.error("a predicate, a variable or a value")
        self.depth -= 1
        return parsed

    def literal(self) -> int | str:
        start = self.next.place.start
        if self.next.kind == "integer" and (code := _CODE.match(self.where.source.text, start)):
            means = "a subtraction" if "-" in code[0] else "a number, which drops the zeros"
            place = self.where.source.at(*code.span())
            self.setting.warn(f'{code[0][:40]} is {means}; text needs "double quotes"', place)
        return super().literal()

    def error(self, wanted: str) -> InputError:
        if other := _CLINGO.match(self.where.source.text, self.last_end):
            cause = f"`#` starts a comment; write {aggregate_example(other[2])}"
            return InputError(cause, self.where.source.at(*other.span(1)))
        if self.next.text == "/*":
            return InputError("this comment is not closed; end it with */", self.next.place)
        if self.next.text == "|":
            ways = "a list pattern is `[First, ...]`, and `;` stands between alternatives"
            return InputError(f"there is no `|` here: {ways}", self.next.place)
        return super().error(wanted)

    def ahead(self, start: int) -> Iterator[str]:
        """The tokens from `start` that are in no further brackets, until one closes."""
        scanner, depth = Scanner(self.where._replace(start=start), _TOKENS), 0
        while scanner.next.kind != "end" and 0 <= depth <= MAX_NESTING:
            text = scanner.take().text
            if not depth:
                yield text
            depth += (text in ("(", "[", "{")) - (text in (")", "]", "}"))

    def starts_aggregate(self) -> bool:
        """Whether a value and a colon follow. Otherwise `sum` and the rest are names like any."""
        for text in () if self.before_colon else self.ahead(self.next.place.end):
            if text in (":", ",", ";", ".", ":-", "count", "sum", *_OPERATORS):
                return text == ":"
            if text in ("min", "max") and self.peek().text == "(":
                return False
        return False

    def aggregate(self) -> Var:
        token = self.take()
        function = token.text
        if function not in AGGREGATES or (function == "count") != (self.next.text == ":"):
            raise InputError(f"write {aggregate_example(function)}", token.place)
        outer, self.computed = self.computed, []
        start = self.next.place
        self.before_colon = True
        value = Const(1) if function == "count" else self.number(self.pattern(), start)
        computed, self.before_colon = self.computed, False
        self.expect(":")
        body = [*self.braced(), *computed]
        result = self.fresh()
        self.computed = outer
        outer.append(Aggregation(function, value, body, result, self.since(token.place)))
        return result

    def name(self) -> str:
        token = self.take()
        if token.kind == "name":
            return token.text
        swapped = {"\\'": "'", '"': '\\"'}
        inner = re.sub(r'\\.|"', lambda m: swapped.get(m[0], m[0]), token.text[1:-1])
        try:
            name = read_string(f'"{inner}"')
        except ValueError as error:
            raise InputError(str(error), token.place) from None
        if MADE in name:
            raise InputError("a name may not hold a NUL character", token.place)
        return name

    def program(self) -> Any:
        source, start, end = place = self.take().place
        if self.setting.quotation is None:
            raise InputError("there is no language here to read program text", place)
        return self.setting.quotation(Place(source, start + 1, end - 1))

    def at_variable(self) -> bool:
        return _is_variable(self.next) and self.peek().text != "("

    def deep_constant(self) -> Const:
        """What lies deeper than patterns may. It holds no variable."""

        def leaf(_: Scanner) -> Any:
            if self.at_variable():
                raise InputError(_DEEP, self.next.place)
            return NotImplemented

        keyword = self.next.text in ("not", *AGGREGATES) and self.peek().text not in ("(", ")", ",")
        if keyword or self.next.text in ("(", "-", "\\+", "!", "¬"):
            raise InputError(_DEEP, self.next.place)
        return Const(scan_value(self, leaf))

    def container(self) -> Pattern:
        """A map or a list. It is a constant unless it has a variable, arithmetic or `...`."""
        start = self.next.place
        holes: list[Pattern] = []
        dots: list[Place] = []

        def leaf(_: Scanner) -> Any:
            if not self.at_hole():
                return NotImplemented
            pattern = self.pattern()
            if type(pattern) is Const:
                return pattern.value
            holes.append(pattern)
            return Hole(len(holes) - 1)

        def rest(listed: Any, place: Place) -> Open:
            dots.append(place)
            return Open(listed)

        value = scan_value(self, leaf, rest)
        if not holes and not dots:
            return Const(value)
        level = [value]
        for _ in range(MAX_NESTING - self.depth + 2):
            level = [part for outer in level for part in parts(outer)]
        if level:
            raise InputError(_DEEP, start)
        return Container("", tuple(holes), template=Template(value, bool(dots), self.since(start)))

    def at_hole(self) -> bool:
        """Whether what comes next in a container is more than the notation for values has."""
        token = self.next
        if token.kind == "integer":
            after = self.peek()
            return after.text in _SIGNS or (after.kind == "integer" and after.text[0] == "-")
        if token.text == "(":  # `(1, 2)` is a list, and `(N + 1)` is not.
            return _is_variable(self.peek()) and "," not in self.ahead(token.place.end)
        special = token.kind in ("program", "quoted", "decimal") or token.text == "-"
        return special or self.at_variable()
