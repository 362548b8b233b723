"""What the compiler and the standard headers define, as far as the fragment goes."""

from __future__ import annotations

import re
from functools import cache

from .models import Model

_WORDS = {8: "char", 16: "short", 32: "int", 64: "long long"}
_NUMBERED = r"(_(LEAST|FAST))?([0-9]+|PTR|MAX)"
_STDINT = rf"(U?INT{_NUMBERED}|SIZE|PTRDIFF|SIG_ATOMIC|WCHAR|WINT)_(MAX|MIN|WIDTH|C)"
# The names that each standard header may define as macros, whether or not we know their values.
_CLAIMS = {
    "assert.h": "assert|static_assert",
    "ctype.h": "(is|to)[a-z_]+",
    "errno.h": "errno|E[0-9A-Z]+",
    "float.h": r"(FLT|L?DBL|DECIMAL)_\w+",
    "inttypes.h": rf"(PRI|SCN)[a-zX]\w*|{_STDINT}",
    "iso646.h": "(and|x?or|not)(_eq)?|bit(and|or)|compl",
    "limits.h": r"([SU]?CHAR|U?(SHRT|INT|L?LONG)|BOOL|WORD)_(MAX|MIN|WIDTH|BIT)"
    r"|(MB_LEN|PATH|NAME|LINE|SSIZE)_MAX",
    "math.h": r"(M|FP|MATH)_\w+|HUGE_VAL[FL]?|INFINITY|NAN",
    "stdarg.h": r"va_\w+",
    "stdbool.h": "bool|true|false",
    "stddef.h": "NULL|offsetof",
    "stdint.h": _STDINT,
    "stdio.h": r"NULL|EOF|BUFSIZ|(FILENAME|FOPEN|TMP)_MAX|SEEK_\w+|std(in|out|err)",
    "stdlib.h": "NULL|EXIT_(SUCCESS|FAILURE)|(RAND|MB_CUR)_MAX|(BIG|LITTLE)_ENDIAN|BYTE_ORDER",
    "string.h": "NULL",
    "time.h": r"NULL|CLOCKS?_\w+|TIME_UTC",
}
# Names that C leaves to the compiler, and those that GNU C takes as well.
_COMPILERS = re.compile(r"_[_A-Z]\w*|linux|unix|i386")
_NEVER_DEFINED = ("__cplusplus",)
_LP64 = ("__LP64__", "_LP64")
_OPERATORS = {
    **{"and": "&&", "or": "||", "not": "!", "not_eq": "!=", "compl": "~", "bitand": "&"},
    **{"bitor": "|", "xor": "^", "and_eq": "&=", "or_eq": "|=", "xor_eq": "^="},
}
_LITERALS = {
    f"{sign}INT{n}_C n": f"n ## {sign}{'LL' * (n == 64)}" if n == 64 or (sign and n == 32) else "n"
    for sign in ("", "U")
    for n in _WORDS
}
_FORMATS = {f"PRI{letter}{n}": '""' for letter in "diouxX" for n in _WORDS}
_SPELLINGS = {
    # `assert` stands for itself: the reader knows it by its name.
    "assert.h": {"assert": "assert", "static_assert": "_Static_assert"},
    "inttypes.h": _LITERALS | _FORMATS,
    "iso646.h": _OPERATORS,
    "stdbool.h": {"bool": "_Bool"},
    "stdint.h": _LITERALS,
}
_SIZE = {"size_t": "unsigned long"}
# A struct stands for a type that may be mentioned and not used.
_TYPES = {
    "stdarg.h": {"va_list": "struct va_list"},
    "stddef.h": _SIZE | {"ptrdiff_t": "long"},
    "stdio.h": _SIZE | {"FILE": "struct FILE"},
    **dict.fromkeys(("stdlib.h", "string.h", "time.h"), _SIZE),
}


def is_standard(header: str) -> bool:
    return header in _CLAIMS


def claims(header: str, name: str) -> bool:
    """Whether a standard header may define a macro."""
    return bool(re.fullmatch(_CLAIMS[header], name))


def is_compilers(name: str) -> bool:
    """Whether some compilers define a macro that others do not."""
    return bool(_COMPILERS.fullmatch(name)) and name not in (*_NEVER_DEFINED, *_LP64)


def predefined(model: Model) -> dict[str, str]:
    return {
        "__STDC__": "1",
        "__builtin_va_list": "struct va_list",
        "__builtin_expect value likely": "((void) (likely), (long) (value))",
        **dict.fromkeys(_LP64 if model.long == 64 else (), "1"),
    }


def _limits(signed: str, unsigned: str, width: int, suffix: str) -> dict[str, tuple[int, str]]:
    return {
        f"{signed}_MAX": (2 ** (width - 1) - 1, suffix),
        f"{signed}_MIN": (-(2 ** (width - 1)), suffix),
        f"{unsigned}_MAX": (2**width - 1, "U" * (width >= 32) + suffix),
    }


@cache
def _numbers(header: str, model: Model) -> dict[str, tuple[int, str]]:
    """The constants of a standard header, each with the suffix that gives a literal its type."""
    match header:
        case "limits.h":
            return {
                **{"CHAR_BIT": (8, ""), "CHAR_MIN": (-128, ""), "CHAR_MAX": (127, "")},
                **_limits("SCHAR", "UCHAR", 8, ""),
                **_limits("SHRT", "USHRT", 16, ""),
                **_limits("INT", "UINT", 32, ""),
                **_limits("LONG", "ULONG", model.long, "L"),
                **_limits("LLONG", "ULLONG", 64, "LL"),
            }
        case "stdint.h" | "inttypes.h":
            exact = (_limits(f"INT{n}", f"UINT{n}", n, "LL" * (n == 64)) for n in _WORDS)
            found = {name: number for limits in exact for name, number in limits.items()}
            return found | {"SIZE_MAX": (2**model.long - 1, "UL")}
        case "stdbool.h":
            return {"true": (1, ""), "false": (0, "")}
    return {"EXIT_SUCCESS": (0, ""), "EXIT_FAILURE": (1, "")} if header == "stdlib.h" else {}


def macros(header: str, model: Model) -> dict[str, str]:
    """The body of each macro of a standard header whose value is known."""
    return _SPELLINGS.get(header, {}) | {
        name: f"{n}{suffix}" if n >= 0 else f"(-{-n - 1}{suffix} - 1)"
        for name, (n, suffix) in _numbers(header, model).items()
    }


def typedefs(header: str) -> dict[str, str]:
    """The types that a standard header names."""
    if header in ("stdint.h", "inttypes.h"):
        words = {str(n): word for n, word in _WORDS.items()} | {"ptr": "long", "max": "long long"}
        words |= {f"_least{n}": word for n, word in _WORDS.items()}
        return {f"int{n}_t": f"signed {word}" for n, word in words.items()} | {
            f"uint{n}_t": f"unsigned {word}" for n, word in words.items()
        }
    return _TYPES.get(header, {})


def constant(name: str, model: Model) -> tuple[int, str] | None:
    """The value of a constant of any standard header, and a literal of its type."""
    for header in _CLAIMS:
        if found := _numbers(header, model).get(name):
            return found[0], f"0{found[1]}"
    return None
