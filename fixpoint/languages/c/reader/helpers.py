"""The functions that benchmarks call, and the definitions that they may give them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from pycparser import c_ast

from rules.text.errors import InputError

from .preprocessor import Macro, Token, outside
from .tree import Node, Tree, partners

ASSERT, ASSUME, ERROR, ABORT, EXIT, ANY_INT, ANY_BOOL = range(7)

_ROLES = {
    ASSERT: "assert|sassert|__VERIFIER_assert",
    ASSUME: "assume|__VERIFIER_assume|assume_abort_if_not|__CPROVER_assume",
    ERROR: "reach_error|__VERIFIER_error",
    ABORT: "abort",
    EXIT: "exit",
    ANY_INT: "unknown[0-9]*|nondet|(unknown|nondet|__VERIFIER_nondet)_(int|long|longlong)",
    ANY_BOOL: "(unknown|nondet|__VERIFIER_nondet)_bool",
}
# These say nothing about what a program computes. Any other attribute may.
_IDLE_ATTRIBUTES = re.compile(
    r"(__)?(noreturn|nothrow|leaf|unused|used|cold|noinline|always_inline|nonnull|malloc"
    r"|warn_unused_result|format|printf|scanf)(__)?|[(),]|[0-9]+"
)


def role_of(name: str) -> int | None:
    return next((role for role, names in _ROLES.items() if re.fullmatch(names, name)), None)


def check_macros(macros: Iterable[Macro]) -> None:
    """A macro must not make an assertion vanish: the program would then count as proved."""
    for name, _, body in macros:
        if name.text == "NDEBUG":
            raise outside("`NDEBUG`, which turns assertions off,", name.place)
        checks = (ASSERT, ERROR)
        if role_of(name.text) in checks and not any(role_of(t.text) in checks for t in body):
            raise outside(f"a macro `{name.text}` that asserts nothing", name.place)


def without_extensions(tokens: Sequence[Token]) -> list[Token]:
    """Drop attributes, and empty the body of `reach_error`: the call itself is the error."""
    closers = partners(tokens)
    kept: list[Token] = []
    at = 0
    while at < len(tokens):
        token, end = tokens[at], closers.get(at + 1, at)
        if token.text == "__attribute__":
            for part in tokens[at + 1 : end]:
                if not _IDLE_ATTRIBUTES.fullmatch(part.text):
                    raise outside(f"the attribute `{part.text}`", part.place)
            at = end + 1
        elif end + 1 in closers and tokens[end + 1].text == "{" and role_of(token.text) == ERROR:
            kept += tokens[at : end + 2]
            at = closers[end + 1]
        else:
            kept += [] if token.text == "__extension__" else [token]
            at += 1
    return kept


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


def _reaction(definition: Node) -> int | None:
    """What `void f(int c) { if (!c) ...; }` does first when `c` is 0; None for any other shape."""
    taken, body = parameters(definition.decl.type), _flat(definition.body)
    if body and isinstance(body[-1], c_ast.Return) and body[-1].expr is None:
        body.pop()
    if len(taken) != 1 or len(body) != 1 or not isinstance(body[0], c_ast.If):
        return None
    words, name = type_words(getattr(taken[0], "type", None)), getattr(taken[0], "name", "")
    test, then = body[0].cond, _flat(body[0].iftrue)
    if isinstance(test, c_ast.BinaryOp) and test.op == "==":
        negates = _is_name(test.left, name) and getattr(test.right, "value", None) == "0"
    else:
        negates = isinstance(test, c_ast.UnaryOp) and test.op == "!" and _is_name(test.expr, name)
    if not (negates and then and (is_int(words) or words == {"_Bool"})) or _flat(body[0].iffalse):
        return None
    if isinstance(then[0], c_ast.Label):
        return ERROR if then[0].name == "ERROR" else ABORT
    if isinstance(then[0], c_ast.FuncCall) and isinstance(then[0].name, c_ast.ID):
        return role_of(then[0].name.name) if all(map(_is_idle, then[0].args or ())) else None
    return None


def _is_idle(argument: Node) -> bool:
    """Whether an argument is too simple to do anything before the call."""
    if isinstance(argument, c_ast.UnaryOp) and argument.op == "-":
        argument = argument.expr
    return isinstance(argument, (c_ast.Constant, c_ast.ID))


def _error_labels(node: Node) -> int:
    here = isinstance(node, c_ast.Label) and node.name == "ERROR"
    return here + sum(map(_error_labels, node))


def _returns_anything(definition: Node) -> bool:
    """`int f() { int x; return x; }`"""
    match _flat(definition.body):
        case [c_ast.Decl(init=None, storage=[]) as local, c_ast.Return(expr=value)]:
            return is_int(type_words(local.type)) and _is_name(value, local.name)
    return False


def check_definition(definition: Node, tree: Tree) -> None:
    """A function other than `main` may be defined only to do what its name promises."""
    name, place = definition.decl.name, tree.place(definition.decl)
    role = role_of(name)
    if role is None:
        raise outside(f"the function `{name}`, like any function but `main`,", place)
    if role == ASSERT:
        usual = _reaction(definition) in (ERROR, ABORT)
    elif role == ASSUME:
        usual = _reaction(definition) in (ABORT, EXIT)
    else:
        usual = role == ERROR or (role == ANY_INT and _returns_anything(definition))
    # To reach a label `ERROR` is an error, so one may stand only where an assertion has failed.
    failing = _flat(definition.body)[0].iftrue if usual and role == ASSERT else ()
    if not usual or _error_labels(definition.body) > _error_labels(failing):
        raise InputError(
            f"the function `{name}` is defined with an unusual body; other functions are outside "
            "the fragment of C that is supported",
            place,
        )
