"""From the text of a program to its term."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence, Set
from contextlib import contextmanager, suppress

from pycparser import c_ast

from rules.terms import Term
from rules.text.errors import InputError
from rules.text.places import Source

from ..syntax import OVERFLOW
from . import helpers
from .expressions import Expressions, is_condition
from .extensions import without_extensions, without_idle
from .files import File
from .models import DIRECTIVES, MODELS, Model
from .operators import NeedsSteps
from .preprocessor import FROM_HEADER, Preprocessor
from .scopes import Scopes
from .statements import Statements
from .tokens import Token, partners
from .tree import Tree
from .unit import Foresight, Unit

# pycparser recurses. These many frames read a thousand levels of nesting and more.
_FRAMES = 20_000
_CONTROL = ("if", "while", "for", "switch")


@contextmanager
def _deep_stack(source: Source) -> Iterator[None]:
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(before + _FRAMES)
    try:
        yield
    except RecursionError:
        raise InputError(f"{source.name} is nested too deeply to be read as C") from None
    finally:
        sys.setrecursionlimit(before)


def read_program(source: Source, variants: Set[str]) -> Term:
    """A file with `main`; or statements alone, whose undeclared variables are the start state's."""
    if len(models := [model for name, model in MODELS.items() if name in variants]) > 1:
        raise InputError(f"choose one data model: {' or '.join(MODELS)}")
    model, checked = (models or [*MODELS.values()])[0], OVERFLOW in variants
    with _deep_stack(source):
        preprocessor = Preprocessor(model, _holds)
        tokens = preprocessor.program(source)
        whole = _defines_function(tokens)
        tokens = without_extensions(without_idle(tokens) if whole else tokens)
        helpers.check_macros(preprocessor.own)
        if all(token.hidden == FROM_HEADER for token in tokens):
            raise InputError(f"{source.name} holds no program")
        if whole:
            tree = Tree(tokens)
            helpers.check_assert(tree, "assert.h" in preprocessor.standard)
            return _read(tree, model, checked, whole=True)
        bare = tokens[-1].text not in (";", "}")
        tree = _around("int main ( ) {", tokens, "; }" if bare else "}")
        found = _bare(tree, model, checked) if bare else None
        return found or _read(tree, model, checked, whole=False)


def _around(before: str, tokens: Sequence[Token], after: str) -> Tree:
    partners(tokens)
    first = (Token(text, tokens[0].place) for text in before.split())
    return Tree([*first, *tokens, *(Token(text, tokens[-1].place) for text in after.split())])


def _holds(tokens: Sequence[Token]) -> bool:
    """The condition of an `#if`."""
    tree = _around("int condition = (", tokens, ") ;")
    reader = Expressions(Unit(tree, DIRECTIVES), Scopes({}, set(), None))
    return reader.evaluate(tree.root.ext[0].init) != 0


def _defines_function(tokens: Sequence[Token]) -> bool:
    closers = partners(tokens)
    return any(
        tokens[at - 1].text == "main"
        or (
            end + 1 in closers
            and tokens[end + 1].text == "{"
            and tokens[at - 1].text not in _CONTROL
        )
        for at, end in closers.items()
        if at and tokens[at].text == "(" and tokens[at - 1].text.isidentifier()
    )


def _bare(tree: Tree, model: Model, checked: bool) -> Term | None:
    """An expression without a semicolon is a term of its own sort, if it stays in one piece."""
    reader = Statements(Unit(tree, model, checked), Scopes({}, set(), set()))
    with suppress(NeedsSteps):
        match tree.root.ext[0].body.block_items:
            case [node] if is_condition(node):
                return reader.condition(node)
            case [c_ast.ID() | c_ast.Constant() | c_ast.BinaryOp() as node]:
                return reader.exact(reader.value(node))
    return None


def _read(tree: Tree, model: Model, checked: bool, whole: bool) -> Term:
    def reading(foresight: Foresight) -> tuple[Term, Foresight]:
        return File(Unit(tree, model, checked, foresight), None if whole else set()).read()

    term, found = reading(Foresight())
    return term if found == Foresight() else reading(found)[0]
