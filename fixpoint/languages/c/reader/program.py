"""C's statements and files as terms of the sort `stat`."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pycparser import c_ast

from rules.terms import Term
from rules.text.errors import InputError
from rules.text.places import Place, Source

from . import helpers
from .expressions import Expressions, foreign, is_condition
from .preprocessor import Preprocessor, Token, outside, spanning
from .scopes import Scopes
from .tree import Node, Tree, partners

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


def read_program(source: Source) -> Term:
    """A file with `main`; or statements alone, whose undeclared variables are the start state's."""
    with _deep_stack(source):
        preprocessor = Preprocessor()
        tokens = helpers.without_extensions(preprocessor.tokens(source))
        helpers.check_macros(preprocessor.defined)
        if not tokens:
            raise InputError(f"{source.name} holds no program")
        if _defines_function(tokens):
            return _Statements(Tree(tokens), set(), None).file()
        return _fragment(tokens)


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


def _fragment(tokens: Sequence[Token]) -> Term:
    bare = tokens[-1].text not in (";", "}")
    tree = Tree(
        [
            *(Token(text, tokens[0].place) for text in ("int", "main", "(", ")", "{")),
            *tokens,
            *(Token(text, tokens[-1].place) for text in (";", "}")[not bare :]),
        ]
    )
    body = tree.root.ext[0].body
    if bare and len(body.block_items) == 1:
        node, reader = body.block_items[0], _Statements(tree, set(), set())
        if is_condition(node):
            return reader.condition(node)
        if isinstance(node, (c_ast.ID, c_ast.Constant, c_ast.BinaryOp)):
            return reader.value(node)
    # The first reading finds the free variables, which no inner block may then be named as.
    free: set[str] = set()
    term = _Statements(tree, set(), free).file()
    return _Statements(tree, set(free), free).file() if free else term


class _Statements(Expressions):
    def __init__(self, tree: Tree, reserved: set[str], free: set[str] | None) -> None:
        super().__init__(tree, Scopes(reserved, free))
        self.loops = 0
        self._labels: Counter[str] = Counter()

    def stat(self, node: Node, constructor: str, *args: Any) -> Term:
        return Term(constructor, args, self.tree.place(node, statement=True))

    def file(self) -> Term:
        items = self.tree.root.ext
        mains = [
            item for item in items if isinstance(item, c_ast.FuncDef) and item.decl.name == "main"
        ]
        for item in items:
            if isinstance(item, c_ast.FuncDef) and item not in mains:
                helpers.check_definition(item, self.tree)
                self.functions[item.decl.name] = item.decl.type.type
        if len(mains) != 1:
            place = self.tree.place(mains[1].decl) if mains else self.tree.tokens[0].place
            raise InputError("a program must define `main` once", place)
        outermost = [
            *items,
            *helpers.parameters(mains[0].decl.type),
            *(mains[0].body.block_items or ()),
        ]
        self.scopes.reserved |= {item.name for item in outermost if isinstance(item, c_ast.Decl)}
        before, parts = [], []
        for item in items:
            if item is mains[0]:
                parts = self._main(item)
            elif not isinstance(item, c_ast.FuncDef):
                # What is declared after main is checked, and main cannot see it.
                before += self._global(item)[: 0 if parts else None]
        return _sequence(before + parts)

    def _main(self, main: Node) -> list[Term]:
        taken, parts = helpers.parameters(main.decl.type), []
        with self.scopes.block():
            for parameter in taken:
                if not isinstance(parameter, c_ast.Decl):
                    raise outside(
                        "a parameter without a name or a type", self.tree.place(main.decl)
                    )
                if all(helpers.type_words(other.type) for other in taken if hasattr(other, "type")):
                    parts += self._declaration(parameter, outermost=True)[1]
                else:
                    self.scopes.bar(parameter.name)
            for item in main.body.block_items or ():
                if isinstance(item, c_ast.Decl):
                    parts += self._declaration(item, outermost=True)[1]
                else:
                    parts.append(self.statement(item))
        return parts or [self.stat(main.body, "skip")]

    def _global(self, node: Node) -> list[Term]:
        if not isinstance(node, c_ast.Decl):
            raise foreign(node, self.tree.place(node))
        name, parts = self._declaration(node, outermost=True, storage=("static", "extern"))
        if name and node.init is None and "extern" not in node.storage:
            return [
                self.stat(
                    node, "eval", self.term(node, "assign", name, self.term(node, "const", 0))
                )
            ]
        return parts

    def _declaration(
        self, node: Node, outermost: bool, storage: Sequence[str] = ("auto", "register")
    ) -> tuple[str | None, list[Term]]:
        """The variable that is declared, if one is, and what gives it its value."""
        place = self.tree.place(node)
        if isinstance(node.type, c_ast.FuncDecl):
            self.functions[node.name] = node.type.type
            return None, []
        for word in node.storage:
            if word not in storage:
                raise outside(f"`{word}` on this variable", place)
        name, boolean, _ = self.scopes.declare(node, place, outermost)
        if node.init is not None:
            value = self.converted(node.init, boolean)
        elif boolean:
            value = self.truth(node, self.nonzero(node, self.term(node, "var", name)))
        else:
            return name, [self.stat(node, "input", name)] if outermost else []
        return name, [self.stat(node, "eval", self.term(node, "assign", name, value))]

    def _block(self, node: Node, items: Sequence[Node], last: Node | None = None) -> Term:
        """Items in a scope of their own; `last` is the loop of a `for` that they start."""
        names, parts = [], []
        with self.scopes.block():
            for item in items:
                if isinstance(item, c_ast.Decl):
                    name, given = self._declaration(item, outermost=False)
                    names += [name] if name else []
                    parts += given
                else:
                    parts.append(self.statement(item))
            if last is not None:
                # The start of a `for` is placed from its keyword, so reports keep its line whole.
                start = self.tree.place(last)
                parts = [Term(p.constructor, p.args, _from(start, p.place)) for p in parts]
                parts.append(self._for(last))
        whole = _sequence(parts) if parts else self.stat(node, "skip")
        for name in reversed(names):
            whole = Term("local", (name, whole), whole.place)
        return whole

    def _body(self, node: Node) -> Term:
        self.loops += 1
        body = self.statement(node)
        self.loops -= 1
        return body

    def _for(self, node: Node) -> Term:
        always = self.nonzero(node, self.term(node, "const", 1))
        condition = always if node.cond is None else self.condition(node.cond)
        if node.next is None:
            return self.stat(node, "while", condition, self._body(node.stmt))
        return self.stat(node, "for", condition, self.value(node.next), self._body(node.stmt))

    def statement(self, node: Node) -> Term:
        match node:
            case c_ast.Compound():
                return self._block(node, node.block_items or ())
            case c_ast.EmptyStatement():
                return self.stat(node, "skip")
            case c_ast.If():
                test, then = self.condition(node.cond), self.statement(node.iftrue)
                if node.iffalse is None:
                    return self.stat(node, "when", test, then)
                return self.stat(node, "if", test, then, self.statement(node.iffalse))
            case c_ast.While():
                return self.stat(node, "while", self.condition(node.cond), self._body(node.stmt))
            case c_ast.DoWhile():
                return self.stat(node, "do", self._body(node.stmt), self.condition(node.cond))
            case c_ast.For():
                first = [] if node.init is None else getattr(node.init, "decls", [node.init])
                return self._block(node, first, node)
            case c_ast.Break() | c_ast.Continue():
                word = type(node).__name__.lower()
                if not self.loops and self.scopes.free is None:
                    raise InputError(f"this `{word}` is in no loop", self.tree.place(node))
                return self.stat(node, word)
            case c_ast.Return():
                value = self.term(node, "const", 0) if node.expr is None else self.value(node.expr)
                return self.stat(node, "return", value)
            case c_ast.Label():
                return self._labelled(node)
            case c_ast.Cast() if helpers.type_words(node.to_type.type) == {"void"}:
                return self.statement(node.expr)
            case c_ast.FuncCall():
                return self._call(node)
        return self.stat(node, "eval", self.value(node))

    def _labelled(self, node: Node) -> Term:
        first = term = self.statement(node.stmt)
        while first.constructor == "seq":
            first = first.args[0]
        # In older benchmarks, to reach this label is itself the error.
        if node.name == "ERROR" and not _always_fails(first):
            what = "a label `ERROR` before anything but `reach_error()` or `assert(0)`"
            raise outside(what, self.tree.place(node))
        return term

    def _call(self, node: Node) -> Term:
        role = self.callee(node)[1]
        if role in (helpers.ANY_INT, helpers.ANY_BOOL):
            return self.stat(node, "eval", self.value(node))
        given = self.arguments(node, int(role not in (helpers.ERROR, helpers.ABORT)))
        if role == helpers.ABORT:
            return self.stat(node, "abort")
        if role == helpers.EXIT:
            return self.stat(node, "return", self.value(given[0]))
        test = (
            self.condition(given[0]) if given else self.nonzero(node, self.term(node, "const", 0))
        )
        if role == helpers.ASSUME:
            return self.stat(node, "assume", test)
        return self.stat(node, "assert", self._label(self.tree.place(node)), test)

    def _label(self, place: Place) -> str:
        """`12:3`, then `12:3:2`: headers and macros can put many assertions at one position."""
        position = f"{place.line}:{place.column}"
        self._labels[position] += 1
        return position if (count := self._labels[position]) == 1 else f"{position}:{count}"


def _always_fails(statement: Term) -> bool:
    if statement.constructor != "assert" or (test := statement.args[1]).constructor != "ne":
        return False
    return all(side.constructor == "const" and side.args[0] == 0 for side in test.args)


def _from(start: Place, place: Place | None) -> Place | None:
    return place and spanning(start._replace(end=start.start), place)


def _sequence(parts: Sequence[Term]) -> Term:
    whole = parts[-1]
    for part in reversed(parts[:-1]):
        place: Place | None = part.place and whole.place and spanning(part.place, whole.place)
        whole = Term("seq", (part, whole), place)
    return whole
