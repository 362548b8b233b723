"""Makes keywords end at a word boundary.

Lark looks only for the tokens that may come next. Where no name may, it reads `dox` as `do x`.
"""

from __future__ import annotations

import re
from collections.abc import Collection

from lark.lexer import PatternStr, TerminalDef

# A pattern that only lists texts, as `"and" | "or" | "+"` does.
_lists_texts = re.compile(r"(?:[^\\\[.*+{(]|\\\W|\(\?i?:|\((?!\?))*").fullmatch


def end_keywords(terminals: Collection[TerminalDef]) -> None:
    """The patterns keep their class and their text, by which Lark tells keywords from names."""
    patterns = [t.pattern.to_regexp() for t in terminals if not isinstance(t.pattern, PatternStr)]

    def is_name(word: str) -> bool:
        return any(re.fullmatch(p, word) and not re.fullmatch(p, f"{word} x") for p in patterns)

    for terminal in terminals:
        pattern, boundary = terminal.pattern, ""
        text = pattern.value
        if not isinstance(pattern, PatternStr):
            words = re.findall(r"\w+", re.sub(r"\(\?i?:", "", text)) if _lists_texts(text) else []
            boundary = r"(?!(?<=\w)\w)" if words and all(map(_is_word, words)) else ""
        elif (last := re.search(r"\w+\Z", text)) and _is_word(last[0]):
            boundary = r"(?![\w'])" if is_name(f"{text}'") else r"(?!\w)"
        elif re.fullmatch("[A-Za-z]", text) and is_name(f"{text}x"):
            # One letter is often a prefix, as in `r1`, `2d6` and `SKK`.
            boundary = r"(?![^\W\d])"
        if boundary:
            whole = f"(?:{pattern.to_regexp()}){boundary}"
            pattern.to_regexp = whole.__str__  # type: ignore[method-assign]


def _is_word(text: str) -> bool:
    """Not `λ`, not `0x`, and not in a script that has no spaces, and so no capitals."""
    return len(text) > 1 and not text[0].isdigit() and text.lower() != text.upper()
