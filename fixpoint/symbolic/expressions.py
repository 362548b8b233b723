"""Python's expressions, on symbolic values. A form that has no method here is not followed."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

from fixpoint.symbolic.calls import Calls, Closure, Scope
from fixpoint.symbolic.containers import Super
from fixpoint.symbolic.effects import natively
from fixpoint.symbolic.iteration import IN_ORDER, Stream, Use
from fixpoint.symbolic.operations import fail
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.sources import Definition
from fixpoint.symbolic.values import MAPS, Marker, Unknown

# The value of a variable that earlier turns of a loop may have changed.
FORGOTTEN = Marker("forgotten")

BINARY = {
    ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.FloorDiv: "floordiv", ast.Mod: "mod",
    ast.Div: "truediv", ast.Pow: "pow", ast.LShift: "lshift", ast.RShift: "rshift",
    ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor", ast.MatMult: "matmul",
}  # fmt: skip
_UNARY = {ast.USub: "neg", ast.UAdd: "pos", ast.Invert: "invert"}
_ORDER = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}


def in_scope(nodes: Sequence[ast.AST]) -> Iterator[ast.AST]:
    """Some nodes and those inside them, but for what belongs to an inner scope."""
    stack = list(nodes)
    while stack:
        yield (node := stack.pop())
        if isinstance(node, (ast.FunctionDef, ast.Lambda)):
            stack += [*node.args.defaults, *filter(None, node.args.kw_defaults)]
            stack += getattr(node, "decorator_list", ())
        elif isinstance(node, ast.comprehension):  # Its target is its own, but that of `:=` is not.
            stack += [node.iter, *node.ifs]
        elif not isinstance(node, (ast.ClassDef, ast.AsyncFunctionDef)):
            stack += ast.iter_child_nodes(node)


def assigned(nodes: Sequence[ast.AST]) -> frozenset[str]:
    names: list[str | None] = []
    for node in in_scope(nodes):
        match node:
            case ast.Name(name, ast.Store() | ast.Del()) | ast.FunctionDef(name):
                names.append(name)
            case ast.MatchAs() | ast.MatchStar() | ast.ExceptHandler() | ast.ClassDef():
                names.append(node.name)
            case ast.AsyncFunctionDef(name):
                names.append(name)
            case ast.MatchMapping():
                names.append(node.rest)
            case ast.alias():
                names.append(node.asname or node.name.partition(".")[0])
    return frozenset(filter(None, names))


@cache
def _targets(comprehension: Any) -> frozenset[str]:
    return assigned([clause.target for clause in comprehension.generators])


class Expressions(Calls):
    def evaluate(self, node: ast.expr, scope: Scope) -> Any:
        method = getattr(self, "on_" + type(node).__name__, None)
        if method is None:
            raise Unfollowed(f"`{ast.unparse(node)[:40]}` is not followed")
        return method(node, scope)

    def assign(self, target: ast.expr, value: Any, scope: Scope) -> None:
        match target:
            case ast.Name(name):
                self.bind(name, value, scope)
            case ast.Tuple(parts) | ast.List(parts):
                star = next((i for i, p in enumerate(parts) if isinstance(p, ast.Starred)), None)
                for part, item in zip(parts, self.unpack(value, len(parts), star), strict=True):
                    self.assign(part.value if isinstance(part, ast.Starred) else part, item, scope)
            case ast.Subscript():
                self.store(*self.subscripted(target, scope), value)
            case ast.Attribute(record, name):
                self.set_attribute(self.evaluate(record, scope), unmangled(name), value)
            case _:
                raise Unfollowed("this assignment is not followed")

    def bind(self, name: str, value: Any, scope: Scope) -> None:
        """Assign a variable. It is another scope's after `nonlocal`, or `:=` in a comprehension."""
        home: Scope | None = scope
        while home is not None and name not in home.names:
            home = home.outer
        if home is not scope:
            self.change(home, f"a variable, {name},")
        assert home is not None
        home.values[unmangled(name)] = value

    def subscripted(self, node: ast.Subscript, scope: Scope) -> tuple[Any, Any]:
        """The container and the index."""
        container = self.force(self.evaluate(node.value, scope))
        if not isinstance(index := node.slice, ast.Slice):
            return container, self.evaluate(index, scope)
        ends = [end and self.evaluate(end, scope) for end in (index.lower, index.upper, index.step)]
        return container, self.slice(container, ends)

    def closure(self, node: Definition, scope: Scope) -> Closure:
        defaults = [self.evaluate(default, scope) for default in node.args.defaults]
        named = zip(node.args.kwonlyargs, node.args.kw_defaults, strict=True)
        keywords = {arg.arg: self.evaluate(default, scope) for arg, default in named if default}
        return Closure(node, scope.function, scope, defaults, keywords)

    on_Lambda = closure

    def on_Constant(self, node: ast.Constant, scope: Scope) -> Any:
        return node.value

    def on_Name(self, node: ast.Name, scope: Scope) -> Any:
        return self.variable(unmangled(node.id), scope)

    def variable(self, name: str, scope: Scope) -> Any:
        function = scope.function
        inner: Scope | None = scope
        while inner is not None:
            if name in inner.names:
                if name not in inner.values:
                    own = inner is scope or not scope.is_call
                    fail((UnboundLocalError if own else NameError)(f"{name} has no value"))
                if inner.values[name] is FORGOTTEN:
                    raise Unfollowed(f"{name} is carried through a loop that has no known end")
                return inner.values[name]
            inner = inner.outer
        if name in (free := function.__code__.co_freevars):
            return (function.__closure__ or ())[free.index(name)].cell_contents
        # mypy knows this attribute on a first run, but not from its cache.
        for names in function.__globals__, getattr(function, "__builtins__"):  # noqa: B009
            if name in names:
                return names[name]
        return fail(NameError(f"name {name!r} is not defined"))

    def on_NamedExpr(self, node: ast.NamedExpr, scope: Scope) -> Any:
        self.bind(node.target.id, value := self.evaluate(node.value, scope), scope)
        return value

    def on_Attribute(self, node: ast.Attribute, scope: Scope) -> Any:
        return self.attribute(self.evaluate(node.value, scope), unmangled(node.attr))

    def on_Subscript(self, node: ast.Subscript, scope: Scope) -> Any:
        return self.subscript(*self.subscripted(node, scope))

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

    def spread(self, kind: type, nodes: Sequence[ast.expr], scope: Scope) -> Any:
        """A tuple or a list of some expressions, which may be starred."""
        pieces: list[Any] = []
        for node in nodes:
            if not isinstance(node, ast.Starred):
                pieces.append([self.evaluate(node, scope)])
            elif type(value := self.force(self.evaluate(node.value, scope))) is not Unknown:
                pieces.append(self.items(value))
            else:  # A list may change while the rest is evaluated.
                pieces.append(self.force(self.call(tuple, [value])))
        if Unknown not in map(type, pieces):
            return self.own(kind(item for piece in pieces for item in piece))
        parts = (
            item for piece in pieces for item in ([piece] if type(piece) is Unknown else piece)
        )
        return self.joined(kind, pieces) or self.unknown("`*`", *parts)

    def on_Tuple(self, node: ast.Tuple | ast.Set, scope: Scope) -> Any:
        return self.spread(tuple, node.elts, scope)

    def on_List(self, node: ast.List, scope: Scope) -> Any:
        return self.spread(list, node.elts, scope)

    def on_Set(self, node: ast.Set, scope: Scope) -> Any:
        return self.call(set, [self.on_Tuple(node, scope)])

    def on_Dict(self, node: ast.Dict, scope: Scope) -> Any:
        entries: Any = {}
        for key, value in zip(node.keys, node.values, strict=True):
            if key is None:
                more = self.force(self.evaluate(value, scope))
                if type(more) not in (*MAPS, Unknown):
                    raise Unfollowed("`**` of what is no plain map")
            else:
                wanted, item = self.evaluate(key, scope), self.evaluate(value, scope)
                known = self.written_key(entries, wanted) if type(entries) is dict else entries
                more = (
                    self.unknown("a map", known, item) if type(known) is Unknown else {known: item}
                )
            if Unknown in (type(entries), type(more)):
                parts = (
                    part.values() if type(part) in MAPS else [part] for part in (entries, more)
                )
                entries = self.unknown("a map", *(x for part in parts for x in part))
            else:
                self.updated(entries, more)
        return self.own(entries)

    def on_JoinedStr(self, node: ast.JoinedStr, scope: Scope) -> Any:
        parts = [self.evaluate(part, scope) for part in node.values]
        return next((part for part in parts if type(part) is Unknown), None) or "".join(parts)

    def on_FormattedValue(self, node: ast.FormattedValue, scope: Scope) -> Any:
        value = self.evaluate(node.value, scope)
        if node.conversion != -1:
            convert = {"s": str, "r": repr, "a": ascii}[chr(node.conversion)]
            value = natively(self, convert, [value], {})
        layout = self.evaluate(node.format_spec, scope) if node.format_spec else ""
        return natively(self, format, [value, layout], {})

    def on_Call(self, node: ast.Call, scope: Scope) -> Any:
        function = self.evaluate(node.func, scope)
        if function is super and not node.args:
            return self._super(scope)
        args = self.force(self.spread(tuple, node.args, scope))
        keywords: dict[str, Any] = {}
        for keyword in node.keywords:
            more = self.evaluate(keyword.value, scope)
            more = {keyword.arg: more} if keyword.arg else self.force(more)
            if type(more) not in MAPS or any(type(x) is not str or x in keywords for x in more):
                raise Unfollowed("these keyword arguments are not followed")
            keywords |= more
        if type(args) is Unknown:
            raise Unfollowed(f"the arguments are not known ({args.reason})")
        return self.call(function, args, keywords)

    def _super(self, scope: Scope) -> Super:
        if scope.outer is not None:
            raise Unfollowed("super() in an inner function is not followed", "give it arguments")
        receiver = self.variable(scope.function.__code__.co_varnames[0], scope)
        return Super(self.variable("__class__", scope), self.force(receiver))

    def _comprehension(
        self, node: Any, scope: Scope, element: Callable[[Scope], Any], kind: type | None = None
    ) -> Any:
        """A generator of the elements, or a container of them."""
        clauses: list[ast.comprehension] = node.generators
        first = self.source(self.evaluate(clauses[0].iter, scope))
        inner = self.own(Scope(scope.function, scope, _targets(node), False))

        def run(use: Use, depth: int = 0) -> Iterator[Any]:
            clause = clauses[depth]
            source = self.source(self.evaluate(clause.iter, inner)) if depth else first
            later = assigned([x.target for x in clauses[depth + 1 :]]) if use != IN_ORDER else ()
            for item in source(use):
                inner.values |= dict.fromkeys(later, FORGOTTEN)  # Earlier turns assigned them.
                self.assign(clause.target, item, inner)
                if all(self.test(condition, inner) for condition in clause.ifs):
                    yield from run(use, depth + 1) if clauses[depth + 1 :] else [element(inner)]

        stream: Stream = self.stream(run)
        return self.call(kind, [stream]) if kind else stream

    def on_GeneratorExp(self, node: Any, scope: Scope, kind: type | None = None) -> Any:
        return self._comprehension(node, scope, lambda inner: self.evaluate(node.elt, inner), kind)

    def on_ListComp(self, node: ast.ListComp, scope: Scope) -> Any:
        return self.on_GeneratorExp(node, scope, list)

    def on_SetComp(self, node: ast.SetComp, scope: Scope) -> Any:
        return self.on_GeneratorExp(node, scope, set)

    def on_DictComp(self, node: ast.DictComp, scope: Scope) -> Any:
        def pair(inner: Scope) -> Any:
            return self.evaluate(node.key, inner), self.evaluate(node.value, inner)

        return self._comprehension(node, scope, pair, dict)


def unmangled(name: str) -> str:
    if name.startswith("__") and not name.endswith("__"):
        raise Unfollowed(f"the private name {name} is not followed", "use one underscore")
    return name
