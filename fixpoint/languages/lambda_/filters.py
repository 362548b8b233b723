"""The filters of the lambda calculus."""

from collections.abc import Mapping
from typing import Any

from frozendict import frozendict

from fixpoint.languages.lambda_.closures import Closure, Environment, view  # noqa: F401
from fixpoint.languages.while_.filters import add, intVal, isInt, litInt  # noqa: F401
from fixpoint.languages.while_.syntax import read_ident, read_lit  # noqa: F401
from rules.terms import Term

# The filters use only `get` and `set` of an environment.
PERSISTENT = True

_LAYOUTS = {
    "lam": (0, "\\{0}. {1}"),
    "let": (0, "let {0} = {1} in {2}"),
    "add": (1, "{0:1} + {1:2}"),
    "app": (2, "{0:2} {1:3}"),
    "var": (3, "{0}"),
    "const": (3, "{0}"),
}
LATEX = {
    "filters": {
        **dict.fromkeys(("litInt", "intVal", "isInt")),
        "add": "#1 + #2",
        "lookup": "#2(#1)",
        "extend": r"#2[#1 \mapsto #3]",
        "mkClosure": r"\langle #1, #2, #3 \rangle",
        "isClosure": r"#1 = \langle #2, #3, #4 \rangle",
    },
    "variables": {"expr": "e", "ident": "x", "lit": "n", "int": "n", "val": "v"},
    "symbols": {"\\": r"\lambda"},
}


def layout(term: Term) -> tuple[int, str] | None:
    return _LAYOUTS.get(term.constructor)


def read_state(given: Any) -> Environment:
    if not isinstance(given, Mapping) or not all(
        type(name) is str and type(value) is int for name, value in given.items()
    ):
        raise ValueError("a start environment gives integers to variables, such as {n: 3}")
    return frozendict(given)


def lookup(name: str, environment: Environment) -> Any:
    return environment.get(name)


def extend(name: str, environment: Environment, value: Any) -> Environment:
    return environment.set(name, value)


def mkClosure(name: str, body: Term, environment: Environment) -> Closure:
    return name, body, environment


def isClosure(value: Any) -> Closure | None:
    return value if type(value) is tuple else None
