"""A language: its rules, its filters, and how its programs and values are read and shown."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from frozendict import frozendict

from fixpoint.engine.externals import External
from fixpoint.loading.abstraction import Abstraction, choose_abstraction
from fixpoint.loading.builder import References
from fixpoint.loading.module import Module
from fixpoint.loading.syntax import Style, Syntax
from fixpoint.loading.unknowns import Unknowns
from rules.datalog.syntax import TRIPLE, RuleSet
from rules.skeletons import SkeletalSemantics
from rules.terms import Term
from rules.text.errors import InputError, suggestion
from rules.text.files import source_of
from rules.text.notation import Text, layout_json, read_value, render, show
from rules.text.places import Place, Source
from rules.text.scanner import NAME, STRING, read_string

if TYPE_CHECKING:
    from fixpoint.engine.compiled.compiler import CompiledRules


class Call(NamedTuple):
    """A relation with its inputs: the question that a run answers."""

    relation: str
    inputs: tuple[Any, ...]


@dataclass(eq=False, repr=False)
class Language:
    """A well-formed language. `load_language` and `define_language` make one."""

    name: str
    rules: RuleSet
    filters: Mapping[str, External]
    module: Module
    skeletal: SkeletalSemantics | None = None
    grammar: Source | None = None
    path: Path | None = None
    variants: frozenset[str] = field(default=frozenset(), init=False)
    _varied: dict[frozenset[str], Language] = field(default_factory=dict, init=False)
    _abstractions: dict[str, Abstraction] = field(default_factory=dict, init=False)

    @property
    def semantics(self) -> SkeletalSemantics:
        """The skeletons, which proofs and analyses need."""
        if self.skeletal is None:
            raise InputError(f"the language {self.name} is not written as skeletons")
        return self.skeletal

    @cached_property
    def syntax(self) -> Syntax:
        return Syntax(self.semantics, self.module, self.grammar)

    @cached_property
    def compiled(self) -> CompiledRules:
        from fixpoint.engine.compiled.compiler import CompiledRules

        cost = 1 if self.module.get("PERSISTENT") else 3  # Without it, each write copies a map.
        return CompiledRules(self.rules, self.filters, _specialise, cost)

    def parse(
        self,
        text: str | Source | Place,
        references: References | None = None,
        unknowns: Unknowns | None = None,
    ) -> Term:
        """A program, or any term of a program sort. See `Syntax.read` for the rest."""
        where = source_of(text) if isinstance(text, str) else text
        place = where.whole if isinstance(where, Source) else where
        return self.syntax.read_program(place, references, unknowns)

    def varied(self, *variants: str) -> Language:
        """The same rules, with programs read as some of the module's `VARIANTS` say."""
        offered = self.module.get("VARIANTS", {})
        for name in variants:
            if name not in offered:
                has = f"it has {', '.join(offered) or 'none'}{suggestion(name, offered)}"
                raise InputError(f"the language {self.name} has no variant {name}; {has}")
        if self.variants.issuperset(variants):
            return self
        if (chosen := self.variants.union(variants)) in self._varied:
            return self._varied[chosen]
        self._varied[chosen] = other = copy(self)
        other.variants = chosen
        parse = partial(self.module.get("parse"), variants=other.variants)
        other.module = Module({**self.module.names, "parse": parse}, self.module.file)
        other.syntax = Syntax(self.semantics, other.module, self.grammar)
        return other

    def for_program(self, term: Term) -> Language:
        """The language that runs a term: this one, unless the term brings rules of its own."""
        return self

    def apart(self, term: Term, state: Any) -> Term:
        """The term, with the variables that it binds kept apart from those that a state names.

        The state is text, concrete or abstract, or Python data. See `apart` in the module.
        """
        if state is None or self.module.get("apart") is None:
            return term
        names = _names_in(state if isinstance(state, str) else show(frozen(state)))
        renamed: Term = self.module.call("apart", term, frozenset(names))
        return renamed

    def state(self, given: Any = None) -> Any:
        """A start state from text, from plain Python data, or by default."""
        place = None
        if isinstance(given, str):
            source = source_of(given, "--state")
            given, place = read_value(source), source.whole
        data = frozen(self.module.get("EMPTY_STATE", frozendict()) if given is None else given)
        try:
            return self.module.call("read_state", data, place=place, default=data)
        except InputError as error:
            raise (
                error if given is not None else self.bad_default(error, "given to read_state")
            ) from error.__cause__

    def bad_default(self, error: Exception, how: str) -> InputError:
        """Nobody typed the state that failed, so the message must say where it came from."""
        named = "EMPTY_STATE" in self.module.names
        state = "EMPTY_STATE" if named else "the default state {}"
        mend = "write EMPTY_STATE" if named else "give --state, or define EMPTY_STATE"
        return InputError(
            f"{getattr(error, 'message', error)}. Without --state, {state} is {how}: {mend} in "
            f"{self.module.file} as --state would give it, not as the finished state"
        )

    def call(self, term: Term, state: Any = None) -> Call:
        """What running a term asks of the rules; `state` is as for the method `state`."""
        return self.hook(self.state(state), term)

    def remark(self, term: Term, state: Any = None) -> str:
        """What a user should know of how `call` takes a term, if it may be a surprise."""
        return ""

    def hook(self, state: Any, term: Term) -> Call:
        """What a hook asks of the rules. The state is a value, as filters see it."""
        return Call(TRIPLE, (state, term))

    def split(self, relation: str, inputs: Sequence[Any]) -> tuple[Any, Term] | None:
        """The state and the term of a call: the inverse of `hook`. None if it runs no term."""
        return (inputs[0], inputs[1]) if relation == TRIPLE else None

    def view(self, value: Any) -> Any:
        """A value as users see it, one level deep: see `view` in the language's module."""
        return self.as_data(self.module.call("view", value, default=value))

    def as_data(self, value: Any) -> Any:
        """The second half of `view`, which is not the module's. It only carries a value's parts."""
        return value

    def layout_term(self, term: Term, width: int | None = None) -> Sequence[Any]:
        return self.syntax.layout(term, Style(width=width))

    def show(self, value: Any, width: int | None = None) -> str:
        """A term or a value as text, cut at `width` characters."""
        return self._shown(value, Style(width=width))

    def written(self, value: Any, width: int | None = None) -> str:
        """As `show`, but a term that the module gives no `layout` is printed by the grammar."""
        return self._shown(value, Style(by_grammar=True, width=width))

    def _shown(self, value: Any, style: Style) -> str:
        call, layout = self.module.call, self.syntax.layout
        return render(value, lambda v: layout(call("view", v, default=v), style), style.width)

    def json(self, value: Any) -> Text:
        """A value as JSON text, which `rules.text.notation.show_json` splices into a document."""
        return Text(render(value, lambda part: layout_json(self.view(part), self.show)))

    @property
    def domains(self) -> Mapping[str, Abstraction | Callable[[], Abstraction] | str]:
        """The module's `DOMAINS`, as `Module.resolve` takes them. The first is the default."""
        domains: Mapping[str, Any] = self.module.get("DOMAINS", {})
        return domains

    def abstraction(self, domain: str | None = None) -> Abstraction:
        """One of `domains`, checked against the sorts and the filters."""
        name = domain or next(iter(self.domains), "")
        if name not in self._abstractions:
            parts = self.name, self.semantics, self.module, self.domains
            self._abstractions[name] = choose_abstraction(*parts, name)
        return self._abstractions[name]

    def __repr__(self) -> str:
        return f"<Language {self.name}>"


def _specialise(*arguments: Any) -> Any:
    """Only a long run pays for loading the symbolic stage."""
    from fixpoint.specialising.shortcuts import specialise

    return specialise(*arguments)


def frozen(data: Any) -> Any:
    """Python data with its dicts, lists and sets made hashable."""
    if type(data) is dict:
        return frozendict({key: frozen(value) for key, value in data.items()})
    if type(data) is list:
        return tuple(map(frozen, data))
    return frozenset(data) if type(data) is set else data


@dataclass(frozen=True)
class Program:
    """A term with its language, and the text that it was read from, if it was."""

    language: Language
    term: Term
    source: Source | None = None

    @property
    def semantics(self) -> SkeletalSemantics:
        """The skeletons that give the term its meaning. A Skel expression has none."""
        semantics = self.language.semantics
        if self.term.constructor not in semantics.constructor:
            sorts = " or ".join(semantics.program_sort)
            cause = f"expected a bare term of sort {sorts}; give its state with --state"
            raise InputError(cause, self.term.place)
        return semantics

    def apart(self, state: Any) -> Program:
        """The program as it runs from a start state: see `Language.apart`."""
        term = self.language.apart(self.term, state)
        return self if term is self.term else Program(self.language, term, self.source)

    @property
    def name(self) -> str:
        """What reports call it."""
        return self.source.name if self.source else f"a term of {self.language.name}"

    def __str__(self) -> str:
        return self.language.show(self.term)


def _names_in(text: str) -> set[str]:
    """Every name that a text could mean, also where a string spells one with escapes."""
    names = set(re.findall(NAME, text))
    for string in re.findall(STRING, text):
        with suppress(ValueError):
            names |= _names_in(read_string(string))
    return names
