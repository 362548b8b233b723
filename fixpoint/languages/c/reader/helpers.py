"""The functions that benchmarks call, and the definitions that they may give them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from enum import Enum
from functools import lru_cache
from itertools import dropwhile

from pycparser import c_ast

from rules.text.errors import InputError
from rules.text.places import Place

from .macros import Macro
from .models import Model, Type
from .tokens import outside
from .tree import Node, Tree

# What follows `__VERIFIER_nondet_`, and the type that it names.
_DRAWN = {
    **{word: word for word in ("char", "short", "int", "long", "unsigned")},
    **{f"u{word}": f"unsigned {word}" for word in ("char", "short", "int", "long")},
    **{f"unsigned_{word}": f"unsigned {word}" for word in ("char", "short", "int", "long")},
    **{"longlong": "long long", "ulonglong": "unsigned long long", "schar": "signed char"},
    **{"u8": "unsigned char", "u16": "unsigned short", "u32": "unsigned"},
    **{"bool": "_Bool", "_Bool": "_Bool", "size_t": "unsigned long"},
}
_TYPED = rf"(?:unknown|nondet|__VERIFIER_nondet)_({'|'.join(_DRAWN)})"


class Role(Enum):
    """What a function does that the program need not define, with the pattern of its names."""

    ASSERT = "assert|sassert|__VERIFIER_assert"
    ASSUME = "assume|__VERIFIER_assume|assume_abort_if_not|__CPROVER_assume"
    ERROR = "reach_error|__VERIFIER_error|__assert_(fail|rtn|func)"
    ABORT = "abort"
    EXIT = "exit|_Exit"
    PRINT = "f?printf|f?puts|putchar|f?putc|fflush|perror"
    ARBITRARY = f"unknown[0-9]*|nondet|{_TYPED}"


@lru_cache(4096)
def role_of(name: str) -> Role | None:
    return next((role for role in Role if re.fullmatch(role.value, name)), None)


def type_drawn(name: str, model: Model) -> Type | None:
    """That of an arbitrary value, if the name of its function tells it."""
    match = re.fullmatch(_TYPED, name)
    return model.named(_DRAWN[match[1]].split()) if match else None


def reports_failure(call: Node) -> bool:
    """Whether a call is the one that a C library's `assert` makes, with texts for a message."""
    return call.name.name.startswith("__assert_") and all(map(_is_idle, call.args or ()))


def names_errors(tree: Tree) -> bool:
    return any(role_of(token.text) == Role.ERROR for token in tree.tokens)


def check_macros(macros: Iterable[Macro]) -> None:
    """A macro must not make an assertion vanish: the program would then count as proved."""
    for name, _, body in macros:
        if name.text == "NDEBUG":
            raise outside("`NDEBUG`, which turns assertions off,", name.place)
        checks = (Role.ASSERT, Role.ERROR)
        if role_of(name.text) in checks and not any(role_of(t.text) in checks for t in body):
            raise outside(f"a macro `{name.text}` that asserts nothing", name.place)


def type_words(declarator: Node) -> frozenset[str]:
    """The words of a plain type such as `long int`; none for any other."""
    plain = isinstance(declarator, c_ast.TypeDecl) and hasattr(declarator.type, "names")
    return frozenset(declarator.type.names if plain else ())


def is_int(words: frozenset[str]) -> bool:
    return bool(words) and words <= {"int", "long", "signed"}


def parameters(declarator: Node) -> list[Node]:
    listed = declarator.args.params if declarator.args else []
    return [] if [type_words(getattr(p, "type", p)) for p in listed] == [{"void"}] else listed


def _flat(node: Node) -> list[Node]:
    """The statements of a body, without blocks, labels and empty statements."""
    if isinstance(node, c_ast.Compound):
        return [part for item in node.block_items or () for part in _flat(item)]
    if isinstance(node, c_ast.Label):
        spins = any(isinstance(s, c_ast.Goto) and s.name == node.name for s in _flat(node.stmt)[:1])
        return [node] if spins else _flat(node.stmt)
    return [] if node is None or isinstance(node, c_ast.EmptyStatement) else [node]


def _is_name(node: Node, name: str) -> bool:
    return isinstance(node, c_ast.ID) and node.name == name


def _reaction(definition: Node) -> Role | None:
    """What `void f(int c) { if (!c) ...; }` does first when `c` is 0; None for any other shape."""
    taken, body = parameters(definition.decl.type), _flat(definition.body)
    if body and isinstance(body[-1], c_ast.Return) and body[-1].expr is None:
        body.pop()
    if len(taken) != 1 or len(body) != 1 or not isinstance(body[0], c_ast.If):
        return None
    words, name = type_words(getattr(taken[0], "type", None)), getattr(taken[0], "name", "")
    test, then = body[0].cond, _flat(body[0].iftrue)
    then = [*dropwhile(lambda statement: _role_called(statement) == Role.PRINT, then)]
    if isinstance(test, c_ast.BinaryOp) and test.op == "==":
        negates = _is_name(test.left, name) and getattr(test.right, "value", None) == "0"
    else:
        negates = isinstance(test, c_ast.UnaryOp) and test.op == "!" and _is_name(test.expr, name)
    if not (negates and then and (is_int(words) or words == {"_Bool"})) or _flat(body[0].iffalse):
        return None
    if isinstance(then[0], c_ast.Label):
        return Role.ERROR if then[0].name == "ERROR" else Role.ABORT
    return _role_called(then[0])


def _role_called(node: Node) -> Role | None:
    """That of the function that a statement calls, if its arguments do nothing."""
    named = isinstance(node, c_ast.FuncCall) and isinstance(node.name, c_ast.ID)
    return role_of(node.name.name) if named and all(map(_is_idle, node.args or ())) else None


def _is_idle(argument: Node) -> bool:
    """Whether an argument is too simple to do anything before the call."""
    if isinstance(argument, c_ast.UnaryOp) and argument.op == "-":
        argument = argument.expr
    return isinstance(argument, (c_ast.Constant, c_ast.ID))


def _error_labels(node: Node) -> int:
    here = isinstance(node, c_ast.Label) and node.name == "ERROR"
    return here + sum(map(_error_labels, node))


def _returns_anything(definition: Node) -> bool:
    """`int f() { int x; return x; }`, unless its name promises another type than its result's."""
    named, result = (
        re.fullmatch(_TYPED, definition.decl.name),
        type_words(definition.decl.type.type),
    )
    if named and not is_int(words := frozenset(_DRAWN[named[1]].split())) and words != result:
        return False
    match _flat(definition.body):
        case [c_ast.Decl(init=None, storage=[]) as local, c_ast.Return(expr=value)]:
            return is_int(type_words(local.type)) and _is_name(value, local.name)
    return False


def is_usual(definition: Node, place: Place) -> bool:
    """Whether a function does just what its name promises, so that its body need not be read."""
    role = role_of(name := definition.decl.name)
    if role in (Role.ABORT, Role.EXIT):
        raise InputError(f"compilers differ on a program that defines its own `{name}`", place)
    if role == Role.ASSERT:
        usual = _reaction(definition) in (Role.ERROR, Role.ABORT)
    elif role == Role.ASSUME:
        usual = _reaction(definition) in (Role.ABORT, Role.EXIT)
    else:
        usual = role == Role.ERROR or (role == Role.ARBITRARY and _returns_anything(definition))
    # To reach a label `ERROR` is an error, so one may stand only where an assertion has failed.
    failing = _flat(definition.body)[0].iftrue if usual and role == Role.ASSERT else ()
    return usual and _error_labels(definition.body) <= _error_labels(failing)


def check_assert(tree: Tree, standard: bool) -> None:
    """With the `standard` macro `assert`, a function of that name would never be called."""
    for node in tree.root.ext if standard else ():
        named = isinstance(node, c_ast.FuncDef) and node.decl.name == "assert"
        if named and not is_usual(node, place := tree.place(node.decl)):
            raise InputError("<assert.h> has a macro `assert`, which replaces this function", place)
