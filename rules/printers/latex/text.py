"""Text as LaTeX mathematics. The output is ASCII, and nothing in the input can be a command."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK_NAMES.split(), strict=True))
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_OPERATORS = {
    **{sign: sign for sign in "=<>+-/:"},
    **{":=": r"\mathrel{:=}", "==": r"\mathrel{==}", "*": r"\ast", "|": r"\mid"},
    **dict.fromkeys(("->", "→"), r"\to"),
    **dict.fromkeys(("<-", "←"), r"\leftarrow"),
    **dict.fromkeys(("=>", "⇒"), r"\Rightarrow"),
    **dict.fromkeys(("<=", "≤"), r"\leq"),
    **dict.fromkeys((">=", "≥"), r"\geq"),
    **dict.fromkeys(("!=", "≠"), r"\neq"),
    **dict.fromkeys(("||", "∥"), r"\parallel"),
    **{"∧": r"\wedge", "∨": r"\vee", "×": r"\times", "·": r"\cdot", "↦": r"\mapsto"},
}
_MARKS = {
    **{sign: sign for sign in "()[]."},
    **{"{": r"\{", "}": r"\}", "!": "{!}", "?": "{?}", "¬": r"\neg", "…": r"\ldots"},
    **{",": ",", ";": ";", "⟨": r"\langle", "⟩": r"\rangle", "⊥": r"\bot", "∞": r"\infty"},
}
_TOKEN = re.compile(r"(\s*)(?:(\w[\w']*)|([-+*/<>=:!|&^~%@]+|\S)|\Z)")


class Math(NamedTuple):
    """LaTeX that is already made, among the pieces of a text."""

    tex: str


def escaped(text: str) -> str:
    """For text mode. A character that LaTeX's own fonts lack is written by its number."""

    def glyph(match: re.Match[str]) -> str:
        character = match[0]
        base, *accents = list(unicodedata.normalize("NFD", character))
        if character in GREEK:
            return rf"\ensuremath{{\{GREEK[character]}}}"
        if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
            return rf"{{\{_ACCENTS[accents[0]]}{{{base}}}}}"
        if character == "_":
            return r"\_"
        if 32 < ord(character) < 127:
            # Only typewriter type has a glyph for every ASCII character.
            return rf"{{\normalfont\ttfamily\symbol{{{ord(character)}}}}}"
        return f"(U+{ord(character):04X})"

    return re.sub(r"[^A-Za-z0-9 ]", glyph, text)


def word(text: str, font: str = "sf") -> str:
    """A name, in sans serif or with `it` in italics."""
    stem = text.rstrip("'")
    primes = text[len(stem) :]
    if re.fullmatch("-?[0-9]+" if font == "sf" else "[A-Za-z]", stem):
        return text
    if stem in GREEK:
        return f"\\{GREEK[stem]}{primes}"
    if re.fullmatch("[A-Za-z0-9_]+", stem):
        return rf"\math{font}{{{escaped(stem)}}}{primes}"
    return rf"\text{{\normalfont\text{font}{{{escaped(text)}}}}}"


def typeset(pieces: Iterable[str | Math], symbols: Mapping[str, str]) -> str:
    """Program text: its words are keywords, and its signs get the spacing of mathematics."""
    tokens: list[tuple[bool, str, str | None]] = []  # After a space, its LaTeX, its own text.
    spaced = False
    for piece in pieces:
        if isinstance(piece, Math):
            tokens.append((spaced, piece.tex, None))
            spaced = False
            continue
        for space, name, sign in _TOKEN.findall(piece):
            spaced = spaced or bool(space)
            if text := name or sign:
                tokens.append((spaced, symbols.get(text) or _token(text, bool(name)), text))
                spaced = False
    parts, tight = [], True
    for index, (spaced, tex, text) in enumerate(tokens):
        is_sign = text is not None and not re.match(r"\w", text) and text not in _MARKS
        infix = is_sign and spaced and index + 1 < len(tokens) and tokens[index + 1][0]
        if is_sign and text not in symbols:
            tex = (
                f"{{{tex}}}" if not infix else tex if text in _OPERATORS else rf"\mathbin{{{tex}}}"
            )
        if spaced and not (tight or infix):
            parts.append(r"\;")
        elif parts and (spaced or re.search(r"\\[A-Za-z]+$", parts[-1])):
            parts.append(" ")
        parts.append(tex)
        tight = infix or text == "," or (text in symbols and tex in (r"\neg", r"\lnot"))
    return "".join(parts)


def _token(text: str, is_word: bool) -> str:
    if is_word:
        return word(text)
    if text in _OPERATORS or text in _MARKS:
        return _OPERATORS.get(text) or _MARKS[text]
    return rf"\text{{{escaped(text)}}}"


def width(tex: str) -> int:
    """About how many characters wide it prints."""
    tex = re.sub(r"\\(math|text|normal|tt)[a-z]*|[{}_^' ]|(?<=symbol\{)[0-9]+", "", tex)
    tex = re.sub(r"\\(vdash|Downarrow|mapsto|to|leftarrow)|[=+<>]", "##", tex)
    return len(re.sub(r"\\([A-Za-z]+|.)", "#", tex))
