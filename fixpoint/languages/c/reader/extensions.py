"""What GNU C adds, and preprocessed headers are full of. It is taken out before parsing."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence

from .helpers import Role, role_of
from .tokens import Token, outside, partners

_TYPE_WORD = re.compile("char|short|int|long|signed|unsigned|_Bool|const|extern|typedef")
_ATTRIBUTE = ("__attribute__", "__attribute")
_DECORATIONS = (*_ATTRIBUTE, "__asm__", "__asm", "asm")
# With one of these, a declaration gives more than its one name a meaning.
_DEFINING = re.compile(r"enum|=|(__)?(alias|ifunc|weakref)(__)?")
_SPELLINGS = {
    f"__{word}{end}": word
    for word in ("const", "inline", "restrict", "signed", "volatile")
    for end in ("", "__")
}
# These say nothing about what a program computes. Any other attribute may.
_IDLE_ATTRIBUTES = re.compile(
    r"(__)?(noreturn|nothrow|leaf|unused|used|cold|noinline|always_inline|nonnull|malloc"
    r"|warn_unused_result|format(_arg)?|const|pure|hot|noclone|noipa|flatten|artificial|weak"
    r"|deprecated|fallthrough|aligned|visibility|nodebug|optnone|no_instrument_function|sentinel"
    r"|gnu_inline|returns_nonnull|alloc_(size|align)|access|may_alias|warning|nonstring)(__)?|[(),]"
)


def _check_attributes(tokens: Sequence[Token], first: int, closers: Mapping[int, int]) -> None:
    """Those in the two pairs of parentheses that open at `first`. Their arguments do nothing."""
    at = first + 2
    while at < closers.get(first, at):
        if not _IDLE_ATTRIBUTES.fullmatch(tokens[at].text):
            raise outside(f"the attribute `{tokens[at].text}`", tokens[at].place)
        at = closers.get(at, at) + 1


def without_extensions(tokens: Sequence[Token]) -> list[Token]:
    """Drop attributes, and empty the body of `reach_error`: the call itself is the error."""
    closers = partners(tokens)
    kept: list[Token] = []
    at = 0
    while at < len(tokens):
        token, end = tokens[at], closers.get(at + 1, at)
        if token.text in _ATTRIBUTE and closers.get(at + 2) == end - 1:
            _check_attributes(tokens, at + 1, closers)
            at = end + 1
        elif (
            end + 1 in closers and tokens[end + 1].text == "{" and role_of(token.text) == Role.ERROR
        ):
            kept += tokens[at : end + 2]
            at = closers[end + 1]
        else:
            if token.text != "__extension__":
                kept.append(token._replace(text=_SPELLINGS.get(token.text, token.text)))
            at += 1
    return kept


def _declarations(tokens: Sequence[Token]) -> Iterator[tuple[str, range]]:
    """The `typedef`s and `extern` prototypes of a file that declare one name, with that name."""
    closers, start, at = partners(tokens), 0, 0
    outer: list[str] = []
    while at < len(tokens):
        text, at = tokens[at].text, closers.get(at, at) + 1
        outer += [text] * (text != "__extension__")
        is_body = text == "{" and outer[-2:-1] == ["("]
        if text == ";" and "," not in outer:
            names = [word for word in outer if word.isidentifier() and word not in _DECORATIONS]
            idle = outer[0] == "typedef" or (outer[0] == "extern" and "(" in outer)
            # In `extern int (name)(void);` the declared name is not the last outside brackets.
            plain = outer.count("(") - sum(map(outer.count, _DECORATIONS)) == (outer[0] == "extern")
            plain = plain and not _TYPE_WORD.fullmatch(names[-1] if names else "int")
            if idle and plain and not any(_DEFINING.fullmatch(t.text) for t in tokens[start:at]):
                yield names[-1], range(start, at)
        if text == ";" or is_body:
            start, outer = at, []


def _heads(tokens: Sequence[Token]) -> Iterator[tuple[int, range]]:
    """Where the file names a function to declare it, with the inside of its body if it has one."""
    closers, at, valued = partners(tokens), 0, False
    while at < len(tokens):
        text, end = tokens[at].text, closers.get(at + 1)
        valued = text == "=" or (valued and text != ";")
        named = text.isidentifier() and text not in _DECORATIONS and not valued
        if named and end and tokens[at + 1].text == "(":
            has_body = end + 1 in closers and tokens[end + 1].text == "{"
            # In `word (f(void)) { ... }`, the name before the parenthesis is that of a type.
            if tokens[at + 2].text not in ("(", "*") and tokens[min(at + 3, end)].text != "(":
                yield at, range(end + 2, closers[end + 1]) if has_body else range(0)
        at = closers.get(at, at) + 1


def without_idle(tokens: Sequence[Token]) -> list[Token]:
    """Drop the bodies of functions that nothing calls, then the declarations that nothing uses."""
    heads = {at: body for at, body in _heads(tokens) if not _is_needed(tokens[at].text)}
    tokens = _without_unused(tokens, ((tokens[at].text, body) for at, body in heads.items()), heads)
    return _without_unused(tokens, _declarations(tokens), ())


def _is_needed(function: str) -> bool:
    return function == "main" or role_of(function) is not None


def _without_unused(
    tokens: Sequence[Token], parts: Iterable[tuple[str, range]], no_uses: Container[int]
) -> list[Token]:
    """A part stays if its name is in what stays, at a position that is not one of `no_uses`."""
    spans: dict[str, list[int]] = defaultdict(list)
    for name, span in parts:
        spans[name] += span
    dropped = {at for span in spans.values() for at in span}
    used = [at for at in range(len(tokens)) if at not in dropped and at not in no_uses]
    while used:
        needed = spans.pop(tokens[used.pop()].text, [])
        dropped.difference_update(needed)
        used += needed
    return [token for at, token in enumerate(tokens) if at not in dropped]
