"""C's terms as text: base terms, and printing."""

import re

from rules.terms import Term
from rules.text.scanner import NAME, read_integer

from .integers import RANGES

# An assertion is named by its line and column. One that the reader adds has this word too.
OVERFLOW = "overflow"
LABEL = rf"[0-9]{{1,9}}:[0-9]{{1,9}}(?::{OVERFLOW})?(?::[0-9]{{1,9}})?"
# The reader's own variables are this and a number, which no name from a program can be.
TEMPORARY = "t'"
# A line that changes the program, and is unlikely to be prose. Every `#if` has its `#endif`.
DIRECTIVE = (
    r"#[ \t]*(?:endif[ \t]*(?:$|/[/*])|undef[ \t]+\w+[ \t]*$|include[ \t]*\"[^\"\n]+\.[ch]\""
    r"|define[ \t]+(?:[A-Z_][A-Z_0-9]+\b|\w+(?:\(|[ \t]+[-(0-9])))"
)

VARIANTS = {
    "ILP32": "int and long have 32 bits; the default",
    "LP64": "int has 32 bits, and long 64",
    OVERFLOW: "each signed operation and narrowing conversion asserts that its result fits",
}

_INFIX = {
    **{"or": ("||", 3), "and": ("&&", 4), "bitor": ("|", 5), "bitxor": ("^", 6)},
    **{"bitand": ("&", 7), "eq": ("==", 8), "ne": ("!=", 8)},
    **{"lt": ("<", 9), "le": ("<=", 9), "gt": (">", 9), "ge": (">=", 9)},
    **{"add": ("+", 11), "sub": ("-", 11), "mul": ("*", 12), "div": ("/", 12), "rem": ("%", 12)},
}
_LAYOUTS = {
    **{name: (n, f"{{0:{n}}} {sign} {{1:{n + 1}}}") for name, (sign, n) in _INFIX.items()},
    "comma": (0, "{0}, {1:1}"),
    "assign": (1, "{0} = {1:1}"),
    "select": (2, "{0:3} ? {1} : {2:2}"),
    "shl": (10, "{1:10} << {2:11}"),
    "shr": (10, "{1:10} >> {2:11}"),
    "not": (13, "!{0:13}"),
    "wrap": (13, "({0}) {1:13}"),
    "any": (13, "({0}) unknown()"),
    "const": (13, "{0}"),
    "var": (13, "{0}"),
    "read": (13, "{0}"),
    "unknown": (13, "unknown()"),
    "flip": (13, "unknown()"),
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
    "given": (0, "{1} {0};"),
    "forget": (0, "int {0};"),
    "bounded": (0, "assume({0});"),
    "either": (0, "either {{ {0} }} or {{ {1} }}"),
    "loop": (0, "for (;; {{ {1} }}) {{ {0} }}"),
    "function": (0, "{{ {1} }}"),
    "call": (0, "{0}({1});"),
    "receive": (0, "{0} = {1}({2});"),
    "leave": (0, "return {0};"),
    "none": (0, ""),
    "more": (0, "{0:1}, {1}"),
    "goto": (0, "goto {0};"),
    "target": (0, "{0}: {1}"),
    "jumps": (0, "{0}"),
    "finish": (0, "{0} {1}"),
    "switch": (0, "switch {{ {0} }}"),
}


def is_temporary(name: str) -> bool:
    return name.startswith(TEMPORARY) and name.removeprefix(TEMPORARY).isdigit()


def read_lit(text: str) -> int:
    if not re.fullmatch("-?[0-9]+", text):
        raise ValueError(f"`{text[:40]}` is no integer")
    return read_integer(text)


def read_ident(text: str) -> str:
    if not re.fullmatch(NAME, text) or text == "return":
        raise ValueError(f"`{text[:40]}` is not the name of a variable")
    return text


def read_names(text: str) -> str:
    return " ".join(map(read_ident, text.split()))


def read_kind(text: str) -> str:
    if text not in RANGES:
        raise ValueError(f"`{text[:40]}` is not one of the types {', '.join(RANGES)}")
    return text


def read_label(text: str) -> str:
    if not re.fullmatch(LABEL, text):
        raise ValueError('the label of an assertion is its line and column, such as "12:3"')
    return text


def layout(term: Term) -> tuple[int, str] | None:
    if term.constructor == "postfix" and term.args[1] in (1, -1):
        return 13, "{0}++" if term.args[1] == 1 else "{0}--"
    if term.constructor == "more" and term.args[1].constructor == "none":
        return 0, "{0:1}"
    if term.constructor == "define":
        return 0, f"{{0}}({', '.join(term.args[1].split())}) {{2}}"
    if term.constructor == "local" and is_temporary(term.args[0]):
        return 0, "{1}"
    return _LAYOUTS.get(term.constructor)
