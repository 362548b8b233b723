"""Where the rules of a `.lark` file stand. Lark keeps no places, and messages need them."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from rules.text.errors import InputError, suggestion
from rules.text.files import cleaned_around, unexpected
from rules.text.places import Place, Source
from rules.text.scanner import Scanner, Token, token_pattern

_COMMENT = r"//[^\n]*|#[^\n]*"
_LITERAL = r'"(?:[^"\\\n]|\\.)*+"i?|/(?:[^/\\]|\\.)++/[imslux]*'
_TOKENS = token_pattern("-> | : ( ) [ ]", rf"{_COMMENT}|\\ *\n", name=r"%?\w+", string=_LITERAL)
_STARTS_DEFINITION = re.compile(r"%\w+|[?!]*\w+[ \t]*(?:\{[\w, ]*\})?(?:\.[-+]?\d+)?[ \t]*:")
# Errors for which Lark names nothing of use, with what they are about.
_UNNAMED = {
    "Bad Range": r"~ *\d+ *\.\. *\d+",
    "Inlined rules": r"(?m)^[!]?\?!?_\w+",
    "unicode error": r"\\(?:x(?![0-9a-fA-F]{2})|u(?![0-9a-fA-F]{4})|U(?![0-9a-fA-F]{8}))",
}
_OPENERS = {")": "(", "]": "["}


@dataclass
class Alternative:
    """What stands between two `|` of a definition. Directives have the head `%ignore` and so on."""

    head: Token
    first: Token
    words: list[Token] = field(default_factory=list)
    alias: Token | None = None

    @property
    def place(self) -> Place:
        return (self.alias or (self.words[0] if self.words else self.first)).place


class Outline:
    def __init__(self, source: Source) -> None:
        self.source = source = cleaned_around(f"{_COMMENT}|{_LITERAL}", source)
        self.alternatives: list[Alternative] = []
        self.unclosed: list[Token] = []
        self._read(Scanner(source, _TOKENS))
        # Lark takes no capital in an alias, so those that have one get a name that it takes.
        aliases = [a.alias for a in self.alternatives if a.alias]
        self._capitals = [a for a in aliases if a.text != a.text.lower() or not a.text.isascii()]
        self._renamed = {a.text: f"alias__{n}" for n, a in enumerate(self._capitals)}
        self._original = {new: old for old, new in self._renamed.items()}

    def _read(self, scanner: Scanner) -> None:
        opened: list[Token] = []
        line = 0
        while (token := scanner.take()).kind != "end":
            first_on_line, line = token.place.line > line, token.place.line
            if first_on_line and _STARTS_DEFINITION.match(self.source.text, token.place.start):
                while token.kind != "name" or token.text in ("%extend", "%override"):
                    token = scanner.take()
                    if token.kind == "end":
                        return
                self.unclosed += opened
                opened = []
                self.alternatives.append(Alternative(token, token))
            elif not self.alternatives:
                continue
            elif token.text == "|" and not opened:
                self.alternatives.append(Alternative(self.alternatives[-1].head, token))
            elif token.text == "->" and scanner.next.kind == "name":
                named = scanner.take()
                if self.alternatives[-1].head.text == "%import":
                    self.alternatives[-1].words.append(named)
                else:
                    self.alternatives[-1].alias = named
            elif token.text in ("(", "["):
                opened.append(token)
            elif opened and opened[-1].text == _OPENERS.get(token.text):
                opened.pop()
            elif token.kind in ("name", "string"):
                self.alternatives[-1].words.append(token)
        self.unclosed += opened

    @property
    def defined(self) -> set[str]:
        return {alternative.head.text for alternative in self.alternatives}

    @property
    def declared(self) -> list[Token]:
        """The terminals of `%declare`, which no text matches."""
        return [w for a in self.alternatives if a.head.text == "%declare" for w in a.words]

    @property
    def text(self) -> str:
        """What Lark is given. Every line stays where it is."""
        text = self.source.text
        for alias in reversed(self._capitals):
            text = text[: alias.place.start] + self._renamed[alias.text] + text[alias.place.end :]
        return text

    def written(self, alias: str) -> str:
        """An alias as the file spells it."""
        return self._original.get(alias, alias)

    def find(self, head: str, alias: str | None, words: Collection[str]) -> Place:
        """The alternative that Lark made a rule of; of equal ones, the last. `...` is any alias."""
        found = [
            a
            for a in reversed(self.alternatives)
            if a.head.text == head and alias in ("...", a.alias.text if a.alias else None)
        ]

        def likeness(alternative: Alternative) -> tuple[int, int]:
            own = {word.text for word in alternative.words}
            # Lark's own name for the token `"if"` is IF.
            shared = sum(word in words or word.strip('"').upper() in words for word in own)
            return shared, -len(own)

        return max(found, key=likeness).place if found else self.source.at(0)

    def explained(self, error: Exception) -> InputError:
        """What Lark raised, at the place that it is about."""
        message = str(error).strip()
        for new, old in self._original.items():
            message = re.sub(rf"\b{new}\b", old, message)
        words = (w for a in self.alternatives if a.head.text[0] != "%" for w in (a.head, *a.words))
        mixed = (
            w for w in words if w.kind == "name" and w.text not in (w.text.lower(), w.text.upper())
        )
        if word := next(mixed, None):
            message = (
                f"write {word.text} in small letters for a rule, or in capitals for a terminal"
            )
            place = word.place
        elif missing := re.search(
            r"'(\w+)' used but not defined|used but not defined: (\w+)", message
        ):
            name = missing[1] or missing[2]
            message += suggestion(name, self.defined)
            place = next(self._uses(name), self.source.at(0))
        elif at := re.search(r"line (\d+),? col(?:umn)? (\d+)", message):
            message, place = self._at_line(message.partition("\n")[0], int(at[1]), int(at[2]))
        else:
            place = self._mentioned(message)
        return InputError(f"the grammar cannot be used: {message}", place)

    def _at_line(self, message: str, line: int, column: int) -> tuple[str, Place]:
        source = self.source
        start = source.line_starts[min(line, len(source.line_starts)) - 1]
        place = source.at(min(start + column - 1, len(source.text)))
        if self.unclosed and self.unclosed[0].place.start < place.start:
            return "this bracket is never closed", self.unclosed[0].place
        if message.startswith("Unexpected input") and place.text:
            quote = place.text in "'\""
            hint = "; text stands in double quotes, on one line" if quote else ""
            return unexpected(place.text) + hint, place
        message = re.sub(r"Token\('\w+', '(.*)'\)", r"`\1`", message)
        return re.sub(r",? at line \d+,? col(?:umn)? \d+.*", "", message), place

    def _uses(self, name: str) -> Iterator[Place]:
        return (word.place for a in self.alternatives for word in a.words if word.text == name)

    def _mentioned(self, message: str) -> Place:
        if rules := re.findall(r"<(\w+) : ([^>]*)>", message):
            return max((self.find(h, "...", w.split()) for h, w in rules), key=lambda p: p.start)
        for words, pattern in _UNNAMED.items():
            if words in message and (at := re.search(pattern, self.source.text)):
                return self.source.at(*at.span())
        names = re.findall(r" in (\w+)\)$", message) or re.findall(
            r"'(\w+)'|\b(?:token|Rule) (\w+)|\((\w+)[:)]|(\w+)\.lark", message
        )
        for name in ("".join(groups) for groups in names):
            heads = [a.head.place for a in self.alternatives if a.head.text == name]
            if found := heads[-1:] or [*self._uses(name)]:
                return found[0]
        for word in (word for a in self.alternatives for word in a.words if word.kind == "string"):
            if _is_bad_pattern(word.text):
                return word.place
        return self.source.at(0)


def _is_bad_pattern(text: str) -> bool:
    if not text.startswith("/"):
        return text == '""'
    try:
        return bool(re.compile(f"(?:{text[1:].rpartition('/')[0]})").fullmatch(""))
    except re.error:
        return True
