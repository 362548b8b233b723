"""The letters of a rule's variables: σ with primes for states, and otherwise the author's own."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

from rules.datalog.syntax import TRIPLE, Atom, Literal
from rules.patterns import Compound, Pattern, Var, variables
from rules.printers.latex.inferences import COPY, Inference, is_unnamed
from rules.printers.latex.notation import UNIT, Notation
from rules.printers.latex.text import GREEK, word

_MOST_PRIMES = 3
_NAME = re.compile(r"(.+?)(?:_?([0-9]+)|_([a-z]))?('*)_*", re.DOTALL)


def sort_of(pattern: Pattern, notation: Notation, sorts: Mapping[str, str]) -> str:
    if isinstance(pattern, Compound):
        return notation.constructors.get(pattern.constructor, [""])[-1]
    return sorts.get(pattern.name, "") if isinstance(pattern, Var) else ""


def sorts_in(literals: Iterable[Literal], notation: Notation) -> dict[str, str]:
    """The sort of each variable that stands where one is declared."""
    sorts: dict[str, str] = {}

    def note(patterns: Iterable[Pattern], declared: Iterable[str]) -> None:
        declared = iter(declared)
        for pattern in patterns:
            sort = next(declared, "")
            if isinstance(pattern, Var) and sort:
                sorts.setdefault(pattern.name, sort)
            elif isinstance(pattern, Compound):
                note(pattern.args, notation.constructors.get(pattern.constructor, ()))

    for literal in literals:
        relation = literal.relation if isinstance(literal, Atom) else ""
        note(literal.args, notation.relations.get(relation, ()))
        if relation == TRIPLE and len(literal.args) == 3:
            state, result = notation.hooks.get(sort_of(literal.args[1], notation, sorts), ("", ""))
            note(literal.args, (state, "", result))
    return sorts


def _stem(text: str) -> str:
    return f"\\{text}" if text in GREEK.values() else word(text, "it")


def letters(inference: Inference, notation: Notation, inputs: int) -> dict[str, str]:
    """LaTeX for each variable. They are numbered as they are met, from the inputs onwards."""
    given, head = notation.templates.variables, inference.conclusion.args
    sorts = sorts_in([*inference.as_written, inference.conclusion, *inference.premises], notation)
    met = [*head[:inputs], *(arg for premise in inference.premises for arg in premise.args), *head]
    families: dict[str, list[str]] = defaultdict(list)
    primed, own = set(), {}
    for name in dict.fromkeys(variables(*met)):
        written, sort = name.partition(COPY)[0], sorts.get(name, "")
        written = written[0].lower() + written[1:]
        parts = _NAME.fullmatch(written)
        assert parts is not None
        stem, index = parts[1], parts[2] or parts[3]
        is_state = sort in notation.states or written == "x_s"
        letter = given.get(written) or given.get(sort) or given.get(stem)
        if not letter and (is_state or (is_unnamed(name) and sort)):
            letter = r"\sigma" if is_state else _stem(sort[0].lower())
        if letter or (is_unnamed(name) and written != "x_o"):
            families[letter := letter or ("r" if stem == "result" else "v")].append(name)
            if is_state:
                primed.add(letter)
        else:
            own[name] = _stem(stem) + (f"_{{{index}}}" if index else ""), parts[4]
    chosen: dict[str, str] = {}

    def choose(name: str, base: str, primes: str) -> None:
        while base + primes in chosen.values():
            primes += "'"
        chosen[name] = base + primes

    for name, (base, primes) in own.items():
        choose(name, base, primes)
    for letter, names in families.items():
        base = f"{{{letter}}}" if re.search("[_^']", letter) and len(names) > 1 else letter
        for number, name in enumerate(names):
            if len(names) == 1 or (letter in primed and len(names) <= _MOST_PRIMES + 1):
                choose(name, base, "'" * number)
            else:
                choose(name, f"{base}_{{{number + (letter not in primed)}}}", "")
    chosen |= {name: "()" for name in chosen if sorts.get(name) == UNIT}
    return {name: re.sub(r"_\{(\w)\}", r"_\1", tex) for name, tex in chosen.items()}
