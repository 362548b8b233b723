"""A user's constants meet a language's values, whose inner form may be nothing like their text."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from fixpoint.concrete.queries.database import Database
from fixpoint.concrete.queries.fitting import fit
from fixpoint.loading.builder import Builder
from fixpoint.loading.language import Language
from fixpoint.loading.skel.language import SkelLanguage
from fixpoint.support.packages import PACKAGES
from rules.datalog.pitfalls import Warn
from rules.datalog.reader import GOAL, Setting
from rules.datalog.safety import Accepts
from rules.datalog.strata import atoms
from rules.datalog.syntax import MADE, TRIPLE, Atom, Comparison, Literal, Rule
from rules.datalog.templates import Fits
from rules.patterns import Compound, Const, Pattern, variables
from rules.records import is_record_class
from rules.skel.scopes import CONSTRUCTOR
from rules.terms import Term, same
from rules.text.errors import InputError, counted
from rules.text.notation import show
from rules.text.places import Place

# The columns of states and of terms in the predicates that have them.
_STATES = {TRIPLE: (0,), "called": (0,), "premise": (0, 3), "start": (0,), "result": (0,)}
_TERMS = {TRIPLE: (1,), "called": (1,), "premise": (1, 4), "program": (0,), "subterm": (1,)}


def setting(language: Language, warn: Warn) -> Setting:
    """What the reader of a query needs to know of a language."""
    if language.skeletal is not None:
        constructors = language.skeletal.constructor
        records = _record_names(language).difference(constructors)
        return Setting(language.syntax.read, constructors, warn, records)

    def read(place: Place) -> Term:
        try:
            return language.parse(place.text)
        except InputError as error:
            raise InputError(error.message, place) from None

    scopes = language.checked.signatures.scopes if isinstance(language, SkelLanguage) else ()
    declared = (name for scope in scopes for kind, name in scope.names if kind == CONSTRUCTOR)
    return Setting(read, (), warn, _record_names(language).difference(declared))


def _record_names(language: Language) -> set[str]:
    """The dataclasses and named tuples in its module, but for those that it takes from us."""
    kinds = filter(is_record_class, language.module.names.values())
    ours = "fixpoint", *PACKAGES
    return {kind.__name__ for kind in kinds if kind.__module__.partition(".")[0] not in ours}


def adapted(rules: Sequence[Rule], language: Language, database: Database) -> list[Rule]:
    """Where a map or a list is matched, it matches what prints like it. Where it is given, it is
    the state that `--state` would make of it, if there is one.
    """
    names = {n: inner for n, inner in database.names_for(rules).items() if n not in database.facts}
    adapter = _Adapter(language, database, names)
    return [adapter.rule(rule) for rule in rules]


class _Adapter:
    def __init__(self, language: Language, database: Database, names: Mapping[str, str]) -> None:
        self.language = language
        self.database = database
        self.names = names
        self.has_own_values = bool(language.module.get("view") or _record_names(language))

    def rule(self, rule: Rule) -> Rule:
        produced = {
            name
            for atom in atoms(rule)
            if not atom.negated
            for name in variables(*atom.args[self.inputs(atom) :])
        }
        args = rule.head.args
        if MADE in rule.head.relation:  # It shares variables with a rule, which may bind them.
            produced.update(variables(*args) if rule.head.relation != GOAL else ())
        head = replace(rule.head, args=tuple(map(self.given, args)))
        states = [
            atom.args[column : column + 1]
            for atom in atoms(rule)
            for column in (_STATES.get(atom.relation, ()) if atom.relation in self.names else ())
        ]
        body = [
            replace(x, state=x.args[:1] in states) if isinstance(x, Fits) else x for x in rule.body
        ]
        return replace(rule, head=head, body=tuple(self.literal(x, produced) for x in body))

    def inputs(self, atom: Atom) -> int:
        mode = self.database.mode(self.names.get(atom.relation, ""))
        return mode.inputs if mode else 0

    def literal(self, literal: Literal, produced: set[str]) -> Literal:
        if isinstance(literal, Comparison):
            names = set(variables(*literal.args))
            tests = literal.operator in ("=", "!=") and names and names <= produced
            left, right = map(self.matched if tests else self.given, literal.args)
            return replace(literal, left=left, right=right)
        args = list(literal.args)
        ours = literal.relation in self.names and self.language.skeletal is not None
        for column, arg in enumerate(args):
            if ours and column in _TERMS.get(literal.relation, ()):
                self.check_term(arg, literal.place)
            elif ours and column in _STATES.get(literal.relation, ()) and type(arg) is Const:
                args[column] = Const(self.state(arg.value, literal.place))
            else:
                args[column] = (self.given if column < self.inputs(literal) else self.matched)(arg)
        return replace(literal, args=tuple(args))

    def state(self, written: Any, place: Place | None = None) -> Any:
        """With a place, a map that is no state is refused, if all sorts share their states."""
        try:
            return written if isinstance(written, str) else self.language.state(written)
        except InputError as error:
            sorts = self.language.semantics.program_sort.values() if place else ()
            if isinstance(written, Mapping) and len({sort.input for sort in sorts}) == 1:
                raise InputError(error.message, place) from None
            return written

    def given(self, pattern: Pattern) -> Pattern:
        match pattern:
            case Compound(constructor, args):
                return Compound(constructor, tuple(map(self.given, args)))
            case Const(Mapping() as written):
                return Const(self.state(written))
        return pattern

    def matched(self, pattern: Pattern) -> Pattern:
        match pattern:
            case Compound(constructor, args):
                return Compound(constructor, tuple(map(self.matched, args)))
            case Const(Mapping() | tuple() as written) if self.has_own_values:
                return Accepts(partial(self.accepts, written, self.state(written)))
        return self.given(pattern)

    def accepts(self, written: Any, state: Any, value: Any) -> bool:
        return same(value, state) or fit(self.language, value, written) is not None

    def check_term(self, pattern: Pattern, place: Place | None) -> None:
        """A pattern that no term can match is a mistake, and would only give no answers."""
        semantics = self.language.semantics
        if isinstance(pattern, Const) and type(pattern.value) is not Term:
            cause = "expected a term: write constructors, or program text in backquotes"
            raise InputError(f"{cause}, not {show(pattern.value, 40)}", place)
        if not isinstance(pattern, Compound):
            return
        name = pattern.constructor
        at = place and place.word(name)
        sorts = Builder(semantics, self.language.module).signature(name, at)
        if len(sorts) != len(pattern.args):
            has = counted(len(sorts), "argument")
            raise InputError(f"the constructor {name} has {has}, not {len(pattern.args)}", at)
        for sort, arg in zip(sorts, pattern.args, strict=True):
            if sort in semantics.program_sort:
                self.check_term(arg, place)
            elif isinstance(arg, Compound) and not arg.args:
                word = arg.constructor
                cause = f'{word} is read as a constructor; for the {sort} {word}, write "{word}"'
                raise InputError(cause, place and place.word(word))
