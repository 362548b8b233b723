"""Python's statements, on symbolic values: the interpreter that follows a filter's source.

A stand-in never meets real Python code that could look at it, so no filter can tell it from the
integer that it stands for. Whatever has no model is refused.
"""

from __future__ import annotations

import ast
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from fixpoint.symbolic.calls import Closure, Scope
from fixpoint.symbolic.containers import MAX_TURNS, MISSING, Consumer
from fixpoint.symbolic.expressions import BINARY, FORGOTTEN, Expressions, assigned, in_scope
from fixpoint.symbolic.integers import Polynomial
from fixpoint.symbolic.library import call_method, is_instance
from fixpoint.symbolic.operations import Raised, fail, own_method
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.sources import Definition
from fixpoint.symbolic.values import ABSENT, MAPS, SCALARS, StandIn, Unknown, is_tuple

MAX_CALL_DEPTH = 40
_MATCH_THEMSELVES = (bool, bytes, dict, float, frozenset, int, list, set, str, tuple)


class _Jump(BaseException):
    """`return`, `break` or `continue`, on its way through the generators that feed a loop."""

    def __init__(self, kind: type, scope: Scope, value: Any = None) -> None:
        self.kind, self.scope, self.value = kind, scope, value


class _Passing(BaseException):
    """An exception of a loop's body, which the generator that feeds the loop cannot catch."""

    def __init__(self, raised: Raised, scope: Scope) -> None:
        self.raised, self.scope = raised, scope


@cache
def _survey(definition: Definition) -> tuple[list[ast.stmt], frozenset[str], bool]:
    """Its statements, its local names, and whether it is a generator."""
    body: Any = definition.body
    if isinstance(definition, ast.Lambda):
        body = [ast.copy_location(ast.Return(body), body)]
    nodes = list(in_scope(body))
    if any(isinstance(node, (ast.Global, ast.Nonlocal)) for node in nodes):
        raise Unfollowed("it changes a variable outside itself", "a filter must be pure", True)
    formal = {node.arg for node in in_scope([definition.args]) if isinstance(node, ast.arg)}
    yields = any(isinstance(node, (ast.Yield, ast.YieldFrom)) for node in nodes)
    return body, assigned(body) | formal, yields


class Interpreter(Expressions):
    failed_at = ""  # Where a model itself went wrong.
    _depth = 0
    _line: tuple[Scope, ast.stmt] | None = None

    def where(self) -> str:
        if self._line is None:
            return ""
        return f"{self._line[0].function.__code__.co_filename}:{self._line[1].lineno}"

    def enter(self, closure: Closure, values: dict[str, Any]) -> Any:
        body, names, yields = _survey(closure.definition)
        scope = Scope(closure.function, closure.outer, names)
        scope.values = values

        def run(consumer: Consumer | None = None) -> Any:
            scope.output, at, depth = consumer, self._line, self._depth
            if depth > MAX_CALL_DEPTH:
                raise Unfollowed("its recursion has no known end", "write recursion as skeletons")
            self._depth += 1
            try:
                self.block(body, scope)
            except _Jump as jump:
                if jump.scope is not scope:
                    raise
                return jump.value
            except _Passing as passing:
                if passing.scope is not scope:
                    raise
                raise passing.raised from None
            finally:
                self._line, self._depth = at, depth
            return None

        return self.stream(run) if yields else run()

    def block(self, statements: Sequence[ast.stmt], scope: Scope) -> None:
        for node in statements:
            self.step()
            self._line = scope, node
            try:
                self._statement(node, scope)
            except (Unfollowed, Raised) as problem:
                self._line = scope, node
                problem.where = problem.where or self.where()
                raise
            except Exception:
                self.failed_at = self.failed_at or self.where()
                raise

    def _statement(self, node: ast.stmt, scope: Scope) -> None:
        match node:
            case ast.Return(value):
                raise _Jump(ast.Return, scope, value and self.evaluate(value, scope))
            case ast.If(test, body, orelse):
                self.block(body if self.test(test, scope) else orelse, scope)
            case ast.Assign(targets, value):
                result = self.evaluate(value, scope)
                for target in targets:
                    self.assign(target, result, scope)
            case ast.AnnAssign(target, _, value):
                if value:
                    self.assign(target, self.evaluate(value, scope), scope)
            case ast.AugAssign():
                self._update(node, scope)
            case ast.Expr(ast.Yield(value)):
                self._output(scope).take(value and self.evaluate(value, scope))
            case ast.Expr(ast.YieldFrom(value)):
                self.each(self.evaluate(value, scope), self._output(scope))
            case ast.Expr(value):
                self.evaluate(value, scope)
            case ast.For() | ast.While():
                self._loop(node, scope)
            case ast.Break() | ast.Continue():
                raise _Jump(type(node), scope)
            case ast.Match(subject, cases):
                matched = self.evaluate(subject, scope)
                for case in cases:
                    bound: dict[str, Any] = {}
                    if self._matches(case.pattern, matched, scope, bound):
                        scope.values |= bound
                        if case.guard is None or self.test(case.guard, scope):
                            return self.block(case.body, scope)
            case ast.Try(finalbody=[]):
                self._try(node, scope)
            case ast.Raise(exception) if exception:
                guarded, self.guarded = self.guarded, 0  # Its message may be unknown.
                try:
                    error = self.force(self.evaluate(exception, scope))
                finally:
                    self.guarded = guarded
                error = self.call(error, []) if isinstance(error, type) else error
                if not isinstance(error, BaseException):
                    raise Unfollowed("what is raised is not known")
                fail(error)
            case ast.Assert(test):
                if __debug__ and not self.test(test, scope):
                    fail(AssertionError())
            case ast.FunctionDef(name, decorator_list=[]):
                scope.values[name] = self.closure(node, scope)
            case ast.Delete([ast.Subscript() as target]):
                self.assign(target, ABSENT, scope)
            case ast.Pass():
                pass
            case _:
                raise Unfollowed(f"`{ast.unparse(node).splitlines()[0][:40]}` is not followed")
        return None

    def _output(self, scope: Scope) -> Consumer:
        consumer: Consumer = scope.output

        def take(item: Any) -> None:
            try:
                consumer.take(item)
            except Raised as raised:  # The consumer's own, which this generator does not see.
                raise _Passing(raised, scope) from None

        return Consumer(take, consumer.forget)

    def _update(self, node: ast.AugAssign, scope: Scope) -> None:
        simple = ast.Name, ast.Constant, ast.Attribute, ast.Subscript, ast.expr_context
        if not all(isinstance(part, simple) for part in ast.walk(node.target)):
            raise Unfollowed("the target of this assignment would be evaluated twice")
        name, old = BINARY[type(node.op)], self.force(self.evaluate(node.target, scope))
        operand = self.force(self.evaluate(node.value, scope))
        method: Any = {(list, "add"): "extend", (dict, "or"): "update", (set, "or"): "update"}
        if (type(old), name) in method:
            call_method(self, old, method[type(old), name], [operand], {})
            return
        number = type(operand) in (int, Polynomial) and name != "mul"
        in_place = not number if type(old) is Unknown else hasattr(old, f"__i{name}__")
        if in_place and type(old) not in MAPS - {dict}:
            raise Unfollowed("this assignment may change a value in place", "write x = x + y")
        self.assign(node.target, self.binary(name, old, operand), scope)

    def _loop(self, node: ast.For | ast.While, scope: Scope) -> None:
        def turn(item: Any) -> None:
            try:
                if isinstance(node, ast.For):
                    self.assign(node.target, item, scope)
                self.block(node.body, scope)
            except _Jump as jump:
                if jump.scope is not scope or jump.kind is not ast.Continue:
                    raise

        def forget() -> None:
            scope.values |= dict.fromkeys(assigned([node]), FORGOTTEN)
            scope.output.forget()

        try:
            if isinstance(node, ast.For):
                stateless = scope.output and scope.output.forget and not node.orelse
                consumer = Consumer(turn, forget if stateless else None)
                self.each(self.evaluate(node.iter, scope), consumer)
            else:
                start = self.path.depth
                while self.test(node.test, scope):
                    if self.path.depth - start > 2 * MAX_TURNS:
                        raise Unfollowed("a loop has no known end", "write loops as skeletons")
                    turn(None)
        except _Jump as jump:
            if jump.scope is not scope or jump.kind is not ast.Break:
                raise
        else:
            self.block(node.orelse, scope)

    def _try(self, node: ast.Try, scope: Scope) -> None:
        self.guarded += 1
        try:
            try:
                self.block(node.body, scope)
            finally:
                self.guarded -= 1
        except Raised as raised:
            for handler in node.handlers:
                kinds = self.evaluate(handler.type, scope) if handler.type else BaseException
                if is_instance(self, raised.error, kinds):
                    if handler.name:
                        scope.values[handler.name] = raised.error
                    self.block(handler.body, scope)
                    scope.values.pop(handler.name or "", None)
                    return
            raise
        self.block(node.orelse, scope)

    def _matches(self, pattern: ast.pattern, value: Any, scope: Scope, bound: Any) -> bool:
        def each(patterns: Sequence[ast.pattern], values: Any) -> bool:
            pairs = zip(patterns, values, strict=True)
            return all(v is not MISSING and self._matches(p, v, scope, bound) for p, v in pairs)

        match pattern:
            case ast.MatchAs(None, name) | ast.MatchStar(name):
                bound[name or "_ "] = value
                return True
            case ast.MatchAs(inner, name) if inner:
                bound[name] = value
                return self._matches(inner, value, scope, bound)
            case ast.MatchOr(alternatives):
                return any(self._matches(other, value, scope, bound) for other in alternatives)
            case ast.MatchValue(expected):
                return self.equal(value, self.evaluate(expected, scope))
            case ast.MatchSingleton(constant):
                return self.identical(value, constant)
        value = self.force(value)
        kind = type(value)
        if isinstance(value, StandIn) and kind is not Unknown:
            raise Unfollowed("a match on an iterator or a function is not followed")
        match pattern:
            case ast.MatchClass(written, positional, names, named):
                wanted = self.evaluate(written, scope)
                if not is_instance(self, value, wanted):
                    return False
                fields = getattr(wanted, "__match_args__", None)
                if (
                    fields is None
                    and len(positional) == 1
                    and issubclass(wanted, _MATCH_THEMSELVES)
                ):
                    return each([*positional, *named], [value, *self._fields(value, names)])
                if len(positional) > len(fields or ()):
                    fail(TypeError("too many patterns"))
                names = [*(fields or ())[: len(positional)], *names]
                return each([*positional, *named], self._fields(value, names))
            case ast.MatchSequence(patterns) if kind is Unknown:
                return self.either() and each(patterns, [value] * len(patterns))
            case ast.MatchSequence(patterns) if kind is list or is_tuple(kind):
                star = next((i for i, p in enumerate(patterns) if type(p) is ast.MatchStar), None)
                if own_method(value, "__len__") or own_method(value, "__getitem__"):
                    raise Unfollowed("a match on a sequence that redefines its items")
                fits = len(value) == len(patterns) or (
                    star is not None and len(value) >= len(patterns) - 1
                )
                return fits and each(patterns, self.unpack(value, len(patterns), star))
            case ast.MatchMapping(keys, patterns, None) if kind in MAPS and issubclass(kind, dict):
                return each(patterns, [self.entry(value, self.evaluate(k, scope)) for k in keys])
            case ast.MatchSequence() if kind in SCALARS or not isinstance(value, Sequence):
                return False
            case ast.MatchMapping() if kind is not Unknown and not isinstance(value, Mapping):
                return False
        raise Unfollowed(f"the pattern `{ast.unparse(pattern)[:40]}` is not followed here")

    def _fields(self, value: Any, names: Sequence[str]) -> list[Any]:
        if type(value) is Unknown:
            return [value] * len(names)
        return [self.catching(AttributeError, lambda n=n: self.attribute(value, n)) for n in names]  # type: ignore[misc]
