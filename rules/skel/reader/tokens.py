"""The tokens of Skel, after comments and the preprocessor's lines."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from rules.text.errors import InputError
from rules.text.files import read_source
from rules.text.places import Place, Source
from rules.text.scanner import NAME, NO_COMMENT, REFERENCE, STRING, Scanner, Token, token_pattern

KEYWORDS = frozenset({"type", "val", "let", "in", "match", "with", "branch", "or", "end"})
# The bounds of abstract base terms, in the terms of proofs.
INFINITIES = ("∞", "-∞", "-inf")

_QUALIFIED = rf"(?:{NAME}::)?(?!λ){NAME}"
_SYMBOLS = "( ) < > , : := = ; | . -> → <- ← \\ λ { } [ ]"
# Any sign that Skel has no other use for may name a binder: `@`, `⊤`, `⊛`, `§` and so on.
_SIGN = r"(?![→←∞−])[@?!%$&^~+*/¡-©¬®-±¶·¿×÷†-‧‰-⁞℘↑-⯿\U0001F300-\U0001FAFF]"
_KINDS = {
    "remark": r"\(\*",
    "directive": r"\#[ \t]*\w*",
    "binder": rf"%{_QUALIFIED}|(?:{_SIGN})+[\w']*",
    "name": _QUALIFIED,
    # Taken whole, or `1.5` would be a projection and `0x10` an application. `p.1.2` is neither.
    "numeral": r"(?<!\.)-?[0-9]++(?:[\w']|[.-][0-9])(?:[\w']|[.-][0-9])*",
}
_IN_FILES = token_pattern(_SYMBOLS, NO_COMMENT, **_KINDS)
_IN_PROGRAMS = token_pattern(
    " ".join([_SYMBOLS, *INFINITIES]),
    reference=REFERENCE,
    quotation=rf"`(?:{STRING}|[^`])*+`",
    **_KINDS,
)
_BRACKET = re.compile(r"\(\*|\*\)")
_ARGUMENT = re.compile(r'[ \t]*(?:"([^"\n]*)"|<([^>\n]*)>|(\w*))')
_LINE_ENDS = re.compile(r"[ \t]*(?:\n|\(\*|\Z)")
_SPELLINGS = {"→": "->", "←": "<-", "λ": "\\"}


class _Tokens(Scanner):
    """Comments nest, which no pattern can say, and a directive takes its argument with it."""

    def _scan(self, start: int) -> Token:
        kind, text, place = super()._scan(start)
        while kind == "remark":
            kind, text, place = super()._scan(_after_comment(place, self.where.end))
        if kind == "directive" and (argument := _ARGUMENT.match(place.source.text, place.end)):
            text, place = text[1:].strip(), place.source.at(place.start, argument.end())
        elif kind == "name" and text in KEYWORDS:
            kind = "keyword"
        return Token(kind, _SPELLINGS.get(text, text), place)

    def __iter__(self) -> Iterator[Token]:
        while self.next.kind != "end":
            yield self.take()
        yield self.next


def _after_comment(opening: Place, end: int) -> int:
    depth = 1
    for bracket in _BRACKET.finditer(opening.source.text, opening.end, end):
        depth += 1 if bracket[0] == "(*" else -1
        if not depth:
            return bracket.end()
    raise InputError("this comment is never closed with `*)`", opening)


def read_beside(name: str, place: Place) -> Source:
    """A file that another one names at `place`."""
    path = Path(place.source.name).parent / name
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"cannot read {path}: it is not a file")
        return read_source(path)
    except (InputError, OSError) as error:
        raise InputError(getattr(error, "message", str(error)), place) from None


def file_tokens(source: Source) -> list[Token]:
    """The tokens of a file and of what it includes. No file is included twice."""
    tokens: list[Token] = []
    included = {Path(source.name).resolve()}
    defined: set[str] = set()
    files = [iter(_Tokens(source, _IN_FILES))]
    conditions: list[tuple[bool, Place]] = []
    skipping = 0  # how many of the conditions are false
    while files:
        token = next(files[-1])
        if token.kind == "end":
            files.pop()
            if not files:
                tokens.append(token)
        elif token.kind != "directive":
            if not skipping:
                tokens.append(token)
        elif token.text in ("ifdef", "ifndef"):
            holds = (_argument(token) in defined) == (token.text == "ifdef")
            conditions.append((holds, token.place))
            skipping += not holds
        elif token.text in ("else", "endif"):
            if not conditions:
                raise InputError(f"#{token.text} has no #ifdef or #ifndef before it", token.place)
            holds, opened = conditions.pop()
            skipping -= not holds
            if token.text == "else":
                conditions.append((not holds, opened))
                skipping += holds
        elif token.text not in ("define", "include"):
            known = "#include, #define NAME, #ifdef, #ifndef, #else and #endif"
            raise InputError(f"the only directives are {known}; a comment is (* … *)", token.place)
        elif skipping:
            continue
        elif token.text == "define":
            if not _LINE_ENDS.match(token.place.source.text, token.place.end):
                raise InputError("a #define with a body is not supported", token.place)
            defined.add(_argument(token))
        else:
            text = read_beside(_argument(token), token.place)
            if (path := Path(text.name).resolve()) not in included:
                included.add(path)
                files.append(iter(_Tokens(text, _IN_FILES)))
    if conditions:
        raise InputError("this condition is never closed with #endif", conditions[-1][1])
    return tokens


def _argument(directive: Token) -> str:
    place = directive.place
    match = _ARGUMENT.match(place.text.partition(directive.text)[2])
    name = match and (match[1] or match[2] or match[3])
    if not name:
        raise InputError(f"#{directive.text} needs a name", place)
    return name


def program_tokens(where: Place) -> list[Token]:
    """The tokens of an expression, where `#` starts a comment as in every program."""
    return list(_Tokens(where, _IN_PROGRAMS))


def names_in(where: Place) -> list[str]:
    """The names, `$t`s and quotations of a text that may be in any syntax, and its first token."""
    names: list[str] = []
    with suppress(InputError):
        for token in _Tokens(where, _IN_PROGRAMS):
            if token.kind in ("name", "reference", "quotation") or not (names or token.text == "("):
                names.append(token.text or " ")
    return names


class Cursor(Scanner):
    """A scanner over a list of tokens, which can look ahead and go back."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens = tokens
        self.seek(0)

    def seek(self, index: int) -> None:
        self.index = index
        self.next = self.tokens[index]
        self.last_end = self.tokens[index - 1].place.end if index else self.next.place.start

    def take(self) -> Token:
        token = self.next
        if token.kind != "end":
            self.seek(self.index + 1)
        return token

    def peek(self, ahead: int = 1) -> Token:
        return self.tokens[min(self.index + ahead, len(self.tokens) - 1)]
