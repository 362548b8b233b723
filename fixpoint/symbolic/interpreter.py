"""Python's statements, on symbolic values: the interpreter that follows a filter's source.

A stand-in never meets real Python code that could look at it, so no filter can tell it from the
integer that it stands for. Whatever has no model is refused.
"""

from __future__ import annotations

import ast
import contextlib
import sys
from collections.abc import Generator, Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

from fixpoint.symbolic.calls import Closure, Scope
from fixpoint.symbolic.classes import MUTABLE, PLAIN, lookup, own_method
from fixpoint.symbolic.expressions import BINARY, FORGOTTEN, assigned, in_scope, unmangled
from fixpoint.symbolic.iteration import MAX_TURNS, Use
from fixpoint.symbolic.library import is_instance
from fixpoint.symbolic.matching import Matching
from fixpoint.symbolic.methods import call_method
from fixpoint.symbolic.operations import Raised, fail
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.sources import Definition
from fixpoint.symbolic.values import ABSENT, Unknown

# A recursion that is deeper is taken to have no end. Each call takes some 15 of Python's frames.
MAX_CALL_DEPTH = 40
# What to write in place of the statements that have no model.
REMEDIES: dict[type, str] = {
    ast.ClassDef: "define the class in the module",
    ast.Global: "keep what changes in the state",
    ast.With: "use `try`",
    ast.TryStar: "use `except`",
}
_IN_PLACE: Any = {(list, "add"): "extend", (dict, "or"): "update", (set, "or"): "update"}


class Jump(NamedTuple):
    """`return`, `break` or `continue`."""

    kind: type
    value: Any = None


# Statements that run. They yield what their function yields, and may end with a jump.
Running = Generator[Any, None, Jump | None]


@cache
def survey(definition: Definition) -> tuple[list[ast.stmt], frozenset[str], bool]:
    """Its statements, its local names, and whether it is a generator."""
    body: Any = definition.body
    if isinstance(definition, ast.Lambda):
        body = [ast.copy_location(ast.Return(body), body)]
    outer = [node for node in in_scope(body) if isinstance(node, (ast.Global, ast.Nonlocal))]
    for node in outer:
        if isinstance(node, ast.Global):
            problem = Unfollowed("it has a `global` variable", REMEDIES[ast.Global], impure=True)
            problem.where = f":{node.lineno}"
            raise problem
    formal = definition.args
    named = [*formal.posonlyargs, *formal.args, *formal.kwonlyargs, formal.vararg, formal.kwarg]
    names = assigned(body) - {name for node in outer for name in node.names}
    return body, names | {arg.arg for arg in named if arg}, any(map(_yields, body))


@cache
def _yields(statement: ast.stmt) -> bool:
    return any(isinstance(node, (ast.Yield, ast.YieldFrom)) for node in in_scope([statement]))


@cache
def _suppressing(node: Any) -> ast.Try:
    """The `try` that does what a `with suppress(...)` does."""
    kinds = ast.Tuple(node.items[0].context_expr.args, ast.Load())
    return ast.Try(node.body, [ast.ExceptHandler(kinds, None, [])], [], [])


class Interpreter(Matching):
    failed_at = ""  # Where a model itself went wrong.
    _depth = 0
    _line: tuple[Scope, ast.AST] | None = None

    def where(self) -> str:
        if self._line is None:
            return ""
        scope, node = self._line
        return f"{scope.function.__code__.co_filename}:{getattr(node, 'lineno', 0)}"

    def enter(self, closure: Closure, values: dict[str, Any]) -> Any:
        scope = Scope(closure.function, closure.outer, frozenset(), True)
        try:
            body, scope.names, yields = survey(closure.definition)
        except Unfollowed as problem:
            problem.where = f"{closure.function.__code__.co_filename}{problem.where}"
            raise
        self.own(scope).values = values
        running = self.block(body, scope)
        if yields:
            return self.stream(partial(self._generate, running, scope))
        try:
            self._resume(running)
        except StopIteration as end:
            return end.value and end.value.value

    def _resume(self, running: Running) -> Any:
        at, depth = self._line, self._depth
        if depth > MAX_CALL_DEPTH:
            raise Unfollowed("its recursion has no known end", "write recursion as skeletons")
        self._depth += 1
        try:
            return next(running)
        finally:
            self._line, self._depth = at, depth

    def _generate(self, running: Running, scope: Scope, use: Use) -> Iterator[Any]:
        scope.use, inner = Use(use.forget), 0
        while True:
            outer = self.guarded  # Its own `try` blocks are open only while it runs.
            self.guarded += inner
            try:
                item = self._resume(running)
            except StopIteration:
                return
            finally:
                inner, self.guarded = self.guarded - outer, outer
            yield item

    def block(self, statements: Sequence[ast.stmt], scope: Scope) -> Running:
        for node in statements:
            self.step()
            self._line = scope, node
            try:
                if jump := (yield from self._statement(node, scope)):
                    return jump
            except (Unfollowed, Raised) as problem:
                self._line = scope, node
                problem.where = problem.where or self.where()
                raise
            except Exception:
                self.failed_at = self.failed_at or self.where()
                raise
        return None

    def _statement(self, node: ast.stmt, scope: Scope) -> Running:
        match node:
            case ast.Return(value):
                return Jump(ast.Return, value and self.evaluate(value, scope))
            case ast.If(test, body, orelse):
                return (yield from self.block(body if self.test(test, scope) else orelse, scope))
            case ast.Expr(ast.Yield(value)):
                yield value and self.evaluate(value, scope)
            case ast.Expr(ast.YieldFrom(value)):
                yield from self.iterate(self.evaluate(value, scope), scope.use)
            case ast.For() | ast.While():
                return (yield from self._loop(node, scope))
            case ast.Break() | ast.Continue():
                return Jump(type(node))
            case ast.Match(subject, cases):
                matched = self.evaluate(subject, scope)
                for case in cases:
                    bound: dict[str, Any] = {}
                    if self.matches(case.pattern, matched, scope, bound):
                        for name, part in bound.items():
                            self.bind(name, part, scope)
                        if case.guard is None or self.test(case.guard, scope):
                            return (yield from self.block(case.body, scope))
            case ast.Try():
                return (yield from self._try(node, scope))
            case ast.With([ast.withitem(ast.Call(manager, _, []), None)]) if (
                self.evaluate(manager, scope) is contextlib.suppress
            ):
                return (yield from self._try(_suppressing(node), scope))
            case _:
                self._simple(node, scope)
        return None

    def _simple(self, node: ast.stmt, scope: Scope) -> None:
        match node:
            case ast.Assign(targets, value):
                result = self.evaluate(value, scope)
                for target in targets:
                    self.assign(target, result, scope)
            case ast.AnnAssign(target, _, value):
                if value:
                    self.assign(target, self.evaluate(value, scope), scope)
            case ast.AugAssign():
                self._update(node, scope)
            case ast.Expr(value):
                self.evaluate(value, scope)
            case ast.Raise(None) if scope.handling:
                raise scope.handling
            case ast.Raise(exception, cause) if exception:
                error = self.force(self.evaluate(exception, scope))
                if cause:
                    self.evaluate(cause, scope)
                error = self.call(error, []) if isinstance(error, type) else error
                if not isinstance(error, BaseException):
                    raise Unfollowed("what is raised is not known")
                fail(error)
            case ast.Assert(test, message):
                if __debug__ and not self.test(test, scope):
                    if message:
                        self.evaluate(message, scope)
                    fail(AssertionError())
            case ast.FunctionDef(name, decorator_list=written):
                decorators = [self.evaluate(decorator, scope) for decorator in written]
                function = self.closure(node, scope)
                for decorator in reversed(decorators):
                    function = self.call(decorator, [function])
                self.bind(name, function, scope)
            case ast.Delete(targets):
                for target in targets:
                    if isinstance(target, ast.Name) and target.id in scope.names:
                        self.variable(target.id, scope)
                        del scope.values[target.id]
                    elif isinstance(target, ast.Subscript):
                        self.assign(target, ABSENT, scope)
                    else:
                        raise Unfollowed("this `del` is not followed")
            case ast.Import() | ast.ImportFrom():
                self._import(node, scope)
            case ast.Pass() | ast.Nonlocal():
                pass
            case _:
                heading = ast.unparse(node).splitlines()[0][:40]
                raise Unfollowed(f"`{heading}` is not followed", REMEDIES.get(type(node), ""))

    def _import(self, node: ast.Import | ast.ImportFrom, scope: Scope) -> None:
        around = scope.function.__globals__
        for alias in node.names:
            if isinstance(node, ast.ImportFrom):
                request = node.module or "", around, None, [alias.name], node.level
                module = self.really(__import__, *request)
                if not hasattr(module, alias.name):
                    fail(ImportError(alias.name))
                self.bind(alias.asname or alias.name, getattr(module, alias.name), scope)
            else:
                package = self.really(__import__, alias.name, around)
                module = sys.modules[alias.name] if alias.asname else package
                self.bind(alias.asname or alias.name.partition(".")[0], module, scope)

    def _update(self, node: ast.AugAssign, scope: Scope) -> None:
        match node.target:
            case ast.Subscript():
                place = self.subscripted(node.target, scope)
                old, write = self.subscript(*place), partial(self.store, *place)
            case ast.Attribute(record, name):
                place = self.evaluate(record, scope), unmangled(name)
                old, write = self.attribute(*place), partial(self.set_attribute, *place)
            case ast.Name(name):
                old, write = self.variable(name, scope), partial(self.bind, name, scope=scope)
        old = self.force(old)
        write(self._in_place(BINARY[type(node.op)], old, self.evaluate(node.value, scope)))

    def _in_place(self, name: str, old: Any, operand: Any) -> Any:
        kind, special = self.kind_of(old), f"__i{name}__"
        if type(old) is Unknown and kind is not tuple:
            return self.change_unknown("an assignment in place", old, operand)
        if (kind, name) in _IN_PLACE and type(operand := self.force(operand)) in PLAIN:
            if kind is set and type(operand) not in (set, frozenset):
                fail(TypeError("unsupported operands"))
            call_method(self, old, _IN_PLACE[kind, name], [operand], {})
            return old
        if kind is list and name == "add" and not own_method(operand, "__radd__"):
            call_method(self, old, "extend", [operand], {})
            return old
        if method := own_method(old, special):
            if (result := self.force(self.call(method, [old, operand]))) is not NotImplemented:
                return result
        elif lookup(kind, special)[1] and (kind in MUTABLE or kind not in PLAIN):
            raise Unfollowed("this assignment changes a value in place", "write x = x + y")
        return self.binary(name, old, operand)

    def _loop(self, node: ast.For | ast.While, scope: Scope) -> Running:
        for _ in self._turns(node, scope):
            jump = yield from self.block(node.body, scope)
            if jump and jump.kind is not ast.Continue:
                return jump if jump.kind is ast.Return else None
            self._line = scope, node
        return (yield from self.block(node.orelse, scope))

    def _turns(self, node: ast.For | ast.While, scope: Scope) -> Iterator[None]:
        if isinstance(node, ast.While):
            start = self.path.depth
            while self.test(node.test, scope):
                if self.path.depth - start > 2 * MAX_TURNS:
                    raise Unfollowed("a loop has no known end", "write loops as skeletons")
                yield
            return
        outer = scope.use.forget

        def forget() -> None:
            # Another scope's variable is not forgotten: the turn is refused if it assigns one.
            scope.values |= dict.fromkeys(assigned([node]) & scope.names, FORGOTTEN)
            assert outer
            outer()

        for item in self.iterate(self.evaluate(node.iter, scope), Use(outer and forget)):
            self.assign(node.target, item, scope)
            yield

    def _try(self, node: ast.Try, scope: Scope) -> Running:
        if _yields(node) and (node.finalbody or self._handler(node, GeneratorExit(), scope)):
            raise Unfollowed("a generator would go on when it is dropped", "yield outside `try`")
        if not node.finalbody:
            return (yield from self._handled(node, scope))
        ended = yield from self._guarded(self._handled(node, scope))
        before = scope.handling
        scope.handling = ended if isinstance(ended, Raised) else before
        last = yield from self._guarded(self.block(node.finalbody, scope), 0)
        scope.handling = before
        return _ending(last or ended)

    def _handled(self, node: ast.Try, scope: Scope) -> Running:
        ended = yield from self._guarded(self.block(node.body, scope))
        if not isinstance(ended, Raised):
            return ended or (yield from self.block(node.orelse, scope))
        if (handler := self._handler(node, ended.error, scope)) is None:
            raise ended
        if handler.name:
            self.bind(handler.name, ended.error, scope)
        before, scope.handling = scope.handling, ended
        ended = yield from self._guarded(self.block(handler.body, scope), 0)
        scope.handling = before
        scope.values.pop(handler.name or "", None)
        return _ending(ended)

    def _handler(self, node: ast.Try, error: Any, scope: Scope) -> ast.ExceptHandler | None:
        for handler in node.handlers:
            if not handler.type or is_instance(self, error, self.evaluate(handler.type, scope)):
                return handler
        return None

    def _guarded(self, running: Running, by: int = 1) -> Generator[Any, None, Jump | Raised | None]:
        """How some statements end. It has no `finally`, which would run when it is collected."""
        ended: Jump | Raised | None
        self.guarded += by
        try:
            ended = yield from running
        except Raised as raised:
            ended = raised
        self.guarded -= by
        return ended


def _ending(ended: Jump | Raised | None) -> Jump | None:
    if isinstance(ended, Raised):
        raise ended
    return ended
