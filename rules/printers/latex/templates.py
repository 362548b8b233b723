"""What a language's module says in `LATEX`, and how a template is filled."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from rules.text.errors import InputError, counted, suggestion

SLOT = re.compile(r"(?<!\\)#([1-9][0-9]*)")

# A slot between two of these needs no brackets, whatever fills it.
_OPENS = re.compile(r"(?:^|[(\[{,]|\\(?:mapsto|langle|vdash|Downarrow))(?:\s|\\[,;])*$")
_CLOSES = re.compile(r"(?:\s|\\[,;])*(?:$|[)\]},]|\\(?:mapsto|rangle|vdash|Downarrow|\}))")
_GROUP = re.compile(
    r"\([^()]*\)|\[[^][]*\]|\\\{[^{}]*\\\}|(?<!\\)\{[^{}]*(?<!\\)\}|\\langle[^<]*?\\rangle"
)
_LOOSE = re.compile(r"[-+*/=<>:;,|\s]|\\(?:mathrel|mathbin|cdot|times|neg|lnot|to)(?![a-z])")


@dataclass(frozen=True)
class Templates:
    """Each is LaTeX, with `#1` for the first argument. A filter that has None is silent."""

    filters: Mapping[str, str | None] = field(default_factory=dict)
    terms: Mapping[str, str] = field(default_factory=dict)
    judgements: Mapping[str, str] = field(default_factory=dict)
    variables: Mapping[str, str] = field(default_factory=dict)
    symbols: Mapping[str, str] = field(default_factory=dict)


def read_templates(given: Any, arities: Mapping[str, Mapping[str, int]], file: str) -> Templates:
    """`arities` has, for the parts whose names are known, how many arguments each name has."""

    def refuse(cause: str) -> InputError:
        return InputError(f"LATEX in {file}: {cause}")

    parts = [part.name for part in fields(Templates)]
    if not isinstance(given, Mapping):
        raise refuse(f"expected a dict, with any of the keys {', '.join(parts)}")
    for part, entries in given.items():
        if part not in parts:
            raise refuse(f"the keys are {', '.join(parts)}, and not {part}")
        if not isinstance(entries, Mapping):
            raise refuse(f"{part} must be a dict from names to LaTeX")
        for name, template in entries.items():
            known = arities.get(part, {name: 0})
            if name not in known:
                raise refuse(f"{name} is none of the {part}{suggestion(str(name), known)}")
            if template is None and part == "filters":
                continue
            if not isinstance(template, str):
                raise refuse(f"the entry for {name} must be a string")
            if re.search(r"[\x00-\x1f]", template):
                raise refuse(f'the entry for {name} holds a control character: write it as r"…"')
            if not _is_balanced(template):
                raise refuse(f"the braces in the entry for {name} do not pair up")
            if max(slots(template), default=-1) >= known[name]:
                has = counted(known[name], "argument")
                raise refuse(f"the entry for {name} uses #{max(slots(template)) + 1}, of {has}")
    return Templates(**given)


def _is_balanced(tex: str) -> bool:
    depth = 0
    for brace in re.findall(r"\\.|[{}]", tex):
        if (depth := depth + (brace == "{") - (brace == "}")) < 0:
            return False
    return depth == 0


def slots(template: str) -> list[int]:
    """The arguments that it uses, counting from 0."""
    return [int(number) - 1 for number in SLOT.findall(template)]


def enclosed(tex: str) -> str:
    """In brackets, unless it is one piece already."""
    bare, found = tex, 1
    while found:
        bare, found = _GROUP.subn("#", bare)
    return (
        f"({tex})"
        if _LOOSE.search(re.sub(r"(\\[A-Za-z]+) (?=[#'_])", r"\1", bare.strip()))
        else tex
    )


def filled(template: str, arguments: Sequence[str], brackets: bool = True) -> str:
    """An argument gets `brackets` where the template could take a part of it for its own."""
    # The two sides of an equation are apart, unless one of them is an equation too.
    sides = template.split(" = ")
    apart = len(sides) == 2 and not any("=" in arguments[n] for n in slots(template))

    def fill(side: str) -> str:
        def argument(slot: re.Match[str]) -> str:
            tex, before = arguments[int(slot[1]) - 1], side[: slot.start()]
            if brackets and not (_OPENS.search(before) and _CLOSES.match(side, slot.end())):
                tex = enclosed(tex)
            joins = re.search(r"\\[A-Za-z]+$", before) or re.match(
                r"[A-Za-z_^']", side[slot.end() :]
            )
            return f"{{{tex}}}" if joins else tex

        return SLOT.sub(argument, side)

    return " = ".join(map(fill, sides)) if apart else fill(template)
