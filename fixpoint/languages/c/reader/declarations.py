"""The types that declarations spell."""

from __future__ import annotations

from collections.abc import Callable

from pycparser import c_ast

from rules.text.errors import InputError
from rules.text.places import Place

from .helpers import is_usual, parameters
from .models import INT, UNSIGNED, VOID, Type
from .scopes import Alias, Constant, Foreign, Scopes
from .tokens import Outside, outside
from .tree import Node, descendants
from .unit import Signature, Unit

_KINDS = {
    c_ast.PtrDecl: "a pointer",
    c_ast.ArrayDecl: "an array",
    c_ast.Struct: "a struct",
    c_ast.Union: "a union",
    c_ast.FuncDecl: "a function as a value",
}
# These run something or bind a name.
_ACTIVE = (c_ast.FuncCall, c_ast.Assignment, c_ast.Compound, c_ast.Enumerator, c_ast.ArrayRef)


class Declarations:
    """`evaluate` gives the value of a constant expression."""

    def __init__(self, unit: Unit, scopes: Scopes, evaluate: Callable[[Node], int]) -> None:
        self._unit, self._scopes, self._evaluate = unit, scopes, evaluate
        self._enums: dict[int, Type] = {}  # `enum { A } x, y;` has one list for two variables.

    def type(self, declarator: Node, place: Place) -> Alias:
        """An integer type or `void`, with its qualifiers. Any other type is refused."""
        base = declarator.type if isinstance(declarator, c_ast.TypeDecl) else declarator
        if type(base) in _KINDS:
            raise outside(_KINDS[type(base)], place)
        qualifiers = getattr(declarator, "quals", None) or ()
        for qualifier in qualifiers:
            if qualifier not in ("const", "volatile"):
                raise outside(f"`{qualifier}`", place)
        constant, volatile = "const" in qualifiers, "volatile" in qualifiers
        if isinstance(base, c_ast.Enum):
            return Alias(self._enum(base, place), constant, volatile)
        words = getattr(base, "names", None)
        if not words:
            raise outside("this type", place)
        if named := self._unit.model.named(words):
            return Alias(named, constant, volatile)
        if len(words) == 1 and self._scopes.get(words[0]):
            alias = self._scopes.find(words[0], place)
            if isinstance(alias, Alias):
                return Alias(alias.type, alias.constant or constant, alias.volatile or volatile)
        raise outside(f"the type `{' '.join(words)}`", place)

    def of_variable(self, node: Node, place: Place) -> Alias:
        if (found := self.type(node.type, place)).type == VOID:
            raise InputError(f"the variable {node.name} cannot have the type `void`", place)
        return found

    def if_used(self, declarator: Node, place: Place) -> Alias | Foreign:
        """`type`, where one outside the fragment does no harm until it is used."""
        try:
            return self.type(declarator, place)
        except Outside as refusal:
            return Foreign(refusal.message)

    def foreign(self, node: Node, place: Place, is_parameter: bool = False) -> Foreign | None:
        """What a declaration outside the fragment declares, if to leave it out changes nothing.

        A program that defines an array or a pointer is refused, whether or not it uses it.
        """
        if not is_parameter and isinstance(node.type, (c_ast.ArrayDecl, c_ast.PtrDecl)):
            return None
        if not all(map(self._is_inert, descendants(node))):
            return None
        found = self.if_used(node.type, place)
        return Foreign(found.cause, place) if isinstance(found, Foreign) else None

    def _is_inert(self, part: Node) -> bool:
        if isinstance(part, c_ast.ID):
            meaning = self._scopes.get(part.name)
            return isinstance(meaning, Constant) or (meaning is None and part.name == "NULL")
        if isinstance(part, c_ast.UnaryOp):
            return part.op in ("-", "+", "~", "!", "sizeof")
        return not isinstance(part, _ACTIVE)

    def _enum(self, node: Node, place: Place) -> Type:
        """As gcc and clang have it: unsigned, unless a constant is negative."""
        tag = f"enum {node.name}"
        if node.values is None:
            if not isinstance(known := self._scopes.get(tag), Alias):
                raise InputError(f"{tag} is not declared", place)
            return known.type
        if id(node) not in self._enums:
            value, type_ = -1, UNSIGNED
            for item in node.values.enumerators:
                where = self._unit.tree.place(item)
                value = value + 1 if item.value is None else self._evaluate(item.value)
                if not INT.has(value):
                    raise outside("a constant of an enum that no `int` holds", where)
                self._scopes.bind(item.name, Constant(value), where)
                type_ = INT if value < 0 else type_
            if node.name:
                self._scopes.bind(tag, Alias(type_), place)
            self._enums[id(node)] = type_
        return self._enums[id(node)]

    def function(self, declaration: Node, definition: Node | None = None) -> None:
        """Take note of a prototype or a definition."""
        name, place = declaration.name, self._unit.tree.place(declaration)
        before = self._unit.functions.get(name)

        def type_of(node: Node) -> Type | Foreign:
            if not hasattr(node, "type"):
                what = "`...`" if isinstance(node, c_ast.EllipsisParam) else "an untyped parameter"
                return Foreign(outside(what, place).message)
            found = self.if_used(node.type, place)
            return found.type if isinstance(found, Alias) else found

        result = type_of(declaration.type)
        with self._scopes.block():
            taken = tuple(map(type_of, parameters(declaration.type)))
        if before and isinstance(result, Type) and before.result != result:
            raise InputError(f"{name} was declared with another type of result", place)
        if definition is None:
            if not before or not (before.definition or before.parameters):
                self._unit.functions[name] = Signature(result, taken)
        elif before and before.definition:
            raise InputError(f"{name} is defined twice", place)
        elif is_usual(definition, place):
            self._unit.functions[name] = Signature(result, taken)
        else:
            visible = self._scopes.snapshot()
            self._unit.functions[name] = Signature(result, taken, definition, visible)
