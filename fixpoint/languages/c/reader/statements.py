"""The body of a function as a term of the sort `stat`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

from pycparser import c_ast

from rules.terms import Term
from rules.text.errors import InputError
from rules.text.places import Place

from .definitions import Definitions
from .helpers import Role, names_errors, type_words
from .jumps import Item, caught
from .models import INT, VOID, Type
from .operators import Value
from .scopes import Scopes
from .steps import Prefix, scoped, sequence
from .tokens import outside, spanning
from .tree import Node, descendants
from .unit import Unit

_CASES = (c_ast.Case, c_ast.Default)
_JUMPING = (c_ast.Goto, c_ast.Label, c_ast.Break, c_ast.Continue, c_ast.Return, *_CASES)


@dataclass
class _Switch:
    type: Type
    known: int  # How many variables are known to have a value at each case.
    cases: dict[int | None, tuple[str, Node]] = field(default_factory=dict)


class Statements(Definitions):
    """Those of the function `name`. In `main`, `return` ends the run."""

    def __init__(self, unit: Unit, scopes: Scopes, name: str = "main", result: Type = INT) -> None:
        super().__init__(unit, scopes, name)
        self._result = result
        self._loops = 0
        self._switches: list[_Switch] = []
        self._jumped_to: set[str] = set()
        self._wanted: list[str] = []  # The labels of the jumps so far that nothing has caught.

    def survey(self, body: Node) -> None:
        """Check the labels of a function's body, before it is read."""
        parts, labels = [*descendants(body)], set()
        for label in (part for part in parts if isinstance(part, c_ast.Label)):
            if label.name in labels and any(_jumps_to(part, label.name) for part in parts):
                raise InputError(f"the label {label.name} is there twice", self.tree.place(label))
            labels.add(label.name)
        for jump in (part for part in parts if isinstance(part, c_ast.Goto)):
            if jump.name not in labels:
                raise InputError(f"this function has no label {jump.name}", self.tree.place(jump))
            self._jumped_to.add(jump.name)
        switches = (part.stmt for part in parts if isinstance(part, c_ast.Switch))
        direct = sum(isinstance(i, _CASES) for inside in switches for i in _items(inside))
        nested = direct < sum(isinstance(part, _CASES) for part in parts)
        self.learning = not (self._jumped_to or nested)

    def _with_jumps(self, readers: Sequence[Callable[[], list[Term]]]) -> list[Term]:
        """The statements that some functions give, with the jumps among them caught."""
        items, labels, wanted = [], len(self._labels), len(self._wanted)
        for read in readers:
            before = len(self._labels), len(self._wanted)
            if parts := read():
                inside = self._labels[before[0] :], {*self._wanted[before[1] :]}
                items += [*map(Item, parts[:-1]), Item(parts[-1], *inside)]
        own = {*self._labels[labels:]} if self._wanted else set()
        self._wanted[wanted:] = [label for label in self._wanted[wanted:] if label not in own]
        return caught(items)

    def items(self, nodes: Sequence[Node], names: list[str] | None) -> list[Term]:
        def read(node: Node) -> list[Term]:
            if isinstance(node, (c_ast.Decl, c_ast.Typedef)):
                return self._declaration(node, names)
            return [] if self.static_assertion(node) else [self.statement(node)]

        return self._with_jumps([partial(read, node) for node in nodes])

    def _block(self, node: Node) -> Term:
        names: list[str] = []
        with self.scopes.block(), self.perhaps():
            parts = self.items([*_items(node)], names)
        return scoped(names, sequence(parts or [self.stat(node, "skip")]))

    def inner_block(self, node: Node) -> Term:
        for part in descendants(node):
            if isinstance(part, _JUMPING):
                raise outside("a jump in a block inside an expression", self.tree.place(part))
        return self._block(node)

    def _branch(self, node: Node, loop: bool = False) -> Term:
        self._loops += loop
        with self.perhaps():
            term = self.statement(node)
        self._loops -= loop
        return term

    def _test(self, node: Node) -> tuple[Prefix, Term]:
        return self.full(node.cond, lambda: self.condition(node.cond), of=node)

    def _unless(self, node: Node, prefix: Prefix, test: Term) -> Term:
        """The test of a loop, as a statement that leaves the loop."""
        leave = self.stat(node, "when", self.stat(node, "not", test), self.stat(node, "break"))
        return self._then(node, prefix, leave)

    def _loop(self, node: Node, following: Node | None) -> Term:
        always = self.nonzero(node, self.term(node, "const", 1))
        prefix, test = (Prefix(), always) if node.cond is None else self._test(node)
        step = following and self._branch(following)
        body = self._branch(node.stmt, loop=True)
        whole = step is None or step.constructor == "eval"
        if prefix.steps or not whole:
            test, body = always, sequence([self._unless(node, prefix, test), body])
        if step is None:
            return self.stat(node, "while", test, body)
        if whole:
            return self.stat(node, "for", test, step.args[0], body)
        return self.stat(node, "loop", body, step)

    def _for(self, node: Node) -> Term:
        first = [] if node.init is None else getattr(node.init, "decls", [node.init])
        names: list[str] = []
        start = self.tree.place(node)
        with self.scopes.block(), self.perhaps():
            # The start of a `for` is placed from its keyword, so reports keep its line whole.
            parts = [_from(start, part) for part in self.items(first, names)]
            parts += self._with_jumps([lambda: [self._loop(node, node.next)]])
        return scoped(names, sequence(parts))

    def _do(self, node: Node) -> Term:
        body = self._branch(node.stmt, loop=True)
        with self.perhaps():
            prefix, test = self._test(node)
        if prefix.steps is None:
            return self.stat(node, "do", body, test)
        return self.stat(node, "loop", body, self._unless(node, prefix, test))

    def _switch(self, node: Node) -> Term:
        def read() -> Value:
            value = self.unary(node.cond, "+", self.value(node.cond), 0)
            simple = not value.loose and value.term.constructor in ("var", "read", "const")
            return value if simple else self.held(node.cond, value, 0)

        prefix, value = self.full(node.cond, read, of=node)
        self._switches.append(switch := _Switch(value.type, len(self.known)))
        first = len(self._labels)
        body = self._branch(node.stmt)
        self._switches.pop()
        labels = {label for label, _ in switch.cases.values()}
        default = switch.cases.pop(None, None)
        jump = self.stat(node, *(("goto", default[0]) if default else ("break",)))
        for number, (label, case) in reversed(switch.cases.items()):
            test = self.term(case, "eq", value.term, self.term(case, "const", number))
            jump = self.stat(node, "if", test, self.stat(node, "goto", label), jump)
        if not switch.cases and value.term.constructor == "read":
            # No case reads the variable, and later reads count on its having drawn a value.
            jump = sequence([self.stat(node, "eval", value.term), jump])
        choice = Item(self._then(node, prefix, jump), wanted=labels)
        self._labels[first:] = [label for label in self._labels[first:] if label not in labels]
        return self.stat(node, "switch", sequence(caught([choice, Item(body, [*labels])])))

    def _case(self, node: Node) -> Term:
        place = self.tree.place(getattr(node, "expr", node))
        if not self._switches:
            raise InputError(f"this `{type(node).__name__.lower()}` is in no switch", place)
        switch, number = self._switches[-1], None
        if isinstance(node, c_ast.Case):
            number = switch.type.wrapped(self.evaluate(node.expr))
        if number in switch.cases:
            raise InputError("the switch has this case twice", place)
        # Labels have no primes, and only the switch around this one can be catching jumps now.
        label = f"case'{len(self._switches)}'{len(switch.cases) + 1}"
        switch.cases[number] = label, getattr(node, "expr", node)
        self.forget_since(switch.known)
        body = self.statement(node.stmts[0]) if node.stmts else self.term(node, "skip")
        return Term("target", (label, body), body.place)

    def _labelled(self, node: Node) -> Term:
        wanted = node.name in self._jumped_to
        self._labels += [node.name] * wanted
        first = term = self.statement(node.stmt)
        while first.constructor == "seq":
            first = first.args[0]
        # In older benchmarks, which have no `reach_error`, to reach this label is the error.
        if node.name == "ERROR" and not (_always_fails(first) or names_errors(self.tree)):
            what = "a label `ERROR` before anything but `reach_error()` or `assert(0)`"
            raise outside(what, self.tree.place(node))
        return self.stat(node, "target", node.name, term) if wanted else term

    def _return(self, node: Node) -> Term:
        def read() -> Term:
            values = [self.converted(node.expr, self._result)] if node.expr else []
            if self._name != "main":
                return self.stat(node, "leave", self.listed(node, values))
            status = self.exact(values[0]) if values else self.term(node, "const", 0)
            return self.stat(node, "return", status)

        if self._result == VOID and node.expr:
            leave = self.stat(node, "leave", self.listed(node, []))
            return sequence([self.statement(node.expr), leave])
        return self._then(node, *self.full(node, read))

    def _expression(self, node: Node) -> Term:
        def read() -> Term | None:
            role = self.role(node) if isinstance(node, c_ast.FuncCall) else None
            if role not in (None, Role.ARBITRARY, Role.PRINT):
                return self.primitive(node, role)
            value = self.value(node, used=False)
            return self.stat(node, "eval", value.term) if self.needs_evaluating(value) else None

        return self._then(node, *self.full(node, read))

    def statement(self, node: Node) -> Term:
        match node:
            case c_ast.Compound():
                return self._block(node)
            case c_ast.EmptyStatement():
                return self.stat(node, "skip")
            case c_ast.If():
                prefix, test = self._test(node)
                branches = [self._branch(part) for part in (node.iftrue, node.iffalse) if part]
                whole = self.stat(node, "if" if node.iffalse else "when", test, *branches)
                return self._then(node, prefix, whole)
            case c_ast.While():
                return self._loop(node, None)
            case c_ast.DoWhile():
                return self._do(node)
            case c_ast.For():
                return self._for(node)
            case c_ast.Switch():
                return self._switch(node)
            case c_ast.Case() | c_ast.Default():
                return self._case(node)
            case c_ast.Break() | c_ast.Continue():
                word = type(node).__name__.lower()
                inside = self._loops or (word == "break" and self._switches)
                if not inside and self.scopes.free is None:
                    raise InputError(f"this `{word}` is in no loop", self.tree.place(node))
                return self.stat(node, word)
            case c_ast.Goto():
                self._wanted.append(node.name)
                return self.stat(node, "goto", node.name)
            case c_ast.Return():
                return self._return(node)
            case c_ast.Label():
                return self._labelled(node)
            case c_ast.Cast() if type_words(node.to_type.type) == {"void"}:
                return self.statement(node.expr)
        return self._expression(node)


def _items(block: Node) -> Iterator[Node]:
    """pycparser puts the statements that follow a case inside it. Only the first belongs there."""
    for item in (block.block_items or ()) if isinstance(block, c_ast.Compound) else (block,):
        yield item
        yield from item.stmts[1:] if isinstance(item, _CASES) else ()


def _jumps_to(node: Node, label: str) -> bool:
    return isinstance(node, c_ast.Goto) and node.name == label


def _always_fails(statement: Term) -> bool:
    if statement.constructor != "assert" or (test := statement.args[1]).constructor != "ne":
        return False
    return all(side.constructor == "const" and side.args[0] == 0 for side in test.args)


def _from(start: Place, term: Term) -> Term:
    place = term.place and spanning(start._replace(end=start.start), term.place)
    return Term(term.constructor, term.args, place)
