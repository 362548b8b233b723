"""A language's rules, and the derivations of a run, in LaTeX."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, count
from typing import Any

from fixpoint.concrete.trees import Derivation, Line, unfold
from fixpoint.loading.language import Language
from fixpoint.loading.skel.language import SkelLanguage
from fixpoint.loading.syntax import Style
from rules.datalog.syntax import TRIPLE, RuleSet
from rules.keys import Keys
from rules.patterns import Var
from rules.printers.latex.documents import Figure, document, row_width
from rules.printers.latex.formulas import Typesetter
from rules.printers.latex.notation import UNIT, Notation
from rules.printers.latex.templates import Templates, read_templates
from rules.printers.latex.text import typeset, width, word
from rules.skeletons import ANY_SORT
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.notation import Text, entries_in_order

# The parts of one value that are shown, and the rules of a derivation that stand on one another.
MAX_PARTS = 40
_TALLEST = 7
_WIDEST_ROW, _WIDEST_TERM, _WIDEST_VALUE = 60, 40, 20


def _syntax(language: Language, term: Term, is_hole: Callable[[Any], bool]) -> Sequence[Any] | None:
    """By the module's `layout`, or else by the grammar, or else in constructor notation."""
    syntax, pieces = language.syntax, None
    with suppress(InputError):  # A `layout` may expect a number where a rule has a variable.
        pieces = syntax.own_layout(term, Style(by_grammar=True))
    if pieces is None and syntax.by_grammar:
        pieces = syntax.by_grammar.with_holes(term, lambda p: p is not term and is_hole(p))
    if pieces is None:
        pieces = syntax.notation(term, Style(plain=True))
        if term.args and all(type(piece) is Text for piece in pieces):
            return None  # A closure, which prints without what it holds.
    return pieces


def _sorts(language: Language) -> dict[str, list[str]]:
    """Of the arguments of each filter, and of each Skel function that has one type."""
    if not isinstance(language, SkelLanguage):
        return {f.name: [*f.inputs, *f.outputs] for f in language.semantics.filters}
    return {
        val.relation: [
            type.word
            for type in (*val.inputs, *([val.result] if val.specified else val.result.items))
        ]
        for val in language.checked.signatures.vals.values()
        if not val.variables
    }


def _judgements(language: Language, sorts: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """The relations that go by cases on a term and give a result, each with that term's index."""
    found = {}
    for relation, mode in language.rules.modes.items():
        marks = [Term(str(index)) for index in range(mode.inputs)]
        if mode.auxiliary or not (split := language.split(relation, marks)):
            continue
        index, rules = marks.index(split[1]), language.rules.by_relation[relation]
        by_cases = any(not isinstance(rule.head.args[index], Var) for rule in rules)
        if relation == TRIPLE or (by_cases and sorts.get(relation, [UNIT])[-1] != UNIT):
            found[relation] = index
    return found


def _notation(language: Language) -> Notation:
    rules, signature = language.rules, language.syntax.semantics
    constructors = {
        name: ["" if sort == ANY_SORT else sort for sort in (*c.arguments, c.sort)]
        for name, c in signature.constructor.items()
    }
    relations, programs = (
        _sorts(language),
        language.skeletal.program_sort if language.skeletal else {},
    )
    judgements = _judgements(language, relations)
    hooks = {name: (sort.input, sort.output) for name, sort in programs.items()}
    states = {state for state, _ in hooks.values()} | {
        relations[name][1 - index]
        for name, index in judgements.items()
        if name in relations and rules.modes[name].inputs == 2
    }
    arities = {
        "filters": {name: m.inputs + m.outputs for name, m in rules.externals.items()},
        "terms": {name: len(sorts) - 1 for name, sorts in constructors.items()},
        "judgements": {name: m.inputs + m.outputs for name, m in rules.modes.items()}
        | dict.fromkeys(hooks, 3),
    }
    templates = read_templates(language.module.get("LATEX", {}), arities, language.module.file)
    many = {name for name, external in language.filters.items() if external.many}
    syntax = partial(_syntax, language)
    return Notation(
        templates, syntax, relations, constructors, hooks, judgements, states - {""}, many
    )


def rules_latex(language: Language, rules: RuleSet, format: str) -> str:
    """The language's own rules, or those of another layer, whose filters have no templates."""
    notation = _notation(language)
    if rules is not language.rules:
        given = notation.templates
        templates = Templates(terms=given.terms, variables=given.variables, symbols=given.symbols)
        notation = replace(notation, templates=templates, judgements={}, relations={})
        rules = replace(rules, modes={})
    return document(Typesetter(rules, notation).figures(), format)


class _Trees:
    """A derivation that is too wide or too tall for a page is cut into parts with names."""

    def __init__(self, language: Language) -> None:
        self.language = language
        self.setter = Typesetter(language.rules, _notation(language))
        self.numbers, self.keys = count(1), Keys()
        self.shown: dict[Any, str] = {}
        self.definitions: dict[str, list[str]] = {"t": [], r"\sigma": [], "v": []}

    def _shortened(self, value: Any, room: list[int], base: bool = False) -> Any:
        """A value with holes for names, for maps and lists, and for what is past its `room`."""
        hole, viewed = self.setter.hole, self.language.view(value)
        room[0] -= 1
        if room[0] < 0 and not isinstance(value, int | str):
            return hole(r"\ldots")
        if type(value) is Term and isinstance(self.language, SkelLanguage):
            viewed = value  # Its tuples and records have a syntax, which their view has lost.
        if type(viewed) is Term:
            is_syntax = viewed.constructor in self.setter.notation.constructors
            args = [self._shortened(arg, room, is_syntax) for arg in viewed.args]
            return Term(viewed.constructor, tuple(args))
        if type(viewed) is str and base:
            named = viewed.replace("'", "").isidentifier()
            return hole(word(viewed, "it") if named else typeset([viewed[:200]], {}))
        if isinstance(viewed, Mapping):
            entries = ([(key, True), (item, False)] for key, item in entries_in_order(viewed))
            return hole(rf"\{{{self._listed(entries, room)}\}}")
        if isinstance(viewed, tuple | list):
            return hole(f"[{self._listed(([(item, False)] for item in viewed), room)}]")
        if isinstance(viewed, int | str):
            return viewed
        return hole(typeset([self.language.show(value, 60)], {}))

    def _listed(self, rows: Iterator[list[tuple[Any, bool]]], room: list[int]) -> str:
        texts = []
        for row in rows:
            if room[0] <= 0:
                texts.append(r"\ldots")
                break
            parts = (self.setter.value(self._shortened(part, room, base)) for part, base in row)
            texts.append(r" \mapsto ".join(parts))
        return ", ".join(texts)

    def _named(self, value: Any, letter: str) -> str:
        """A value, or if it is wide a name for it, which is defined below the derivations."""
        if (key := self.keys.token(value)) not in self.shown:
            tex = self.setter.value(self._shortened(value, [MAX_PARTS], base=True))
            if width(tex) > (_WIDEST_TERM if letter == "t" else _WIDEST_VALUE):
                name = f"{letter}_{{{len(self.definitions[letter]) + 1}}}"
                self.definitions[letter].append(f"{name} = {tex}")
                tex = name
            self.shown[key] = tex
        return self.shown[key]

    def _figure(self, derivation: Derivation) -> Figure:
        setter, relation = self.setter, derivation.relation
        values = [*derivation.inputs, derivation.result]
        index = setter.notation.judgements.get(relation)
        letters = [r"\sigma" if index is not None else "v"] * len(derivation.inputs) + ["v"]
        if index is not None:
            letters[index] = "t"
            letters[-1] = letters[0] if _are_alike(values[0], values[-1]) and index else "v"
        args = [self._named(value, letter) for value, letter in zip(values, letters, strict=True)]
        constructor = None if index is None else getattr(values[index], "constructor", None)
        sort = setter.notation.constructors.get(constructor or "", [""])[-1]
        name = setter.name(relation, derivation.skeleton, constructor)
        return Figure(name, (), setter.judgement(relation, args, sort))

    def figures(self, root: Line) -> list[Figure]:
        lines = [root]
        for line in lines:
            lines += line.below or ()
        made: dict[Line, Figure] = {}
        heights: dict[Line, int] = {}
        labels: dict[Line, str] = {}

        def premises(line: Line) -> list[str | Figure]:
            if line.below is None:
                return [r"\vdots"] if line.premises else []
            return [labels.get(premise) or made[premise] for premise in line.below]

        # From the root upwards, so that names are numbered as they are read.
        bare = {line: self._figure(line.derivation) for line in lines}
        for line in reversed(lines):
            for premise in sorted(line.below or (), key=lambda p: -made[p].width):
                wide = len(line.premises) > 1 and row_width(premises(line)) > _WIDEST_ROW
                if heights[premise] >= _TALLEST or wide:
                    labels[premise] = r"\mathcal{D}_{0}"
            made[line] = replace(bare[line], premises=premises(line))
            heights[line] = 1 + max(
                (heights[p] for p in line.below or () if p not in labels), default=0
            )
        # The parts are numbered from the root upwards, which can only be done now.
        parts = [line for line in lines if line in labels]
        labels.update({line: rf"\mathcal{{D}}_{{{next(self.numbers)}}}" for line in parts})
        for line in reversed(lines):
            made[line] = replace(made[line], premises=premises(line), label=labels.get(line, ""))
        return [made[line] for line in (root, *parts)]


def _are_alike(state: Any, result: Any) -> bool:
    same_kind = getattr(state, "constructor", None) == getattr(result, "constructor", None)
    return type(state) is type(result) and same_kind


def trees_latex(language: Language, trees: Sequence[Derivation], lines: int, format: str) -> str:
    """Each derivation, opened level by level up to so many rules."""
    setter = _Trees(language)
    figures = [figure for tree in trees for figure in setter.figures(unfold(tree, lines))]
    return document(figures, format, [*chain(*setter.definitions.values())])
