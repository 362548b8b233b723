"""C's expressions as terms of the sorts `expr` and `cond`."""

from __future__ import annotations

import re
from typing import Any

from pycparser import c_ast

from rules.terms import Term
from rules.text.errors import InputError, counted
from rules.text.places import Place
from rules.text.scanner import read_integer

from .helpers import ANY_BOOL, ANY_INT, role_of
from .preprocessor import outside
from .scopes import Scopes, Variable, is_boolean
from .tree import Node, Tree

_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div", "%": "rem"}
_COMPARISONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "==": "eq", "!=": "ne"}
_CONNECTIVES = {"&&": "and", "||": "or"}
_STEPS = {"++": 1, "--": -1}
_FOREIGN = {
    **{"&": "a pointer", "*": "a pointer", "~": "the bitwise operator `~`"},
    **{"ArrayRef": "an array", "StructRef": "a struct", "InitList": "a list of initialisers"},
    **{"Goto": "`goto`", "Switch": "`switch`", "Case": "`case`", "Typedef": "`typedef`"},
    **{"Compound": "a block inside an expression", "CompoundLiteral": "a compound literal"},
}


def foreign(node: Node, place: Place) -> InputError:
    kind = getattr(node, "op", type(node).__name__)
    return outside(_FOREIGN.get(kind, f"`{kind}`"), place)


def is_condition(node: Node) -> bool:
    return getattr(node, "op", None) in ("!", *_COMPARISONS, *_CONNECTIVES)


class Expressions:
    def __init__(self, tree: Tree, scopes: Scopes) -> None:
        self.tree = tree
        self.scopes = scopes
        # The declared result type of each function.
        self.functions: dict[str, Node] = {}
        # Every use of a variable so far, and the positions in it of those that write.
        self._uses: list[str] = []
        self._writes: list[int] = []
        # The writes before a comma, which are done before any assignment around it.
        self._settled: set[int] = set()

    def term(self, node: Node, constructor: str, *args: Any) -> Term:
        return Term(constructor, args, self.tree.place(node))

    def value(self, node: Node) -> Term:
        if is_condition(node):
            return self.truth(node, self.condition(node))
        place = self.tree.place(node)
        match node:
            case c_ast.Constant():
                return self.term(node, "const", _literal(node.value, node.type, place))
            case c_ast.ID() if (constant := self.scopes.constant(node.name)) is not None:
                return self.term(node, "const", constant)
            case c_ast.ID():
                self._uses.append(name := self.scopes.find(node.name, place).name)
                return self.term(node, "var", name)
            case c_ast.BinaryOp(op=op) if op in _ARITHMETIC:
                return self.term(node, _ARITHMETIC[op], *self._operands(node.left, node.right))
            case c_ast.BinaryOp(op=op):
                raise outside(f"the bitwise operator `{op}`", place)
            case c_ast.UnaryOp(op="+"):
                return self.value(node.expr)
            case c_ast.UnaryOp(op="-"):
                operand = self.value(node.expr)
                if operand.constructor == "const":
                    return self.term(node, "const", -operand.args[0])
                return self.term(node, "sub", self.term(node, "const", 0), operand)
            case c_ast.UnaryOp(op=op) if op.lstrip("p") in _STEPS:
                return self._step(node)
            case c_ast.Assignment():
                return self._assignment(node)
            case c_ast.TernaryOp():
                parts = self.condition(node.cond), self.value(node.iftrue), self.value(node.iffalse)
                return self.term(node, "select", *parts)
            case c_ast.ExprList():
                return self._commas(node)
            case c_ast.Cast():
                return self.converted(node.expr, is_boolean(node.to_type.type, place))
            case c_ast.FuncCall():
                if self._draws_boolean(node):
                    return self.truth(node, self.term(node, "flip"))
                return self.term(node, "unknown")
        raise foreign(node, place)

    def condition(self, node: Node) -> Term:
        match node:
            case c_ast.BinaryOp(op=op) if op in _COMPARISONS:
                return self.term(node, _COMPARISONS[op], *self._operands(node.left, node.right))
            case c_ast.BinaryOp(op=op) if op in _CONNECTIVES:
                parts = self.condition(node.left), self.condition(node.right)
                return self.term(node, _CONNECTIVES[op], *parts)
            case c_ast.UnaryOp(op="!"):
                return self.term(node, "not", self.condition(node.expr))
            case c_ast.FuncCall():
                self._draws_boolean(node)
                return self.term(node, "flip")
        return self.nonzero(node, self.value(node))

    def nonzero(self, node: Node, value: Term) -> Term:
        return self.term(node, "ne", value, self.term(node, "const", 0))

    def truth(self, node: Node, condition: Term) -> Term:
        return self.term(node, "select", condition, *(self.term(node, "const", n) for n in (1, 0)))

    def converted(self, node: Node, boolean: bool) -> Term:
        return self.truth(node, self.condition(node)) if boolean else self.value(node)

    def callee(self, call: Node) -> tuple[str, int]:
        """The name and the role of a function that is called."""
        place = self.tree.place(call)
        if not isinstance(call.name, c_ast.ID) or call.name.name in self.scopes:
            raise InputError("what is called here is not a function", place)
        name = call.name.name
        if (role := role_of(name)) is None:
            raise outside(f"the function `{name}`", place)
        return name, role

    def arguments(self, call: Node, count: int) -> list[Node]:
        given: list[Node] = call.args.exprs if call.args else []
        if len(given) != count:
            cause = f"{call.name.name} takes {counted(count, 'argument')}"
            raise InputError(cause, self.tree.place(call))
        return given

    def _draws_boolean(self, call: Node) -> bool:
        """Check that a call gives an arbitrary value, and tell whether that is only 0 or 1."""
        (name, role), place = self.callee(call), self.tree.place(call)
        if role not in (ANY_INT, ANY_BOOL):
            raise outside(f"`{name}` inside an expression", place)
        self.arguments(call, 0)
        declared = name in self.functions and is_boolean(self.functions[name], place)
        return declared or role == ANY_BOOL

    def _commas(self, node: Node) -> Term:
        start = len(self._writes)
        total = self.value(node.exprs[0])
        for part in node.exprs[1:]:
            self._settled.update(self._writes[start:])
            start = len(self._writes)
            total = self.term(node, "comma", total, self.value(part))
        return total

    def _operands(self, left: Node, right: Node) -> tuple[Term, Term]:
        start = len(self._uses)
        first = self.value(left)
        middle = len(self._uses)
        second = self.value(right)
        for at in reversed(self._writes):
            if at < start:
                break
            if self._uses[at] in (self._uses[middle:] if at < middle else self._uses[start:middle]):
                raise _unsequenced(self._uses[at], self.tree.place(right))
        return first, second

    def _target(self, node: Node) -> Variable:
        place = self.tree.place(node)
        if not isinstance(node, c_ast.ID):
            self.value(node)
            raise InputError("only a variable can be assigned", place)
        variable = self.scopes.find(node.name, place)
        if variable.constant:
            raise InputError(f"{node.name} is const, and cannot be assigned", place)
        return variable

    def _written(self, name: str, start: int, node: Node) -> None:
        """Note a write, which must be the only one to its variable since `start`."""
        for at in reversed(self._writes):
            if at < start:
                break
            if self._uses[at] == name and at not in self._settled:
                raise _unsequenced(name, self.tree.place(node))
        self._writes.append(len(self._uses))
        self._uses.append(name)

    def _assignment(self, node: Node) -> Term:
        target, start, op = self._target(node.lvalue), len(self._uses), node.op[:-1]
        if not op:
            value = self.converted(node.rvalue, target.boolean)
        elif op in _ARITHMETIC:
            value = self.term(node, _ARITHMETIC[op], *self._operands(node.lvalue, node.rvalue))
            value = self.truth(node, self.nonzero(node, value)) if target.boolean else value
        else:
            raise outside(f"the bitwise operator `{node.op}`", self.tree.place(node))
        self._written(target.name, start, node)
        return self.term(node, "assign", target.name, value)

    def _step(self, node: Node) -> Term:
        target, step = self._target(node.expr), _STEPS[node.op.lstrip("p")]
        if target.boolean:
            raise outside(f"`{node.op.lstrip('p')}` on a _Bool", self.tree.place(node))
        self._written(target.name, len(self._uses), node)
        if node.op[0] == "p":
            return self.term(node, "postfix", target.name, step)
        parts = self.term(node.expr, "var", target.name), self.term(node, "const", step)
        return self.term(node, "assign", target.name, self.term(node, "add", *parts))


def _unsequenced(name: str, place: Place) -> InputError:
    name = name.rstrip("'")
    cause = f"{name} is changed and also used in this expression, in an order that C leaves open"
    return InputError(f"unsequenced side effect: {cause}", place)


def _literal(text: str, kind: str, place: Place) -> int:
    if text[-1] in "'\"":
        raise outside("a character literal" if text[-1] == "'" else "a string", place)
    if "int" not in kind:
        raise outside("a floating-point literal", place)
    match = re.fullmatch(r"(0[xX][0-9a-fA-F]+|0[bB][01]+|[0-9]+)([lL]{0,2})", text)
    if match is None:
        raise outside(f"the unsigned literal `{text[:40]}`", place)
    digits = match[1]
    try:
        if digits[0] != "0":
            return read_integer(digits)
        value = int(digits, 8 if digits.isdigit() else 0)
    except ValueError as error:
        raise InputError(str(error), place) from None
    # A literal that is not decimal is unsigned where it just overflows the signed type.
    if value.bit_length() >= 64 or (value.bit_length() == 32 and len(match[2]) < 2):
        raise outside(f"the unsigned literal `{text[:40]}`", place)
    return value
