"""The reader of constructor notation: `seq(asn("x", const(1)), skip)`."""

from __future__ import annotations

from typing import Any

from fixpoint.loading.builder import Builder, Lexeme
from rules.terms import Term
from rules.text.errors import InputError, counted
from rules.text.notation import read_value
from rules.text.places import Place
from rules.text.scanner import REFERENCE, Scanner, Token, token_pattern

_TOKENS = token_pattern("( ) [ ] { } ,", reference=REFERENCE)


def read_constructors(where: Place, builder: Builder) -> Term:
    scanner = Scanner(where, _TOKENS)
    # Each constructor whose bracket is open, with the sorts of its arguments and those read.
    stack: list[tuple[Token, tuple[str, ...], list[Any]]] = []
    while True:
        sort = stack[-1][1][len(stack[-1][2])] if stack else None
        if sort and sort not in builder.semantics.program_sort:
            value = _base_term(scanner, sort, builder)
        elif scanner.next.kind == "reference" and builder.references:
            token = scanner.take()
            value = builder.references(token.text, token.place)
        else:
            token = scanner.expect_kind("name", f"a constructor of {sort or 'the language'}")
            if sorts := builder.signature(token.text, token.place):
                _punctuation(scanner, "(", token, sorts)
                stack.append((token, sorts, []))
                continue
            if scanner.accept("("):
                _punctuation(scanner, ")", token, sorts)
            value = builder.term(token.text, (), scanner.since(token.place))
        while stack:
            token, sorts, args = stack[-1]
            args.append(value)
            if len(args) < len(sorts):
                _punctuation(scanner, ",", token, sorts)
                break
            _punctuation(scanner, ")", token, sorts)
            stack.pop()
            value = builder.term(token.text, args, scanner.since(token.place))
        else:
            scanner.expect_kind("end", "the end of the term")
            return builder.expect(value, None, where)


def _punctuation(scanner: Scanner, symbol: str, name: Token, sorts: tuple[str, ...]) -> None:
    if not scanner.accept(symbol):
        raise scanner.error(f"`{symbol}`, as {name.text} has {counted(len(sorts), 'argument')}")


def _base_term(scanner: Scanner, sort: str, builder: Builder) -> Any:
    """All up to the next comma or bracket of the constructor, so any notation fits."""
    first, depth = scanner.next, 0
    while scanner.next.kind != "end" and (depth or scanner.next.text not in (",", ")")):
        if scanner.next.text == "\ufffd":
            raise scanner.error(f"a base term of sort {sort}")
        text = scanner.take().text
        depth += (text in ("(", "[", "{")) - (text in (")", "]", "}"))
    if scanner.next is first:
        raise scanner.error(f"a base term of sort {sort}")
    place = scanner.since(first.place)
    value = builder.base_term(sort, Lexeme(place.text, place), first.kind != "string")
    if value != place.text or first.place == place:
        return value
    if builder.module.get(f"read_{sort}"):
        return value
    if first.text in ("[", "{"):
        return read_value(place)
    mend = "put text in double quotes"
    if first.kind == "integer":
        mend = f"a number is an integer in decimal, unless the module defines read_{sort}"
    raise InputError(f"expected a base term of sort {sort}; {mend}", place)
