"""Python's expressions, on symbolic values. A form that has no method here is not followed."""

from __future__ import annotations

import ast
import builtins
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from fixpoint.symbolic.calls import Calls, Closure, Scope
from fixpoint.symbolic.containers import Consumer, Stream
from fixpoint.symbolic.library import MODELS, entries_of, natively
from fixpoint.symbolic.operations import fail
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.sources import Definition
from fixpoint.symbolic.values import MAPS, UNORDERED, Marker, Unknown

# The value of a variable that earlier turns of a loop may have changed.
FORGOTTEN = Marker("forgotten")

BINARY = {
    ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.FloorDiv: "floordiv", ast.Mod: "mod",
    ast.Div: "truediv", ast.Pow: "pow", ast.LShift: "lshift", ast.RShift: "rshift",
    ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor", ast.MatMult: "matmul",
}  # fmt: skip
_UNARY = {ast.USub: "neg", ast.UAdd: "pos", ast.Invert: "invert"}
_ORDER = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}
# Methods that change no built-in container, and so may be called on an unknown value.
_HARMLESS = frozenset({"get", "set", "delete", "count", "index", "_replace", "bit_length"})
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


def in_scope(nodes: Sequence[ast.AST]) -> Iterator[ast.AST]:
    """Some nodes and those inside them, but for what belongs to an inner scope."""
    stack = list(nodes)
    while stack:
        yield (node := stack.pop())
        if not isinstance(node, (ast.FunctionDef, ast.Lambda, *_COMPREHENSIONS)):
            stack += ast.iter_child_nodes(node)


def assigned(nodes: Sequence[ast.AST]) -> frozenset[str]:
    names: list[str | None] = []
    for node in in_scope(nodes):
        match node:
            case ast.Name(name, ast.Store() | ast.Del()) | ast.FunctionDef(name):
                names.append(name)
            case ast.MatchAs() | ast.MatchStar() | ast.ExceptHandler() | ast.ClassDef():
                names.append(node.name)
            case ast.MatchMapping():
                names.append(node.rest)
            case ast.alias():
                names.append(node.asname or node.name.partition(".")[0])
    return frozenset(filter(None, names))


class Expressions(Calls):
    def evaluate(self, node: ast.expr, scope: Scope) -> Any:
        method = getattr(self, "on_" + type(node).__name__, None)
        if method is None:
            raise Unfollowed(f"`{ast.unparse(node)[:40]}` is not followed")
        return method(node, scope)

    def assign(self, target: ast.expr, value: Any, scope: Scope) -> None:
        match target:
            case ast.Name(name):
                scope.values[name] = value
            case ast.Tuple(parts) | ast.List(parts):
                star = next((i for i, p in enumerate(parts) if isinstance(p, ast.Starred)), None)
                for part, item in zip(parts, self.unpack(value, len(parts), star), strict=True):
                    self.assign(part.value if isinstance(part, ast.Starred) else part, item, scope)
            case ast.Subscript(container, index):
                self.store(self.evaluate(container, scope), self.evaluate(index, scope), value)
            case ast.Attribute(record, name):
                self.set_attribute(self.evaluate(record, scope), _unmangled(name), value)
            case _:
                raise Unfollowed("this assignment is not followed")

    def closure(self, node: Definition, scope: Scope) -> Closure:
        defaults = [self.evaluate(default, scope) for default in node.args.defaults]
        named = zip(node.args.kwonlyargs, node.args.kw_defaults, strict=True)
        keywords = {arg.arg: self.evaluate(default, scope) for arg, default in named if default}
        made = Closure(node, scope.function, scope, defaults, keywords)
        self.owned[id(made)] = made
        return made

    on_Lambda = closure

    def on_Constant(self, node: ast.Constant, scope: Scope) -> Any:
        return node.value

    def on_Name(self, node: ast.Name, scope: Scope) -> Any:
        name, function = _unmangled(node.id), scope.function
        inner: Scope | None = scope
        while inner is not None:
            if name in inner.names:
                if name not in inner.values:
                    fail(UnboundLocalError(f"{name} has no value"))
                if inner.values[name] is FORGOTTEN:
                    raise Unfollowed(f"{name} is carried through a loop that has no known end")
                return inner.values[name]
            inner = inner.outer
        if name in (free := function.__code__.co_freevars):
            return (function.__closure__ or ())[free.index(name)].cell_contents
        for names in function.__globals__, vars(builtins):
            if name in names:
                return names[name]
        return fail(NameError(f"name {name!r} is not defined"))

    def on_NamedExpr(self, node: ast.NamedExpr, scope: Scope) -> Any:
        scope.values[node.target.id] = value = self.evaluate(node.value, scope)
        return value

    def on_Attribute(self, node: ast.Attribute, scope: Scope) -> Any:
        return self.attribute(self.evaluate(node.value, scope), _unmangled(node.attr))

    def on_Subscript(self, node: ast.Subscript, scope: Scope) -> Any:
        return self.subscript(self.evaluate(node.value, scope), self.evaluate(node.slice, scope))

    def on_Slice(self, node: ast.Slice, scope: Scope) -> Any:
        ends = [end and self.evaluate(end, scope) for end in (node.lower, node.upper, node.step)]
        self.pin(tuple(ends))
        return natively(self, slice, ends, {})

    def on_UnaryOp(self, node: ast.UnaryOp, scope: Scope) -> Any:
        if isinstance(node.op, ast.Not):
            return not self.test(node.operand, scope)
        return self.unary(_UNARY[type(node.op)], self.evaluate(node.operand, scope))

    def on_BinOp(self, node: ast.BinOp, scope: Scope) -> Any:
        left = self.evaluate(node.left, scope)
        return self.binary(BINARY[type(node.op)], left, self.evaluate(node.right, scope))

    def test(self, node: ast.expr, scope: Scope) -> bool:
        return self.truth(self.evaluate(node, scope))

    def on_BoolOp(self, node: ast.BoolOp, scope: Scope) -> Any:
        for operand in node.values[:-1]:
            if self.truth(value := self.evaluate(operand, scope)) == isinstance(node.op, ast.Or):
                return value
        return self.evaluate(node.values[-1], scope)

    def on_IfExp(self, node: ast.IfExp, scope: Scope) -> Any:
        return self.evaluate(node.body if self.test(node.test, scope) else node.orelse, scope)

    def on_Compare(self, node: ast.Compare, scope: Scope) -> Any:
        left, result = self.evaluate(node.left, scope), True
        for operator, operand in zip(node.ops, node.comparators, strict=True):
            if not self.truth(result):
                break
            right = self.evaluate(operand, scope)
            if isinstance(operator, (ast.Is, ast.IsNot)):
                result = self.identical(left, right) == isinstance(operator, ast.Is)
            elif isinstance(operator, (ast.In, ast.NotIn)):
                result = self.truth(self.contains(right, left)) == isinstance(operator, ast.In)
            else:
                result = self.comparison(_ORDER[type(operator)], left, right)
            left = right
        return result

    def spread(self, nodes: Sequence[ast.expr], scope: Scope) -> list[Any] | Unknown:
        items: list[Any] = []
        lost = None
        for node in nodes:
            if not isinstance(node, ast.Starred):
                items.append(self.evaluate(node, scope))
            elif type(value := self.force(self.evaluate(node.value, scope))) is Unknown:
                lost = self.unknown("`*`", value)
            else:
                items += self.items(value)
        return lost or items

    def on_Tuple(self, node: ast.Tuple, scope: Scope) -> Any:
        items = self.spread(node.elts, scope)
        return tuple(items) if isinstance(items, list) else items

    def on_List(self, node: ast.List, scope: Scope) -> Any:
        return self.own(self.spread(node.elts, scope))

    def on_Set(self, node: ast.Set, scope: Scope) -> Any:
        return MODELS[set](self, self.spread(node.elts, scope))

    def on_Dict(self, node: ast.Dict, scope: Scope) -> Any:
        entries: Any = {}
        for key, value in zip(node.keys, node.values, strict=True):
            if key is None:
                more = self.force(self.evaluate(value, scope))
                if type(more) not in (*MAPS, Unknown):
                    raise Unfollowed("`**` of what is no plain map")
            else:
                more = [(self.evaluate(key, scope), self.evaluate(value, scope))]
                if type(entries) is dict and (known := self.key(entries, more[0][0])) in entries:
                    more = [(known, more[0][1])]
            more = entries_of(self, more)
            lost = Unknown in (type(entries), type(more))
            entries = self.unknown("a map", entries, more) if lost else self.updated(entries, more)
        return self.own(entries)

    def on_JoinedStr(self, node: ast.JoinedStr, scope: Scope) -> Any:
        return natively(self, "".join, [[self.evaluate(part, scope) for part in node.values]], {})

    def on_FormattedValue(self, node: ast.FormattedValue, scope: Scope) -> Any:
        value = self.evaluate(node.value, scope)
        if node.conversion != -1:
            convert = {"s": str, "r": repr, "a": ascii}[chr(node.conversion)]
            value = natively(self, convert, [value], {})
        layout = self.evaluate(node.format_spec, scope) if node.format_spec else ""
        return natively(self, format, [value, layout], {})

    def on_Call(self, node: ast.Call, scope: Scope) -> Any:
        harmless = None
        if isinstance(node.func, ast.Attribute):
            receiver = self.force(self.evaluate(node.func.value, scope))
            function = self.attribute(receiver, _unmangled(node.func.attr))
            harmless = type(receiver) is Unknown and node.func.attr in _HARMLESS
        else:
            function = self.evaluate(node.func, scope)
        args = self.spread(node.args, scope)
        keywords: dict[str, Any] = {}
        for keyword in node.keywords:
            more = self.evaluate(keyword.value, scope)
            more = {keyword.arg: more} if keyword.arg else self.force(more)
            if type(more) not in MAPS or UNORDERED in more or keywords.keys() & more.keys():
                raise Unfollowed("these keyword arguments are not followed")
            keywords |= more
        if not isinstance(args, list):
            raise Unfollowed(f"the arguments are not known ({args.reason})")
        if harmless and self.owned.keys().isdisjoint(map(id, (*args, *keywords.values()))):
            return function
        return self.call(function, args, keywords)

    def _comprehension(self, node: Any, scope: Scope, element: Callable[[Scope], Any]) -> Stream:
        clauses: list[ast.comprehension] = node.generators
        if any(isinstance(part, ast.NamedExpr) for part in ast.walk(node)):
            raise Unfollowed("`:=` inside a comprehension is not followed")
        first = self.evaluate(clauses[0].iter, scope)
        inner = Scope(scope.function, scope, assigned([clause.target for clause in clauses]))

        def run(consumer: Consumer, depth: int) -> None:
            def take(item: Any) -> None:
                self.assign(clauses[depth].target, item, inner)
                if not all(self.test(condition, inner) for condition in clauses[depth].ifs):
                    return
                if depth + 1 < len(clauses):
                    run(consumer, depth + 1)
                else:
                    consumer.take(element(inner))

            items = self.evaluate(clauses[depth].iter, inner) if depth else first
            self.each(items, consumer._replace(take=take))

        return self.stream(lambda consumer: run(consumer, 0))

    def on_GeneratorExp(self, node: Any, scope: Scope) -> Any:
        return self._comprehension(node, scope, lambda inner: self.evaluate(node.elt, inner))

    def on_ListComp(self, node: ast.ListComp, scope: Scope) -> Any:
        return MODELS[list](self, self.on_GeneratorExp(node, scope))

    def on_SetComp(self, node: ast.SetComp, scope: Scope) -> Any:
        return MODELS[set](self, self.on_GeneratorExp(node, scope))

    def on_DictComp(self, node: ast.DictComp, scope: Scope) -> Any:
        def pair(inner: Scope) -> Any:
            return self.evaluate(node.key, inner), self.evaluate(node.value, inner)

        return MODELS[dict](self, self._comprehension(node, scope, pair))


def _unmangled(name: str) -> str:
    if name.startswith("__") and not name.endswith("__"):
        raise Unfollowed(f"the private name {name} is not followed", "use one underscore")
    return name
