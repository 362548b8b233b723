"""A closure is a name, a body and an environment. It is shown as a term that means the same."""

from typing import Any

from frozendict import frozendict

from rules.terms import Term

Environment = frozendict[str, Any]
Closure = tuple[str, Term, Environment]


def view(value: Any) -> Any:
    """`let` gives the variables that a closure's body mentions. One that it lacks stays free."""
    if type(value) is not tuple:
        return value
    # By closure: its term, and the variables that are free in it.
    shown: dict[int, tuple[Term, frozenset[str]]] = {}
    stack = [value]
    while stack:
        name, body, environment = closure = stack.pop()
        if id(closure) in shown:
            continue
        term = Term("lam", (name, body))
        free = _free(term)
        captured = {x: environment[x] for x in sorted(free) if x in environment}
        if waiting := [v for v in captured.values() if type(v) is tuple and id(v) not in shown]:
            stack += [closure, *waiting]
            continue
        values = {
            x: shown.get(id(v)) or (Term("const", (v,)), frozenset()) for x, v in captured.items()
        }
        shown[id(closure)] = _closed(term, free, values)
    return shown[id(value)][0]


def _closed(
    term: Term, free: frozenset[str], values: dict[str, tuple[Term, frozenset[str]]]
) -> tuple[Term, frozenset[str]]:
    """A `let` gets a new name if its own is free in a later value, which it would capture."""
    lets, later = [], frozenset[str]()
    for name, (value, of_value) in reversed(values.items()):
        fresh = name
        if name in later:
            names = (arg for part in term.bottom_up() for arg in part.args if type(arg) is str)
            taken = later.union(names)
            while fresh in taken:
                fresh += "'"
            term = _renamed(term, name, fresh)
        lets.append((fresh, value))
        later |= of_value
    for let in lets:
        term = Term("let", (*let, term))
    return term, later.union(free.difference(values))


def _renamed(term: Term, old: str, new: str) -> Term:
    """With the free occurrences of a variable renamed, to a name that it does not hold."""
    renamed: dict[int, Term] = {}
    for part in term.bottom_up():
        args = [renamed[id(arg)] if type(arg) is Term else arg for arg in part.args]
        if part.constructor == "var" and args[0] == old:
            args = [new]
        elif part.constructor in ("lam", "let") and args[0] == old:
            args[-1] = part.args[-1]
        renamed[id(part)] = Term(part.constructor, tuple(args))
    return renamed[id(term)]


def _free(term: Term) -> frozenset[str]:
    free: dict[int, frozenset[str]] = {}
    for part in term.bottom_up():
        inner = [free[id(arg)] for arg in part.args if type(arg) is Term]
        if part.constructor == "var":
            inner = [frozenset(part.args)]
        elif part.constructor in ("lam", "let"):
            inner[-1] -= {part.args[0]}
        free[id(part)] = frozenset[str]().union(*inner)
    return free[id(term)]
