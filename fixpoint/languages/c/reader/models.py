"""C's integer types under a data model: their names, their literals and their conversions."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rules.text.errors import InputError
from rules.text.places import Place
from rules.text.scanner import read_integer

from ..integers import RANGES, wrapped
from .tokens import outside

_LITERAL = re.compile(
    r"(?P<digits>0[xX][0-9a-fA-F]+|0[bB][01]+|[0-9]+)(?P<suffix>[uU]?(l|L|ll|LL)?|(l|L|ll|LL)[uU])"
)
_CHARACTER = re.compile(
    r"""'(?:(?P<plain>[ -&(-\[\]-~\t])|\\(?P<escape>[abfnrtv\\'"?])"""
    r"|\\(?P<octal>[0-3]?[0-7]{1,2})|\\x0*(?P<hex>[0-9a-fA-F]{1,2}))'"
)
_ESCAPES = dict(zip("abfnrtv", "\a\b\f\n\r\t\v", strict=True))


class Type(NamedTuple):
    """Types of one sign and width, such as `int` and `long` in ILP32, compute alike."""

    signed: bool
    width: int

    @property
    def kind(self) -> str:
        """Its name in terms."""
        return f"{'i' if self.signed else 'u'}{self.width}"

    @property
    def limits(self) -> tuple[int, int]:
        return RANGES[self.kind]

    @property
    def mathematical(self) -> bool:
        """Whether its values are taken to be unbounded: `int`, `long` and `long long`."""
        return self.signed and self.width >= INT.width

    def has(self, value: int) -> bool:
        return self.limits[0] <= value <= self.limits[1]

    def wrapped(self, value: int) -> int:
        return wrapped(self.kind, value)

    def includes(self, other: Type) -> bool:
        return all(map(self.has, other.limits))


VOID, BOOL, CHAR = Type(False, 0), Type(False, 1), Type(True, 8)
INT, UNSIGNED, LONG_LONG = Type(True, 32), Type(False, 32), Type(True, 64)


def promoted(type_: Type) -> Type:
    return INT if type_.width < INT.width else type_


def common(a: Type, b: Type) -> Type:
    """The usual arithmetic conversions: the wider type, and of equal widths the unsigned one."""
    return max(promoted(a), promoted(b), key=lambda type_: (type_.width, not type_.signed))


@dataclass(frozen=True)
class Model:
    """The widths that differ between machines. `char` is signed, as on x86."""

    name: str
    long: int
    # In `#if`, even `1` and `1 < 2` have the widest type.
    plain: Type = INT

    @property
    def size(self) -> Type:
        """`size_t`"""
        return Type(False, self.long)

    def named(self, words: Sequence[str]) -> Type | None:
        """The type that words such as `unsigned long int` name, if they name one."""
        if [*words] in (["void"], ["_Bool"]):
            return VOID if words[0] == "void" else BOOL
        rest = Counter(words)
        signs = rest.pop("signed", 0) + rest.pop("unsigned", 0)
        ints = rest.pop("int", 0) + rest["char"]
        widths = {"": 32, "char": 8, "short": 16, "long": self.long, "long long": 64}
        width = widths.get(" ".join(rest.elements()))
        return Type("unsigned" not in words, width) if width and max(signs, ints) < 2 else None

    def literal(self, text: str, place: Place) -> tuple[int, Type]:
        if text[-1] == '"':
            raise outside("a string", place)
        if text[-1] == "'":
            return _character(text, place), self.plain
        if (match := _LITERAL.fullmatch(text)) is None:
            raise outside("a floating-point literal", place)
        digits, suffix = match["digits"], match["suffix"].lower()
        decimal = digits[0] != "0"
        try:
            value = read_integer(digits) if decimal else int(digits, 8 if digits.isdigit() else 0)
        except ValueError as error:
            raise InputError(str(error), place) from None
        signs = (False,) if "u" in suffix else (True,) if decimal else (True, False)
        for width in (self.plain.width, self.long, 64)[suffix.count("l") :]:
            for signed in signs:
                if Type(signed, width).has(value):
                    return value, Type(signed, width)
        if signs != (True,):
            raise InputError(f"`{text[:40]}` is too large for any type of C", place)
        return value, LONG_LONG


MODELS = {"ILP32": Model("ILP32", 32), "LP64": Model("LP64", 64)}
DIRECTIVES = Model("#if", 64, LONG_LONG)


def _character(text: str, place: Place) -> int:
    if (match := _CHARACTER.fullmatch(text)) is None:
        raise outside("a character literal that is not one byte", place)
    if match["octal"] or match["hex"]:
        code = int(match["octal"], 8) if match["octal"] else int(match["hex"], 16)
        return CHAR.wrapped(code)
    return ord(match["plain"] or _ESCAPES.get(match["escape"], match["escape"]))
