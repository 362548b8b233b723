"""Calls: of a program's own functions, and of those that the reader knows by their names."""

from __future__ import annotations

from collections.abc import Sequence

from pycparser import c_ast

from rules.terms import Term
from rules.text.errors import InputError, counted, suggestion

from . import helpers
from .expressions import Expressions, is_condition
from .helpers import Role
from .models import BOOL, INT, VOID, Type
from .operators import Value
from .scopes import Foreign, Variable
from .tokens import outside
from .tree import Node
from .unit import Signature


class Calls(Expressions):
    def role(self, call: Node) -> Role | None:
        """None for a function that the program defines."""
        place, functions = self.tree.place(call), self.unit.functions
        if not isinstance(call.name, c_ast.ID):
            self.value(call.name)
        if not isinstance(call.name, c_ast.ID) or self.scopes.get(call.name.name):
            raise InputError("what is called here is not a function", place)
        name = call.name.name
        if name == "main":
            raise outside("a call of `main`", place)
        if name in functions and functions[name].definition:
            return None
        if (role := helpers.role_of(name)) is None:
            defined = [other for other, found in functions.items() if found.definition]
            cause = f"the function `{name}` is not defined in this file"
            raise InputError(f"{cause}{suggestion(name, defined)}", place)
        return role

    def _arguments(self, call: Node, count: int) -> list[Node]:
        given: list[Node] = call.args.exprs if call.args else []
        if len(given) != count:
            cause = f"{call.name.name} takes {counted(count, 'argument')}"
            raise InputError(cause, self.tree.place(call))
        return given

    def _supported(self, call: Node, type_: Type | Foreign) -> Type:
        if isinstance(type_, Foreign):
            cause = f"cannot call {call.name.name}: {type_.cause}"
            raise InputError(cause, self.tree.place(call))
        return type_

    def listed(self, node: Node, values: Sequence[Value]) -> Term:
        """As a term of the sort `args`."""
        whole = self.term(node, "none")
        for value in reversed(values):
            whole = self.term(node, "more", self.exact(value), whole)
        return whole

    def call(self, node: Node, used: bool) -> Value:
        start = self.now
        if (role := self.role(node)) is None:
            return self._own_function(node, self.unit.functions[node.name.name], used)
        if role == Role.ARBITRARY:
            named, declared = self._drawn(node)
            return self.convert(node, self.arbitrary(node, named), declared, start)
        if role == Role.PRINT:
            return self._printing(node, used)
        self.need_steps().add_term(start, self.primitive(node, role))
        return self.number(node, 0, VOID)

    def _printing(self, call: Node, used: bool) -> Value:
        """Output is no part of a result, so all that is left is to evaluate the arguments."""
        if used:
            raise outside(f"the result of `{call.name.name}`", self.tree.place(call))
        first, whole = len(self.uses), self.term(call, "const", 0)
        given = (self._to_evaluate(argument) for argument in call.args or ())
        for value in reversed(self.operands([node for node in given if node])):
            whole = self.term(call, "comma", self.exact(value), whole)
        self.uses.settle(first)
        return Value.of(whole, VOID)

    def _to_evaluate(self, printed: Node) -> Node | None:
        """Nothing of a string, and of `c ? "yes" : "no"` the condition."""
        if isinstance(printed, c_ast.TernaryOp):
            texts = self.is_opaque(printed.iftrue) and self.is_opaque(printed.iffalse)
            return printed.cond if texts else printed
        return None if self.is_opaque(printed) else printed

    def _drawn(self, call: Node) -> tuple[Type, Type]:
        """The type of an arbitrary value, and the type that its function was declared with."""
        self._arguments(call, 0)
        name = call.name.name
        named, signature = helpers.type_drawn(name, self.unit.model), self.unit.functions.get(name)
        declared = self._supported(call, signature.result) if signature else named or INT
        if declared == VOID:
            raise InputError(f"{name} is declared to give no value", self.tree.place(call))
        return declared if named is None or declared == BOOL else named, declared

    def is_arbitrary(self, call: Node) -> bool:
        return self.role(call) == Role.ARBITRARY and bool(self._drawn(call))

    def _own_function(self, node: Node, signature: Signature, used: bool) -> Value:
        steps, start, first, name = self.need_steps(), self.now, len(self.uses), node.name.name
        result = self._supported(node, signature.result)
        # A message is not passed: the function can only print it or ignore it.
        pairs = enumerate(zip(signature.parameters, node.args or (), strict=False))
        idle = {at for at, (to, a) in pairs if isinstance(to, Foreign) and self.is_opaque(a)}
        kept = [at for at in range(len(signature.parameters)) if at not in idle]
        types = [self._supported(node, signature.parameters[at]) for at in kept]
        given = self._arguments(node, len(signature.parameters))
        arguments = self.listed(node, self.operands([given[at] for at in kept], types))
        self.uses.settle(first)
        if self.runs:
            self.unit.called.append(name)
        if result == VOID or not used:
            steps.add(start, "call", name, arguments)
            return self.number(node, 0, result)
        received = Variable(steps.temporary(), result)
        steps.add(start, "receive", received.name, name, arguments)
        return self.content(node, received, start)

    def primitive(self, node: Node, role: Role) -> Term:
        """The statement that a call of `assert`, `assume`, `exit` or the like is."""
        place = self.tree.place(node, statement=self.steps is None)
        if role == Role.ABORT:
            self._arguments(node, 0)
            return Term("abort", (), place)
        if role == Role.EXIT:
            status = self.converted(self._arguments(node, 1)[0], INT)
            return Term("return", (self.exact(status),), place)
        if role == Role.ERROR:
            if not helpers.reports_failure(node):
                self._arguments(node, 0)
            test = self.nonzero(node, self.term(node, "const", 0))
        else:
            test = self._tested(node, self._arguments(node, 1)[0])
        if role == Role.ASSUME:
            return Term("assume", (test,), place)
        return Term("assert", (self.unit.label(node, self.tree.place(node)), test), place)

    def _tested(self, call: Node, argument: Node) -> Term:
        """A function with a parameter of type `int` sees no more of its argument than that."""
        signature = self.unit.functions.get(call.name.name)
        drawn = isinstance(argument, c_ast.FuncCall) and self.is_arbitrary(argument)
        if not signature or len(signature.parameters) != 1 or is_condition(argument) or drawn:
            return self.condition(argument)
        if (type_ := self._supported(call, signature.parameters[0])) == BOOL:
            return self.condition(argument)
        return self.nonzero(argument, self.exact(self.converted(argument, type_)))
