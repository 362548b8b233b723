"""A language's Lark grammar: LALR, with aliases that name constructors."""

from __future__ import annotations

import re
from bisect import bisect_right
from collections.abc import Callable
from typing import Any

from lark import Lark, Token, Tree
from lark.exceptions import LarkError, UnexpectedInput, UnexpectedToken
from lark.lexer import PatternStr

from fixpoint.loading.builder import REFERENCE, Builder, Lexeme
from fixpoint.loading.module import Module
from rules.skeletons import SkeletalSemantics
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.files import unexpected
from rules.text.places import Place, Source
from rules.text.scanner import STRING

_REFERENCES = re.compile(rf"{STRING}|#[^\n]*|({REFERENCE})")


class Grammar:
    """Its start symbols are `start`, and the rules that are named after program sorts."""

    def __init__(self, source: Source, semantics: SkeletalSemantics, module: Module) -> None:
        self.source, self.semantics, self.module = source, semantics, module
        defined = re.findall(r"^[ \t]*[?!]*(\w+)(?:\.-?\d+)?[ \t]*:", source.text, re.MULTILINE)
        self.starts = [name for name in ("start", *semantics.program_sort) if name in defined]
        if not self.starts:
            raise InputError("the grammar has no rule called start", source.at(0))
        try:
            self.lark = Lark(
                source.text,
                parser="lalr",
                start=self.starts,
                propagate_positions=True,
                maybe_placeholders=False,
                source_path=source.name,
            )
        except (LarkError, re.error, OSError, RecursionError, ValueError, AssertionError) as error:
            raise _grammar_error(error, source) from None

    def read(self, where: Place, builder: Builder, show: Callable[[Term], str]) -> Term:
        text = _Text(where, builder, show)
        errors = []
        for start in self.starts:
            try:
                tree = self.lark.parse(text.text, start)
            except UnexpectedInput as error:
                errors.append(self._syntax_error(error, text))
            else:
                return text.finish(builder.expect(self._build(tree, text, builder), None, where))
        # A program is meant to be what `start` describes; a term in a proof may be of any sort.
        if builder.references is None:
            raise errors[0]
        raise max(errors, key=lambda error: error.place.start if error.place else 0)

    def _build(self, root: Tree[Token], text: _Text, builder: Builder) -> Any:
        values: list[Any] = []
        stack: list[Any] = [root]
        while stack:
            node = stack.pop()
            if type(node) is Tree:
                # The children go now, so that a large tree is freed as its term is built.
                stack += [(node, len(values)), *reversed(node.children)]
                node.children = []
            elif type(node) is Token:
                values.append(Lexeme(str(node), text.place(node.start_pos, node.end_pos)))
            else:
                tree, first = node
                span = (0, 0) if tree.meta.empty else (tree.meta.start_pos, tree.meta.end_pos)
                value = self._node(str(tree.data), values[first:], text.place(*span), builder)
                values[first:] = [text.fill(value, span) if text.holes else value]
        return values[0]

    def _node(self, name: str, children: list[Any], place: Place, builder: Builder) -> Any:
        if self.module.get(f"build_{name}"):
            given = [child.text if type(child) is Lexeme else child for child in children]
            built = self.module.call(f"build_{name}", *given, place=place)
            return _placed(built, place, builder) if type(built) is Term else built
        if name in self.semantics.constructor:
            try:
                return builder.term(name, children, place)
            except InputError:
                from fixpoint.loading.grammar_check import grammar_errors

                # The program may be right, and the grammar wrong.
                if error := next(grammar_errors(self), None):
                    raise error from None
                raise
        if len(children) == 1:
            return children[0]
        raise InputError(
            f"the rule {name} of {self.source.name} matched this with {len(children)} parts, but "
            f"names no constructor: add `-> constructor` to it, or define build_{name}",
            place,
        )

    def _syntax_error(self, error: UnexpectedInput, text: _Text) -> InputError:
        parser = getattr(error, "interactive_parser", None)
        names = parser.accepts() if parser else getattr(error, "allowed", None) or ()
        wanted = sorted({self.describe(name) for name in names})
        choices = " or ".join(filter(None, (", ".join(wanted[:-1]), *wanted[-1:])))
        if isinstance(error, UnexpectedToken):
            token = error.token
            if token.type == "$END":
                place = text.place(token.end_pos or 0, token.end_pos or 0)
                return InputError(f"expected {choices}, found the end of the text", place)
            start, found = token.start_pos or 0, str(token)
        else:
            start = error.pos_in_stream or 0
            word = re.compile(r"\w+").match(text.text, start)
            if word is None:
                message = f"{unexpected(text.text[start])}; expected {choices}"
                return InputError(message, text.place(start, start + 1))
            found = word[0]
        place = text.place(start, start + len(found))
        return InputError(f"expected {choices}, found `{found[:40]}`", place)

    def describe(self, terminal: str) -> str:
        if terminal == "$END":
            return "the end"
        pattern = self.lark.get_terminal(terminal).pattern
        if isinstance(pattern, PatternStr) or terminal.startswith("__"):
            return f"`{pattern.value}`"
        name = terminal.lower().strip("_").replace("_", " ")
        return f"{'an' if name[:1] in 'aeio' else 'a'} {name}"


def _placed(term: Term, place: Place, builder: Builder) -> Term:
    """Check the terms that sugar has added, and give them the place of the sugar."""
    stack = [term]
    while stack:
        part = stack.pop()
        if part.place is None:
            part.place = place
            sorts = builder.signature(part.constructor, place)
            builder.term(part.constructor, part.args, place)
            programs = builder.semantics.program_sort
            stack += [a for a, sort in zip(part.args, sorts, strict=True) if sort in programs]
    return term


def _grammar_error(error: Exception, source: Source) -> InputError:
    message = str(error).strip()
    place = source.at(0)
    if at := re.search(r"line (\d+),? col(?:umn)? (\d+)", message):
        line = min(int(at[1]), len(source.line_starts))
        place = source.at(min(source.line_starts[line - 1] + int(at[2]) - 1, len(source.text)))
        message = message.partition("\n")[0]
    elif name := re.search(r"'(\w+)'|<(\w+)", message):
        place = source.at(0, len(source.text)).word(name[1] or name[2])
    return InputError(f"the grammar cannot be used: {message}", place)


class _Text:
    """The text to parse. A grammar knows no `$t`, so a small term of its sort stands in."""

    def __init__(self, where: Place, builder: Builder, show: Callable[[Term], str]) -> None:
        self.where, self.builder = where, builder
        self.holes: dict[tuple[int, int], tuple[Term, Place]] = {}
        # From each of `starts` in the text on, add the shift beside it to get into the source.
        self.starts, self.shifts = [0], [where.start]
        self.text, taken = "", where.start
        if builder.references:
            for match in _REFERENCES.finditer(where.source.text, where.start, where.end):
                if match[1]:
                    place = where.source.at(*match.span())
                    term = builder.references(match[1], place)
                    self.text += where.source.text[taken : place.start]
                    start, taken = len(self.text), place.end
                    self.text += self._stand_in(term, show)
                    self.holes[start, len(self.text)] = term, place
                    self.starts.append(len(self.text))
                    self.shifts.append(taken - len(self.text))
        self.text += where.source.text[taken : where.end]

    def _sort(self, term: Any) -> str | None:
        found = type(term) is Term and self.builder.semantics.constructor.get(term.constructor)
        return found.sort if found else None

    def _stand_in(self, term: Term, show: Callable[[Term], str]) -> str:
        sort = self._sort(term)
        while inner := [arg for arg in term.args if self._sort(arg) == sort]:
            term = inner[0]
        written = term.place.text if term.place else ""
        plain = not written or "$" in written or written.startswith(f"{term.constructor}(")
        return show(term) if plain or not written[0].isalnum() else written

    def place(self, start: int | None, end: int | None) -> Place:
        start, end = start or 0, end or 0
        if not self.holes and len(self.starts) == 1:
            return Place(self.where.source, start + self.shifts[0], end + self.shifts[0])
        first, last = (at + self.shifts[bisect_right(self.starts, at) - 1] for at in (start, end))
        return Place(self.where.source, min(first, self.where.end), min(last, self.where.end))

    def fill(self, value: Any, span: tuple[int, int]) -> Any:
        if span in self.holes and self._sort(value) == self._sort(self.holes[span][0]):
            return self.holes.pop(span)[0]
        return value

    def finish(self, term: Term) -> Term:
        for _, place in self.holes.values():
            raise InputError(f"{place.text} does not fit here; try it in brackets", place)
        return term
