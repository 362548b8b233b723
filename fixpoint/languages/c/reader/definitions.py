"""Declarations as statements: what gives each variable its first value."""

from __future__ import annotations

from typing import Any

from pycparser import c_ast

from rules.terms import Term
from rules.text.errors import InputError
from rules.text.places import Place

from .calls import Calls
from .models import BOOL
from .scopes import Foreign, Scopes, Variable
from .steps import Prefix
from .tokens import outside
from .tree import Node
from .unit import Unit


class Definitions(Calls):
    """Those in the function `name`."""

    def __init__(self, unit: Unit, scopes: Scopes, name: str = "main") -> None:
        super().__init__(unit, scopes)
        self._name = name
        self._labels: list[str] = []  # Those so far that something jumps to.

    def stat(self, node: Node, constructor: str, *args: Any) -> Term:
        return Term(constructor, args, self.tree.place(node, statement=True))

    def _then(self, node: Node, prefix: Prefix, last: Term | None) -> Term:
        return prefix.then(last, self.tree.place(node, statement=True))

    def initialised(self, node: Node, variable: Variable, initialiser: Node | None) -> Term:
        """Give a variable the value of its initialiser, or else 0."""

        def read() -> Term:
            value = self.converted(initialiser, variable.type, node) if initialiser else None
            self.learnt.append(variable.name)
            term = self.exact(value) if value else self.term(node, "const", 0)
            return self.stat(node, "eval", self.term(node, "assign", variable.name, term))

        return self._then(node, *self.full(node, read))

    def uninitialised(self, node: Node, variable: Variable, given: bool) -> list[Term]:
        """A variable that is `given` has the start state's value, if that has one."""
        name, type_ = variable.name, variable.type
        parts = [self.stat(node, "forget", name)] if self._labels else []
        if type_ == BOOL:
            truth = self.truth(node, self.nonzero(node, self.term(node, "var", name)))
            self.known |= {name: None} if self.learning else {}
            return [*parts, self.stat(node, "eval", self.term(node, "assign", name, truth.term))]
        if parts or not given:
            return parts
        typed = ("given", name, type_.kind) if self.is_typed(type_) else ("input", name)
        return [self.stat(node, *typed)]

    def _declaration(self, node: Node, names: list[str] | None) -> list[Term]:
        """A new variable is added to `names`, which is None in main's outermost block."""
        place = self.tree.place(node)
        function = isinstance(node, c_ast.Decl) and isinstance(node.type, c_ast.FuncDecl)
        if not function and (foreign := self.declarations.foreign(node, place)):
            if node.name:
                self.scopes.bind(node.name, foreign, place)
        elif isinstance(node, c_ast.Typedef):
            self.scopes.bind(node.name, self.declarations.type(node.type, place), place, True)
        elif function:
            self.declarations.function(node)
        elif node.name is None:
            self.declarations.type(node.type, place)
        elif "extern" in node.storage:
            type_, found = (
                self.declarations.type(node.type, place),
                self.unit.globals.get(node.name),
            )
            if found is None or isinstance(found, Foreign) or found.type != type_.type or node.init:
                raise InputError(f"the file has no global {node.name} of this type", place)
            self.scopes.bind(node.name, found, place, again=True)
        else:
            return self._variable(node, names, place)
        return []

    def _variable(self, node: Node, names: list[str] | None, place: Place) -> list[Term]:
        for word in {*node.storage} - {"auto", "register", "static"}:
            raise outside(f"`{word}`", place)
        type_, constant, _ = self.declarations.of_variable(node, place)
        if "static" in node.storage:
            name = f"{self._name}'{node.name}"
            while name in self.unit.statics:
                name += "'"
            self.scopes.bind(node.name, variable := Variable(name, type_, constant, True), place)
            if node.init:
                self.evaluate(node.init)
            self.unit.statics[name] = self.initialised(node, variable, node.init)
            return []
        variable = Variable(self.scopes.fresh(node.name, names is None), type_, constant)
        self.scopes.bind(node.name, variable, place)
        if names is not None:
            names.append(variable.name)
        if node.init:
            return [self.initialised(node, variable, node.init)]
        return self.uninitialised(node, variable, given=names is None)

    def static_assertion(self, node: Node) -> bool:
        """Whether a node is one. It must hold."""
        if isinstance(node, c_ast.StaticAssert) and not self.evaluate(node.cond):
            raise InputError("this static assertion is false", self.tree.place(node.cond))
        return isinstance(node, c_ast.StaticAssert)
