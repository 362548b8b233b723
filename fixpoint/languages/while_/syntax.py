"""What While's grammar leaves to Python: literals, sugar and printing."""

from rules.terms import Term
from rules.text.scanner import read_integer, show_integer

LAYOUTS = {
    "seq": (0, "{0:1}; {1}"),
    "skip": (1, "skip"),
    "asn": (1, "{0} := {1}"),
    "if": (1, "if {0} then {1} else {2} end"),
    "while": (1, "while {0} do {1} end"),
    "neg": (0, "not {0:2}"),
    "eq": (1, "{0:2} = {1:2}"),
    "add": (2, "{0:2} + {1:3}"),
    "const": (3, "{0}"),
    "var": (3, "{0}"),
}


def read_lit(text: str) -> int:
    if not text.removeprefix("-").isdecimal():
        raise ValueError(f"`{text}` is no integer; only a proof may hold an abstract literal")
    return read_integer(text)


def read_ident(text: str) -> str:
    return text


def build_minus(left: Term, literal: str) -> Term:
    return Term("add", (left, Term("const", (-read_lit(literal),))))


def build_if_then(condition: Term, body: Term) -> Term:
    return Term("if", (condition, body, Term("skip")))


def layout(term: Term) -> tuple[int, str] | None:
    match term:
        case Term("add", (_, Term("const", (int(number),)))) if number < 0:
            return 2, f"{{0:2}} - {show_integer(-number)}"
    return LAYOUTS.get(term.constructor)
