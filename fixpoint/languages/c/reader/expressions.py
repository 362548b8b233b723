"""C's expressions as terms of the sorts `expr` and `cond`.

An expression stays in one piece if it can. One with a call or a check is read with `steps`: then
each side effect becomes a step, and the term that is left has none.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from pycparser import c_ast

from rules.terms import Term
from rules.text.errors import InputError
from rules.text.places import Place

from . import headers
from .constants import constant
from .declarations import Declarations
from .effects import effects
from .models import BOOL, INT, VOID, Type
from .operators import COMPARISONS, NeedsSteps, Value
from .scopes import Alias, Constant, Foreign, Scopes, Variable
from .sequencing import Uses
from .steps import Prefix, Steps
from .tokens import outside
from .tree import Node, descendants
from .unit import Unit
from .variables import Variables

T = TypeVar("T")

_CONNECTIVES = {"&&": "and", "||": "or"}
_STEPS = {"++": 1, "--": -1}
_FOREIGN = {
    **{"&": "a pointer", "*": "a pointer", "ArrayRef": "an array", "StructRef": "a struct"},
    **{"InitList": "a list of initialisers", "CompoundLiteral": "a compound literal"},
    "Compound": "the value of a block inside an expression",
}
_OPAQUE = frozenset(
    {"stdout", "stderr", "__FILE__", "__LINE__", "__func__", "__FUNCTION__", "__PRETTY_FUNCTION__"}
)


def _is_string(node: Node) -> bool:
    return isinstance(node, c_ast.Constant) and node.value.endswith('"')


def foreign(node: Node, place: Place) -> InputError:
    kind = getattr(node, "op", type(node).__name__)
    return outside(_FOREIGN.get(kind, f"`{kind}`"), place)


def is_condition(node: Node) -> bool:
    return getattr(node, "op", None) in ("!", *COMPARISONS, *_CONNECTIVES)


class Expressions(Variables):
    def __init__(self, unit: Unit, scopes: Scopes) -> None:
        super().__init__(unit, scopes)
        self.declarations = Declarations(unit, scopes, self.evaluate)

    def call(self, node: Node, used: bool) -> Value:
        raise foreign(node, self.tree.place(node))

    def is_arbitrary(self, call: Node) -> bool:
        return False

    def inner_block(self, node: Node) -> Term:
        raise foreign(node, self.tree.place(node))

    @contextmanager
    def _own(self, steps: Steps | None) -> Iterator[None]:
        outer = self.steps, self.uses, self.learnt
        self.steps, self.uses, self.learnt = steps, Uses(), []
        try:
            yield
        finally:
            self.steps, self.uses, self.learnt = outer

    def full(self, node: Node, read: Callable[[], T], of: Node | None = None) -> tuple[Prefix, T]:
        """Read an expression that is part of no other, but perhaps `of` a statement."""

        def attempt(steps: Steps | None) -> T:
            with self._own(steps):
                found = read()
                self.known |= dict.fromkeys(self.learnt if self.learning else ())
                return found

        try:
            return Prefix(), attempt(None)
        except NeedsSteps:
            functions = self.unit.foresight.functions
        named = (part.name for part in descendants(node) if isinstance(part, c_ast.ID))
        changed = (functions[name].writes for name in named if name in functions)
        taken = 0 if self.steps is None else self.steps.taken
        place = self.tree.place(of or node, statement=True)
        found = attempt(steps := Steps(place, frozenset[str]().union(*changed), taken))
        return steps.prefix(functions), found

    def _aside(self, node: Node, folding: bool) -> tuple[Value, int]:
        """An expression that is not run, and the number of its steps."""
        outer = self.runs, self.folding
        self.runs, self.folding = False, folding
        try:
            with self._own(Steps(self.tree.place(node), frozenset(), 0)):
                return self.value(node), self.now
        finally:
            self.runs, self.folding = outer

    def evaluate(self, node: Node) -> int:
        value, steps = self._aside(node, folding=True)
        if steps or (known := constant(self.exact(value))) is None:
            raise InputError("expected a constant that has a value", self.tree.place(node))
        return known

    def value(self, node: Node, used: bool = True) -> Value:
        """One that is not `used` is only evaluated."""
        if is_condition(node):
            return self.truth(node, self.condition(node))
        if not used and self.is_opaque(node):
            return self.number(node, 0, VOID)
        place, start = self.tree.place(node), self.now
        match node:
            case c_ast.Constant():
                value = self.number(node, *self.unit.model.literal(node.value, place))
                self.fits(node, "literal", value.term, value.type, start)
                return value
            case c_ast.ID():
                if isinstance(found := self._named(node), Constant):
                    return self.number(node, *found)
                return self.read(node, found)
            case c_ast.BinaryOp():
                a, b = self.operands((node.left, node.right))
                return self.binary(node, node.op, a, b, start)
            case c_ast.UnaryOp(op="+" | "-" | "~"):
                return self.unary(node, node.op, self.value(node.expr), start)
            case c_ast.UnaryOp(op="sizeof"):
                return self._size(node)
            case c_ast.UnaryOp(op=op) if op.lstrip("p") in _STEPS:
                return self._increment(node, used)
            case c_ast.Assignment():
                return self._assignment(node, used)
            case c_ast.TernaryOp():
                return self._selection(node, used)
            case c_ast.ExprList():
                return self._commas(node, node.exprs, used)
            case c_ast.Cast():
                if (type_ := self.declarations.type(node.to_type.type, place).type) == VOID:
                    return Value.of(self.value(node.expr, used=False).term, VOID)
                return self.converted(node.expr, type_, node)
            case c_ast.FuncCall():
                return self.call(node, used)
            case c_ast.Compound() if not used:
                self.need_steps().add_term(start, self.inner_block(node))
                return self.number(node, 0, VOID)
        # `a[0]` is refused where the array is declared, if the program declares it.
        for part in descendants(node):
            meaning = self.scopes.get(part.name) if isinstance(part, c_ast.ID) else None
            if isinstance(meaning, Foreign) and meaning.place:
                raise InputError(meaning.cause, meaning.place)
        raise foreign(node, place)

    def is_opaque(self, node: Node) -> bool:
        """Whether it is a string, or a name outside the fragment. It may be printed or ignored."""
        if not isinstance(node, c_ast.ID):
            return _is_string(node)
        found = self.scopes.get(node.name)
        return isinstance(found, Foreign) or (found is None and node.name in _OPAQUE)

    def condition(self, node: Node) -> Term:
        start = self.now
        match node:
            case c_ast.BinaryOp(op=op) if op in COMPARISONS:
                a, b = self.operands((node.left, node.right))
                return self.compare(node, op, a, b, start)
            case c_ast.BinaryOp(op=op) if op in _CONNECTIVES:
                return self._connective(node)
            case c_ast.UnaryOp(op="!"):
                return self.term(node, "not", self.condition(node.expr))
            case c_ast.Constant() if _is_string(node):
                return self.nonzero(node, self.term(node, "const", 1))
            case c_ast.FuncCall() if self.is_arbitrary(node):
                if self.steps is None:
                    return self.term(node, "flip")
                return self.nonzero(node, self.arbitrary(node, BOOL).term)
        return self.nonzero(node, self.exact(self.value(node)))

    def converted(self, node: Node, to: Type, at: Node | None = None) -> Value:
        """`at` is where the conversion is said to be, if not at the expression itself."""
        if to == BOOL:
            return Value.of(self.truth(node, self.condition(node)).term, BOOL)
        start = self.now
        return self.convert(at or node, self.value(node), to, start)

    def operands(self, nodes: Sequence[Node], types: Sequence[Type] = ()) -> list[Value]:
        """Values that C evaluates in no fixed order, converted to the types if they are given."""
        start, values = len(self.uses), []
        for at, node in enumerate(nodes):
            middle = len(self.uses)
            values.append(self.converted(node, types[at]) if types else self.value(node))
            self.uses.keep_apart(start, middle, self.tree.place(node))
        return values

    def needs_evaluating(self, value: Value) -> bool:
        """Whether what is left of an expression that is not used can still do anything."""
        if self.steps is None or effects(value.term, {}).stalls:
            return True
        # It draws a value of the variable's type, and later reads count on that.
        return any(part.constructor == "read" for part in value.term.bottom_up())

    def _named(self, node: Node) -> Variable | Constant:
        name, place = node.name, self.tree.place(node)
        if self.scopes.get(name) is None:
            if name in self.unit.functions:
                raise outside("a pointer to a function", place)
            # Statements without `main` have the constants of the standard headers.
            if self.scopes.free is not None and (given := headers.constant(name, self.unit.model)):
                return Constant(given[0], self.unit.model.literal(given[1], place)[1])
        if isinstance(found := self.scopes.find(name, place), Alias):
            raise InputError(f"{name} is a type, and has no value", place)
        return found

    def _size(self, node: Node) -> Value:
        place = self.tree.place(node)
        if isinstance(node.expr, c_ast.Typename):
            type_ = self.declarations.type(node.expr.type, place).type
        else:
            type_ = self._aside(node.expr, folding=False)[0].type
        if type_ == VOID:
            raise InputError("`void` has no size", place)
        return self.number(node, max(type_.width // 8, 1), self.unit.model.size)

    def _commas(self, node: Node, parts: Sequence[Node], used: bool) -> Value:
        start, total = self.now, None
        for at, part in enumerate(parts):
            last, first = at == len(parts) - 1, len(self.uses)
            with self._after(start):
                value = self.value(part, used and last)
            if not last:
                self.uses.settle(first)
            if self.steps is None:
                total = self.term(node, "comma", total, value.term) if total else value.term
            elif not last and self.needs_evaluating(value):
                self.step(value.term, start)
        return value._replace(term=total or value.term)

    @contextmanager
    def _after(self, start: int, guard: Term | None = None) -> Iterator[None]:
        if self.steps is None:
            yield
        else:
            with self.steps.after(start, guard):
                yield

    def _only_if(self, node: Node, test: Term, start: int, read: Callable[[], T]) -> tuple[T, Term]:
        """An operand that runs only if a test holds, and a test that still tells so afterwards."""
        steps = self.steps
        with self.perhaps():
            if steps is None:
                return read(), test
            name = steps.temporary()
            whole = self.term(node, "and", steps.guard, test) if steps.guard else test
            noted = self.term(node, "assign", name, self.truth(node, whole).term)
            steps.add_term(start, Term("eval", (noted,), steps.place), guarded=False)
            guard, before = self.nonzero(node, self.term(node, "var", name)), self.now
            with steps.after(start, guard):
                found = read()
        if self.now > before:
            return found, guard
        steps.retract()
        return found, test

    def _first(self, node: Node) -> Term:
        """A condition that is followed by a sequence point."""
        start = len(self.uses)
        test = self.condition(node)
        self.uses.settle(start)
        return test

    def _not(self, node: Node, test: Term) -> Term:
        return test.args[0] if test.constructor == "not" else self.term(node, "not", test)

    def _connective(self, node: Node) -> Term:
        start, left = self.now, self._first(node.left)
        test = left if node.op == "&&" else self._not(node, left)
        right, later = self._only_if(node, test, start, lambda: self.condition(node.right))
        if later is not test:
            left = later if node.op == "&&" else self._not(node, later)
        return self.term(node, _CONNECTIVES[node.op], left, right)

    def _selection(self, node: Node, used: bool) -> Value:
        start, test = self.now, self._first(node.cond)
        a, test = self._only_if(node, test, start, lambda: self.value(node.iftrue, used))
        other = self._not(node, test)
        b, later = self._only_if(node, other, start, lambda: self.value(node.iffalse, used))
        test = test if later is other else self._not(node, later)
        if VOID in (a.type, b.type):
            return Value.of(self.term(node, "select", test, a.term, b.term), VOID)
        a, b = self.alike(node, a, b, start)
        term = self.term(node, "select", test, self.exact(a), self.exact(b))
        return Value(term, a.type, a.holds if a.holds == b.holds else a.type)

    def _target(self, node: Node) -> Variable:
        """What is assigned. An element of an array would be told from a variable here."""
        place = self.tree.place(node)
        if not isinstance(node, c_ast.ID):
            self.value(node)
            raise InputError("only a variable can be assigned", place)
        if isinstance(found := self._named(node), Constant):
            cause = f"{node.name} is a constant, unless it is declared as a variable"
            raise InputError(cause, place)
        if found.constant:
            raise InputError(f"{node.name} is const, and cannot be assigned", place)
        return found

    def _assignment(self, node: Node, used: bool) -> Value:
        target, start, first = self._target(node.lvalue), self.now, len(self.uses)
        if node.op == "=":
            value = self.converted(node.rvalue, target.type, node)
            self.uses.write(target.name, first, self.tree.place(node))
            return self.write(node, target, value, start, used)
        old = self.content(node.lvalue, target, start)
        self.uses.read(target.name)
        by = self.value(node.rvalue)
        self.uses.keep_apart(first, first + 1, self.tree.place(node.rvalue))
        self.uses.write(target.name, first, self.tree.place(node))
        return self._update(node, target, old, node.op[:-1], by, start, used)

    def _update(
        self, node: Node, target: Variable, old: Value, op: str, by: Value, start: int, used: bool
    ) -> Value:
        """In `x += f()`, no call comes between reading `x` and writing it."""
        first = self.now
        new = self.convert(node, self.binary(node, op, old, by, start), target.type, start)
        value = self.write(node, target, new, start, used)
        if self.steps is not None:
            self.steps.fuse(first, start)
        return value

    def _increment(self, node: Node, used: bool) -> Value:
        target, start, step = self._target(node.expr), self.now, _STEPS[node.op.lstrip("p")]
        self.uses.write(target.name, len(self.uses), self.tree.place(node))
        old, postfix = self.content(node.expr, target, start), node.op[0] == "p"
        plain = target.type.mathematical and old.term.constructor == "var" and not self.checked
        if postfix and plain and self.steps is None:
            self.learnt.append(target.name)
            return Value.of(self.term(node, "postfix", target.name, step), target.type)
        by = self.number(node, step, INT)
        if not (postfix and used):
            return self._update(node, target, old, "+", by, start, used)
        first, old = self.now, self.held(node, old, start)
        self._update(node, target, old, "+", by, start, used=False)
        self.need_steps().fuse(first, start)
        return old
