"""Blocks by indentation, for a grammar that says `%declare _INDENT _DEDENT`."""

from __future__ import annotations

import re
from collections.abc import Iterator

from lark import Lark, Token
from lark.indenter import Indenter

from fixpoint.loading.grammar.outline import Outline
from rules.text.errors import InputError

_BRACKETS = {"(": ")", "[": "]", "{": "}"}


class BadIndentation(Exception):
    def __init__(self, message: str, position: int) -> None:
        super().__init__(message)
        self.position = position


class Blocks(Indenter):
    """Lark's indenter, which is told the margin of the next line that holds a token.

    Lark would take it from the line end's own text, and so trip on comments and blank lines.
    `begin` must be called before each text.
    """

    NL_type = INDENT_type = DEDENT_type = ""
    OPEN_PAREN_types: list[str] = []  # noqa: RUF012
    CLOSE_PAREN_types: list[str] = []  # noqa: RUF012
    tab_len = 1

    def __init__(self, lark: Lark, indent: str, dedent: str, line_end: str) -> None:
        super().__init__()
        self.INDENT_type, self.DEDENT_type, self.NL_type = indent, dedent, line_end
        pairs = _joining_brackets(lark, line_end)
        self.OPEN_PAREN_types, self.CLOSE_PAREN_types = [*pairs], [*pairs.values()]
        blanks = [lark.get_terminal(name).pattern.to_regexp() for name in lark.ignore_tokens]
        blanks += [lark.get_terminal(line_end).pattern.to_regexp(), r"\s"]
        self._blank = re.compile(f"(?:{'|'.join(blanks)})*+")
        self.begin("", False)

    def begin(self, text: str, leading: bool) -> None:
        """Blank lines before the first token are a line end only if `leading`."""
        self._text = text
        self._first = self._after_blanks(0)
        self._outermost = self._margin = self._margin_at(self._first)
        self._handled = 0 if leading else self._first

    def _after_blanks(self, start: int) -> int:
        match = self._blank.match(self._text, start)
        return match.end() if match else start

    def _margin_at(self, position: int) -> str:
        line = self._text[self._text.rfind("\n", 0, position) + 1 : position]
        return line[: len(line) - len(line.lstrip(" \t"))]

    def handle_NL(self, token: Token) -> Iterator[Token]:
        start = token.start_pos or 0
        if start < self._handled or self.paren_level:
            return
        self._handled = following = self._after_blanks(start)
        margin = self._outermost if following == len(self._text) else self._margin_at(following)
        if not (margin.startswith(self._margin) or self._margin.startswith(margin)):
            cause = (
                "this line and the one above are indented with a different mix of tabs and spaces"
            )
            raise BadIndentation(cause, following)
        depth, self._margin = len(margin) - len(self._outermost), margin
        if depth < self.indent_level[-1] and depth not in self.indent_level:
            raise BadIndentation("this line is indented unlike any block that is open", following)
        for made in super().handle_NL(token.update(value="\n" + " " * depth)):
            # They have no width, so that the place of a block ends with its last word.
            made.start_pos = made.end_pos = following if made.type == self.INDENT_type else start
            yield made


def blocks_of(lark: Lark, outline: Outline) -> Blocks | None:
    """None if the grammar declares no terminal. Any other than these two could never be read."""
    used = {symbol.name for rule in lark.rules for symbol in rule.expansion}
    declared = [token for token in outline.declared if token.text in used]
    if not declared:
        return None
    names = {
        ("DEDENT" in t.text or "OUTDENT" in t.text or "UNINDENT" in t.text): t for t in declared
    }
    for token in declared:
        if "DENT" not in token.text or len(names) != 2 or token not in names.values():
            raise InputError(
                f"nothing would ever give {token.text}: the only terminals that a grammar can "
                "%declare are the pair _INDENT and _DEDENT",
                token.place,
            )
    ends = line_ends(lark)
    if len(ends) != 1:
        raise InputError(
            "blocks by indentation need one terminal for the end of a line, which is not "
            r"ignored: _NL: /(\n[ \t]*)+/",
            declared[0].place,
        )
    return Blocks(lark, names[False].text, names[True].text, ends[0])


def line_ends(lark: Lark) -> list[str]:
    """The terminals that the parser gets for the end of a line."""
    return [
        terminal.name
        for terminal in lark.terminals
        if terminal.name not in lark.ignore_tokens
        and re.fullmatch(terminal.pattern.to_regexp(), "\n")
    ]


def _joining_brackets(lark: Lark, line_end: str) -> dict[str, str]:
    """The pairs inside which the grammar has no line end. There, as in Python, a line goes on."""
    spanning, size = {line_end}, 0
    while size < (size := len(spanning)):
        spanning |= {r.origin.name for r in lark.rules if spanning & {s.name for s in r.expansion}}
    named = {terminal.pattern.value: terminal.name for terminal in lark.terminals}
    pairs = {named[a]: named[b] for a, b in _BRACKETS.items() if a in named and b in named}
    for rule in lark.rules:
        names = [symbol.name for symbol in rule.expansion]
        for opener, closer in [*pairs.items()]:
            if opener in names or closer in names:
                paired = names.count(opener) == names.count(closer)
                inside = (
                    names[names.index(opener) : -names[::-1].index(closer) - 1] if paired else []
                )
                if not paired or spanning.intersection(inside):
                    del pairs[opener]
    return pairs
