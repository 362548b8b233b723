"""Text to terms, by a grammar."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import Any

from lark import Token, Tree
from lark.exceptions import UnexpectedInput, UnexpectedToken

from fixpoint.loading.builder import Builder, Lexeme, reach
from fixpoint.loading.grammar.checking import grammar_errors
from fixpoint.loading.grammar.forms import Grammar
from fixpoint.loading.grammar.indentation import BadIndentation
from fixpoint.loading.splicing import Spliced, occurrences
from fixpoint.loading.unknowns import pattern_of
from rules.terms import Term
from rules.text.errors import InputError, either
from rules.text.files import as_written, plain_spaces, unexpected
from rules.text.places import Place
from rules.text.scanner import REFERENCE

Show = Callable[[Term], str]


def read_by_grammar(
    grammar: Grammar, where: Place, builder: Builder, sort: str | None, show: Show
) -> Term:
    text = _Text(where, builder, show)
    errors = []
    for start in sorted(grammar.starts, key=lambda start: start != sort):
        try:
            tree = _parse(grammar, text, start)
        except InputError as error:
            errors.append(error)
        else:
            return text.finish(builder.expect(_build(grammar, tree, text, builder), sort, where))
    # A program is meant to be what `start` describes; a term in a proof may be of any sort.
    raise errors[0] if not (builder.references or sort) else max(errors, key=reach)


def _parse(grammar: Grammar, text: _Text, start: str) -> Tree[Token]:
    errors: list[InputError] = []
    for variant, leading in _variants(grammar, plain_spaces(text.text)):
        if grammar.blocks:
            grammar.blocks.begin(variant, leading)
        try:
            return grammar.lark.parse(variant, start)
        except BadIndentation as error:
            raise InputError(str(error), text.place(error.position, error.position + 1)) from None
        except UnexpectedInput as error:
            errors.append(_syntax_error(grammar, error, text))
            source, first, last = errors[-1].place or text.where
            if (
                source.text[text.where.start : first].strip()
                and source.text[last : text.where.end].strip()
            ):
                break  # The fault is at neither end of the text.
    raise max(errors, key=reach)


def _variants(grammar: Grammar, text: str) -> Iterator[tuple[str, bool]]:
    """Where line ends are tokens, one more or less at either end of a text must not matter."""
    ended = text if text.endswith("\n") else text + "\n"
    if grammar.blocks:
        yield from ((ended, False), (text.rstrip(), False), (ended, True))
        return
    yield text, False
    if grammar.has_line_ends:
        start = len(text) - len(text.lstrip())
        # Spaces keep the places right.
        for head in dict.fromkeys([text[:start], " " * start]):
            yield from ((head + rest, False) for rest in (ended[start:], text[start:].rstrip()))


def _build(grammar: Grammar, root: Tree[Token], text: _Text, builder: Builder) -> Any:
    values: list[Any] = []
    stack: list[Any] = [root]
    while stack:
        node = stack.pop()
        if type(node) is Tree:
            # The children go now, so that a large tree is freed as its term is built.
            stack += [(node, len(values)), *reversed(node.children)]
            node.children = []
        elif type(node) is Token:
            place = text.place(node.start_pos or 0, node.end_pos or 0)
            values.append(Lexeme(as_written(str(node), place), place))
        else:
            tree, first = node
            span = (0, 0) if tree.meta.empty else (tree.meta.start_pos, tree.meta.end_pos)
            value = _node(grammar, str(tree.data), values[first:], text.place(*span), builder)
            values[first:] = [text.fill(value, span) if text.holes else value]
    return values[0]


def _node(grammar: Grammar, name: str, children: list[Any], place: Place, builder: Builder) -> Any:
    form = grammar.form_of(name, len(children))
    if form.is_sugar:
        return builder.sugar(f"build_{form.name}", children, place)
    try:
        if form.constructor:
            return builder.term(form.constructor, children, place)
        if form.rule.alias and grammar.typed:
            raise InputError(f"{form.name} is not a constructor", place)
        return children[0] if len(children) == 1 else builder.loose(form.name, children, place)
    except InputError as error:
        # The program may be right, and the grammar wrong.
        raise next(iter(grammar_errors(grammar)), error) from None


def _syntax_error(grammar: Grammar, error: UnexpectedInput, text: _Text) -> InputError:
    parser = getattr(error, "interactive_parser", None)
    names = parser.accepts() if parser else getattr(error, "allowed", None) or ()
    choices = either(sorted({grammar.describe(name) for name in names}))
    if isinstance(error, UnexpectedToken):
        token = error.token
        start, found = token.start_pos or 0, str(token)
        if token.type == "$END":
            place = text.place(token.end_pos or 0, token.end_pos or 0)
            return InputError(f"expected {choices}, found the end of the text", place)
        if grammar.blocks and not found.strip():
            found = grammar.describe(token.type)
            return InputError(f"expected {choices}, found {found}", text.place(start, start))
    else:
        start = error.pos_in_stream or 0
        word = re.compile(r"\w+").match(text.text, start)
        if word is None:
            message = f"{unexpected((text.text + chr(10))[start])}; expected {choices}"
            return InputError(message, text.place(start, start + 1))
        found = word[0]
    place = text.place(start, start + len(found))
    shown = f"`{found[:40]}`" if found.strip() or "\n" not in found else "the end of the line"
    return InputError(f"expected {choices}, found {shown}", place)


class _Text(Spliced):
    """The text to parse. A grammar knows no `$t`, so a small term of its sort stands in."""

    def __init__(self, where: Place, builder: Builder, show: Show) -> None:
        self.builder = builder
        terms = {}
        if references := builder.references:
            terms = {at: references(at.text, at) for at in occurrences(REFERENCE, where)}
        super().__init__(where, ((at, self._stand_in(term, show)) for at, term in terms.items()))
        self.holes = {span: (terms[at], at) for span, at in self.spans.items()}

    def _sort(self, term: Any) -> str | None:
        found = type(term) is Term and self.builder.semantics.constructor.get(term.constructor)
        return found.sort if found else None

    def _stand_in(self, term: Term, show: Show) -> str:
        sort = self._sort(term)
        while inner := [arg for arg in term.args if self._sort(arg) == sort]:
            term = inner[0]
        written = term.place.text if term.place else ""
        name = term.constructor
        plain = "$" in written or written.startswith(name if name[0].isupper() else f"{name}(")
        text = show(term) if plain or not written[:1].isalnum() else written
        return re.sub(pattern_of(self.builder.unknowns), "1", text)

    def fill(self, value: Any, span: tuple[int, int]) -> Any:
        if span in self.holes and self._sort(value) == self._sort(self.holes[span][0]):
            return self.holes.pop(span)[0]
        return value

    def finish(self, term: Term) -> Term:
        for _, place in self.holes.values():
            raise InputError(f"{place.text} does not fit here; try it in brackets", place)
        return term
