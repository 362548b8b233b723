"""The one grammar of integer expressions and formulas. From the loosest to the tightest:

    f, f     f implies f     f or f     f and f     not f     true     false     (f)
    e < e <= e  (also = != > >=)        e: [0, inf]     e: 5     e: int
    e + e     e - e          e * e     e / e     e % e     e mod e
    -e     12     2x     name     "any name"     @1     floor(e / e)     (e)

Nothing is simplified or rounded here: the result is the tree of `rules.formulas`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from rules.formulas import (
    FALSE,
    RELATIONS,
    TRUE,
    And,
    Arithmetic,
    Comparison,
    Expression,
    Formula,
    Not,
    Number,
    Or,
    Variable,
)
from rules.text.errors import InputError
from rules.text.places import Place, Source
from rules.text.scanner import NAME, NO_COMMENT, Scanner, read_integer, read_string, token_pattern

# The reader recurses once for each parenthesis, and so does whatever walks its trees.
MAX_NESTING = 40

VARIABLE = rf"{NAME}|@[0-9]+"
KEYWORDS = frozenset({"and", "or", "not", "implies", "mod", "floor", "true", "false"})

_SPELLINGS = {
    **{"==": "=", "≠": "!=", "≤": "<=", "≥": ">=", "−": "-", "·": "*", "->": "implies"},
    **{"&&": "and", "∧": "and", "||": "or", "∨": "or", "!": "not", "¬": "not", "∞": "inf"},
}
FORMULA_TOKENS = token_pattern(
    " ".join([*RELATIONS, *_SPELLINGS, "{ } [ ] ( ) , : + - * / % |- =>"]),
    NO_COMMENT,
    name=VARIABLE,
    # All that any language might take for one number, so that none is read by halves.
    integer=r"[0-9]+(?=(?:and|or|mod)\b)|[0-9](?:(?<=[0-9])[eE][-+][0-9]|[\w']|\.[0-9])*+",
)
# `2x` is `2 * x`, unless the letters could belong to the number: 0x10, 1e3, 10u, 1_000, 10².
_NUMERAL = re.compile(rf"([0-9]+)({NAME})?")
_PART_OF_NUMBER = re.compile(r"0+\D.*|[0-9]+(?:[ul]+|wb|uwb|f|e[0-9]+[a-z]*|_.*)", re.IGNORECASE)
_CONNECTIVES = (",", "implies", "or", "and")

# The value of a numeral in a language's own spelling; None to read it as decimal; or a ValueError.
Numerals = Callable[[str], int | None]


def read_formula(where: Source | Place) -> Formula:
    scanner = Scanner(where, FORMULA_TOKENS)
    formula = scan_formula(scanner)
    scanner.expect_kind("end", "the end of the formula")
    return formula


def scan_formula(scanner: Scanner, numerals: Numerals | None = None, comma: bool = True) -> Formula:
    """Take the longest formula from any scanner. Without `comma`, it ends at the first `,`."""
    with scanner.using(FORMULA_TOKENS):
        reader = _Reader(scanner, numerals)
        return reader.formula(reader.connected(0 if comma else 1))


def scan_expression(scanner: Scanner, numerals: Numerals | None = None) -> Expression:
    """Take the longest expression from any scanner."""
    with scanner.using(FORMULA_TOKENS):
        reader = _Reader(scanner, numerals)
        return reader.expression(reader.sum)


def _is_factor(name: str, numeral: str) -> bool:
    """Whether the letters that end a numeral are a variable."""
    return not (name in KEYWORDS or name[0].isnumeric() or _PART_OF_NUMBER.fullmatch(numeral))


class _Reader:
    """A parenthesis may hold either a formula or an expression, so each rule may give either."""

    def __init__(self, scanner: Scanner, numerals: Numerals | None) -> None:
        self.scanner, self.numerals = scanner, numerals
        self.depth = 0
        self.symbol = _SPELLINGS.get(scanner.next.text, scanner.next.text)  # The next token.

    def take(self) -> str:
        """A token, in its usual spelling."""
        taken = self.symbol
        self.scanner.take()
        self.symbol = _SPELLINGS.get(self.scanner.next.text, self.scanner.next.text)
        return taken

    def accept(self, symbol: str) -> bool:
        return self.symbol == symbol and bool(self.take())

    def expect(self, symbol: str, wanted: str = "") -> None:
        if not self.accept(symbol):
            raise self.scanner.error(wanted or f"`{symbol}`")

    def formula(self, tree: Formula | Expression) -> Formula:
        if isinstance(tree, Expression):
            raise self.scanner.error("a comparison such as `=` or `<=`")
        return tree

    def numeric(self, tree: Formula | Expression, start: Place) -> Expression:
        if not isinstance(tree, Expression):
            raise InputError("expected a number, found a constraint", self.scanner.since(start))
        return tree

    def expression(self, rule: Callable[[], Formula | Expression]) -> Expression:
        start = self.scanner.next.place
        return self.numeric(rule(), start)

    def connected(self, level: int = 0) -> Formula | Expression:
        if level == len(_CONNECTIVES):
            return self.negation()
        word, first = _CONNECTIVES[level], self.connected(level + 1)
        if self.symbol != word:
            return first
        parts = [self.formula(first)]
        while self.symbol == word:
            if self.take() == "," and self.symbol == "}":
                break
            parts.append(self.formula(self.connected(level + 1)))
        if word == "implies":
            parts[:-1] = map(Not, parts[:-1])
        return (And if word in (",", "and") else Or)(tuple(parts))

    def negation(self) -> Formula | Expression:
        written = []
        while self.symbol == "not":
            written.append(self.scanner.next.text)
            self.take()
        # C reads `!x < 1` as `(!x) < 1`, and `!(x) < 1` too.
        if "!" in written:
            if self.symbol != "(":
                place = self.scanner.next.place
                raise InputError("`!` needs parentheses around what it negates", place)
            tree: Formula | Expression = self.formula(self.primary())
        else:
            tree = self.chain()
        if not written:
            return tree
        return Not(self.formula(tree)) if len(written) % 2 else self.formula(tree)

    def chain(self) -> Formula | Expression:
        start, left = self.scanner.next.place, self.sum()
        if self.symbol == ":":
            return self.interval(self.numeric(left, start))
        links: list[Formula] = []
        while self.symbol in RELATIONS:
            link = Comparison(
                left=self.numeric(left, start),
                relation=self.take(),
                right=self.expression(self.sum),
            )
            links.append(link)
            left = link.right
        return left if not links else links[0] if len(links) == 1 else And(tuple(links))

    def interval(self, value: Expression) -> Formula:
        scanner = self.scanner
        self.take()
        start = scanner.next.place
        # `x: int` says nothing, but it mentions x.
        anything = Comparison("=", value, value)
        if self.accept("int"):
            return anything
        if not self.accept("["):
            only = self.bound("", "an integer, an interval such as [0, 9], or int")
            return Comparison("=", value, only or value)
        low = self.bound("-", "an integer or -inf")
        self.expect(",")
        high = self.bound("+", "an integer or inf")
        self.accept(",")
        self.expect("]")
        if low and high and low.value > high.value:
            raise InputError("the lower bound is above the upper one", scanner.since(start))
        sides = ((">=", low), ("<=", high))
        return And(tuple(Comparison(r, value, n) for r, n in sides if n) or (anything,))

    def bound(self, infinite: str, wanted: str) -> Number | None:
        """None for the infinity whose sign is `infinite`."""
        start = self.scanner.next.place
        sign = self.take() if self.symbol in ("-", "+") else "+"
        if self.symbol == "inf" and sign == infinite:
            self.take()
            return None
        if self.scanner.next.kind != "integer":
            raise self.scanner.error(wanted)
        if not isinstance(size := self.numeral(), Number):
            raise InputError(f"expected {wanted}", self.scanner.since(start))
        return Number(-size.value if sign == "-" else size.value, self.scanner.since(start))

    def sum(self) -> Formula | Expression:
        return self.operations(("+", "-"), self.product)

    def product(self) -> Formula | Expression:
        return self.operations(("*", "/", "%", "mod"), self.signed)

    def operations(
        self, symbols: Sequence[str], operand: Callable[[], Formula | Expression]
    ) -> Formula | Expression:
        start, first = self.scanner.next.place, operand()
        if self.symbol not in symbols:
            return first
        first, steps = self.numeric(first, start), []
        while self.symbol in symbols:
            steps.append((self.take(), self.expression(operand)))
        return Arithmetic(first, tuple(steps), self.scanner.since(start))

    def signed(self) -> Formula | Expression:
        start, negative = self.scanner.next.place, False
        while self.symbol in ("-", "+"):
            negative ^= self.take() == "-"
        if not negative:
            return self.primary()
        size, place = self.expression(self.primary), self.scanner.since(start)
        if isinstance(size, Number):
            return Number(-size.value, place)
        return Arithmetic(Number(0, start), (("-", size),), place)

    def primary(self) -> Formula | Expression:
        scanner = self.scanner
        kind, text, place = scanner.next
        if kind == "integer":
            return self.numeral()
        if kind == "string":
            try:
                name = read_string(self.take())
            except ValueError as error:
                raise InputError(str(error), place) from None
            if not name:
                raise InputError("a name cannot be empty", place)
            return Variable(name, place)
        if kind == "name" and text not in KEYWORDS:
            return Variable(self.take(), place)
        if text not in ("true", "false", "(", "floor"):
            hint = {"/": "; floor(a / b) rounds down", "*": "; write a power as a * a"}.get(
                text, ""
            )
            raise InputError(scanner.error("a name, a number or `(`").message + hint, place)
        if self.take() in ("true", "false"):
            return TRUE if text == "true" else FALSE
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise InputError(f"parentheses may be nested at most {MAX_NESTING} deep", place)
        inner = self.quotient(place) if text == "floor" else self.connected()
        self.expect(")")
        self.depth -= 1
        return inner

    def quotient(self, start: Place) -> Expression:
        self.expect("(")
        dividend = self.expression(self.signed)
        self.expect("/", "`/`, as in floor((x + 1) / 2)")
        divisor = self.expression(self.signed)
        return Arithmetic(dividend, (("floor", divisor),), self.scanner.since(start))

    def numeral(self) -> Expression:
        place, text = self.scanner.next.place, self.take()
        try:
            if self.numerals and (own := self.numerals(text)) is not None:
                return Number(own, place)
            match = _NUMERAL.fullmatch(text)
            if not match or (match[2] and not _is_factor(match[2], text)):
                raise ValueError(
                    f"`{text[:40]}` is no decimal integer; write a number in digits alone, "
                    "and a product with `*`"
                )
            factor = Number(read_integer(match[1]), place)
        except ValueError as error:
            raise InputError(str(error), place) from None
        if not match[2]:
            return factor
        # `x / 2y` is `x / (2 * y)` to some readers and `(x / 2) * y` to others; it is the first.
        return Arithmetic(factor, (("*", Variable(match[2], place)),), place)
