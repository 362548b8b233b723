"""C's terms as text: the way in to the reader, base terms, and printing."""

import re

from rules.terms import Term
from rules.text.places import Source
from rules.text.scanner import NAME, read_integer

LABEL = r"[0-9]{1,9}:[0-9]{1,9}(?::[0-9]{1,9})?"

_INFIX = {
    **{"or": ("||", 3), "and": ("&&", 4), "eq": ("==", 5), "ne": ("!=", 5)},
    **{"lt": ("<", 6), "le": ("<=", 6), "gt": (">", 6), "ge": (">=", 6)},
    **{"add": ("+", 7), "sub": ("-", 7), "mul": ("*", 8), "div": ("/", 8), "rem": ("%", 8)},
}
_LAYOUTS = {
    **{name: (n, f"{{0:{n}}} {sign} {{1:{n + 1}}}") for name, (sign, n) in _INFIX.items()},
    "comma": (0, "{0}, {1:1}"),
    "assign": (1, "{0} = {1:1}"),
    "select": (2, "{0:3} ? {1} : {2:2}"),
    "not": (9, "!{0:9}"),
    "const": (9, "{0}"),
    "var": (9, "{0}"),
    "unknown": (9, "unknown()"),
    "flip": (9, "unknown()"),
    "skip": (0, ";"),
    "eval": (0, "{0};"),
    "input": (0, "int {0};"),
    "local": (0, "{{ int {0}; {1} }}"),
    "seq": (0, "{0} {1}"),
    "when": (0, "if ({0}) {{ {1} }}"),
    "if": (0, "if ({0}) {{ {1} }} else {{ {2} }}"),
    "while": (0, "while ({0}) {{ {1} }}"),
    "for": (0, "for (; {0}; {1}) {{ {2} }}"),
    "do": (0, "do {{ {0} }} while ({1});"),
    "break": (0, "break;"),
    "continue": (0, "continue;"),
    "return": (0, "return {0};"),
    "abort": (0, "abort();"),
    "assume": (0, "assume({0});"),
    "assert": (0, "assert({1});"),
}


def parse(source: Source) -> Term:
    # pycparser is loaded only when there is C to read.
    from .reader.program import read_program

    return read_program(source)


def read_lit(text: str) -> int:
    if not re.fullmatch("-?[0-9]+", text):
        raise ValueError(f"`{text[:40]}` is no integer")
    return read_integer(text)


def read_ident(text: str) -> str:
    if not re.fullmatch(NAME, text) or text == "return":
        raise ValueError(f"`{text[:40]}` is not the name of a variable")
    return text


def read_label(text: str) -> str:
    if not re.fullmatch(LABEL, text):
        raise ValueError('the label of an assertion is its line and column, such as "12:3"')
    return text


def layout(term: Term) -> tuple[int, str] | None:
    if term.constructor == "postfix" and term.args[1] in (1, -1):
        return 9, "{0}++" if term.args[1] == 1 else "{0}--"
    return _LAYOUTS.get(term.constructor)
