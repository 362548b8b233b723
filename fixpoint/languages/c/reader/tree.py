"""pycparser's tree of some tokens, with the place of each node."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from pycparser import c_ast, c_lexer, c_parser

from rules.text.errors import InputError
from rules.text.places import Place

from .tokens import Token, outside, partners, spanning

Node = Any  # pycparser has no types.

_ENDS_IN_SEMICOLON = (c_ast.DoWhile, c_ast.Return, c_ast.Break, c_ast.Continue, c_ast.Goto)
_LABELS = (c_ast.Label, c_ast.Case, c_ast.Default)
# The types of headers that are not read, which pycparser would take for a syntax error.
_FOREIGN_TYPE = re.compile(r"\w+_t|bool|FILE")


def descendants(node: Node) -> Iterator[Node]:
    """A node and all below it, in the order of the text."""
    pending = [node]
    while pending:
        yield (top := pending.pop())
        pending += reversed([*top])


class _Lexer(c_lexer.CLexer):  # type: ignore[misc, unused-ignore]
    """Notes how far it has read, as some of pycparser's errors have no line."""

    def token(self) -> Any:
        if (token := super().token()) is not None:
            self.reached = token.lineno
        return token


class Tree:
    """pycparser is given one token to a line, so the line of a node is the number of a token."""

    def __init__(self, tokens: Sequence[Token]) -> None:
        self.tokens = tokens
        self._partners = partners(tokens)
        self._extents: dict[Node, tuple[int, int]] = {}
        for token in tokens:
            if token.text[0] == "#":
                raise InputError("a directive must start its line", token.place)
        parser = c_parser.CParser(lexer=_Lexer)
        try:
            self.root: Node = parser.parse("\n".join(t.text for t in tokens), "c")
        except c_parser.ParseError as error:
            raise self._syntax_error(str(error), getattr(parser.clex, "reached", 1)) from None
        for node in self.root.ext:
            if isinstance(node, c_ast.FuncDef) and not isinstance(node.decl.type, c_ast.FuncDecl):
                raise InputError("only a function can have a body", self.place(node.decl))
            if isinstance(node, c_ast.FuncDef) and node.param_decls and node.decl.type.args:
                # In `int f(a) char a; { ... }`, the types follow the list of names.
                typed, listed = {d.name: d for d in node.param_decls}, node.decl.type.args.params
                listed[:] = [typed.get(getattr(name, "name", None), name) for name in listed]

    def _syntax_error(self, message: str, reached: int) -> InputError:
        match = re.match(r"c:(\d+)(?::\d+)?: ", message)
        at = min(int(match[1]) if match else reached, len(self.tokens)) - 1
        token = self.tokens[at]
        for near in self.tokens[max(0, at - 1) : at + 1]:
            if _FOREIGN_TYPE.fullmatch(near.text):
                return outside(f"the type `{near.text}`", near.place)
        return InputError(f"C's syntax does not allow `{token.text[:40]}` here", token.place)

    def place(self, node: Node, statement: bool = False) -> Place:
        first, last = self._statement(node) if statement else self._extent(node)
        return spanning(self.tokens[first].place, self.tokens[last].place)

    def _statement(self, node: Node) -> tuple[int, int]:
        """An expression that stands as a statement takes in its parentheses and semicolon."""
        first, last = self._enclosed(node)
        closed = self.tokens[last].text in (";", "}") or self.tokens[last + 1].text != ";"
        return first, last + (not closed)

    def _enclosed(self, node: Node) -> tuple[int, int]:
        first, last = self._extent(node)
        while self._partners.get(first - 1) == last + 1 and self.tokens[first - 1].text == "(":
            first, last = first - 1, last + 1
        return first, last

    def _extent(self, node: Node) -> tuple[int, int]:
        if node in self._extents:
            return self._extents[node]
        marks = [node.coord.line - 1] if node.coord and node.coord.line else []
        if isinstance(node, c_ast.Compound):
            marks.append(self._partners.get(marks[0], marks[0]))
        else:
            for child in node:
                marks += self._enclosed(child) if child.coord else ()
        first, last = min(marks, default=0), max(marks, default=0)
        if isinstance(node, c_ast.FuncCall) and not node.args:
            last = self._partners.get(last + 1, last)
        elif isinstance(node, c_ast.UnaryOp):
            if node.op in ("p++", "p--"):
                last += 1
            elif first == self._enclosed(node.expr)[0]:
                first -= 1
        elif isinstance(node, (*_ENDS_IN_SEMICOLON, c_ast.If, c_ast.While, c_ast.For, *_LABELS)):
            last += isinstance(node, c_ast.Goto)
            ended = self.tokens[last].text in (";", "}")
            last += not ended and self.tokens[last + 1].text == ";"
        self._extents[node] = first, last
        return first, last
