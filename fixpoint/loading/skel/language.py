"""The language of a Skel file. Its programs are expressions, or terms that it evaluates."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cached_property, partial
from typing import Any

from frozendict import frozendict

from fixpoint.engine.externals import External
from fixpoint.loading.abstraction import Abstraction
from fixpoint.loading.builder import References
from fixpoint.loading.language import Call, Language, frozen
from fixpoint.loading.skel.conversion import Misfit
from fixpoint.loading.skel.filters import needs, primitive_function
from fixpoint.loading.skel.syntax import SkelSyntax
from fixpoint.loading.unknowns import Unknowns
from rules.datalog.syntax import RuleSet
from rules.skel import core, questions
from rules.skel.evaluators import Evaluator, state_and_term
from rules.skel.expressions import Expression
from rules.skel.skeletons.writing import Reading
from rules.skel.types import Type, tuple_constructor
from rules.skel.values import Printer, emptiest, is_tuple
from rules.skeletons import SkeletalSemantics
from rules.terms import Term
from rules.text.errors import InputError, either
from rules.text.files import source_of
from rules.text.places import Place


class SkelLanguage(Language):
    """`main` is the relation of an expression, in a language that `with_main` has made."""

    syntax: SkelSyntax

    def __init__(self, syntax: SkelSyntax, rules: RuleSet, unit: core.Unit, main: str = "") -> None:
        self.implementations = given = syntax.implementations
        self._filters = {n.relation: given.external(n) for n in needs(given.program, unit)}
        path, grammar = given.path, syntax.grammar_source
        super().__init__(path.stem, rules, self._filters, given.module, None, grammar, path)
        self.checked, self.main, self.syntax = given.program, main, syntax

    @property
    def entries(self) -> Mapping[str, Evaluator]:
        """The function that runs a bare term, by the term's constructor."""
        return self.syntax.entries.of

    def with_main(self, expression: Expression, place: Place | None = None) -> SkelLanguage:
        """This language with a relation `main` from an expression's inputs to its value."""
        rules, unit, main = questions.with_main(self.rules, expression, place)
        syntax = copy(self.syntax)
        syntax.printer = Printer(self.checked.signatures, unit)
        return SkelLanguage(syntax, rules, unit, main)

    def for_program(self, term: Term) -> Language:
        if term.place is None and (entry := self.entries.get(term.constructor)):
            try:
                self.implementations.forms(entry.term).from_python(term)
            except Misfit as misfit:
                raise InputError(f"in the program, {misfit}") from None
        if questions.called(term) or self._starts_unasked(term.constructor):
            return self
        return self.with_main(questions.expression_of(self.checked, term), term.place)

    def _starts_unasked(self, constructor: str) -> bool:
        """Whether a term is evaluated without `--state`."""
        return self.syntax.entries.is_program(constructor) and (
            self._is_meant_to_run(constructor) or self._empty(self.entries[constructor]) is not None
        )

    def _is_meant_to_run(self, constructor: str) -> bool:
        entries, entry = self.syntax.entries, self.entries.get(constructor)
        return entries.has_syntax or (entry is not None and entry.val in entries.named)

    def call(self, term: Term, state: Any = None, unknowns: Unknowns | None = None) -> Call:
        name = term.constructor
        if self.syntax.is_program(name) and (self._rivals(name) or name not in self.entries):
            cause = f"{self._rivals(name) or 'no function'} may run this program"
            raise InputError(f"{cause}: {self._remedy}", term.place)
        entry = self.entries.get(name)
        if entry and (state is not None or self._starts_unasked(name)):
            return self.hook(self._state(state, entry, unknowns), term)
        if state is not None and not (isinstance(state, str) and state.strip() == "()"):
            raise InputError(
                "--state goes with a term that an evaluation function takes; "
                "in an expression, give the state as an argument"
            )
        if relation := questions.called(term):
            return Call(relation, term.args)
        if not self.main:
            raise InputError("this program needs rules of its own: read it with fixpoint.parse")
        return Call(self.main, questions.inputs_of(term))

    def _rivals(self, constructor: str) -> str:
        return either([val.written for val in self.syntax.entries.rivals(constructor)])

    @property
    def _remedy(self) -> str:
        return f'name the function that runs it with MAIN = "name" in {self.implementations.file}'

    def remark(self, term: Term, state: Any = None) -> str:
        name = term.constructor
        entry, rivals = self.entries.get(name), self._rivals(name)
        if entry and (state is not None or self._starts_unasked(name)):
            chosen = f"note: this is run with {entry.val.written}, but {rivals} may be meant"
            return f"{chosen}; {self._remedy}" if rivals else ""
        if not (entry or rivals):
            return ""
        remedy = "give --state" if entry and entry.others else self._remedy
        functions = rivals or (entry and entry.val.written)
        return (
            f"note: this term was not evaluated, only printed. Apply {functions} to it, or {remedy}"
        )

    def hook(self, state: Any, term: Term) -> Call:
        entry = self.entries[term.constructor]
        return Call(entry.val.relation, entry.inputs(state, term))

    def split(self, relation: str, inputs: Sequence[Any]) -> tuple[Any, Term] | None:
        known = (*self.entries.values(), *self.syntax.entries.evaluators)
        found = (entry.index for entry in known if entry.val.relation == relation)
        index = next(found, self.rules.modes[relation].program)
        return None if index is None else state_and_term(inputs, index)

    def state(self, given: Any = None, unknowns: Unknowns | None = None) -> Any:
        """A state of the function that `MAIN` names first, or else of the one declared last."""
        entries = self.syntax.entries
        named = [e for val in entries.named for e in self.entries.values() if e.val is val]
        last = (named[:1] or entries.evaluators or [*self.entries.values()])[-1:]
        if given is None and not (last and self._starts_unasked(last[0].term.constructors[0])):
            return Term(tuple_constructor(0))
        if last:
            return self._state(given, last[0], unknowns)
        return self.value(given, Type(), None, unknowns)

    def _empty(self, entry: Evaluator) -> Any:
        """The default state as Python data, if there is one."""
        type = entry.state
        if not type.items:
            return ()
        if self._is_meant_to_run(entry.term.constructors[0]):
            return self.module.get("EMPTY_STATE", emptiest(type))
        return self.module.get("EMPTY_STATE", None if type.constructors else frozendict())

    def _state(self, given: Any, entry: Evaluator, unknowns: Unknowns | None) -> Any:
        if given is not None:
            return self.value(given, entry.state, None, unknowns)
        if (empty := self._empty(entry)) is None:
            raise InputError(
                f"{entry.val.written} runs a program from a state of type {entry.state}: give one "
                f"with --state, or as EMPTY_STATE in {self.implementations.file}"
            )
        try:
            return self._from_data(frozen(empty), entry.state)
        except (Misfit, InputError) as error:
            raise self.bad_default(error, f"read as a {entry.state}") from None

    def value(
        self,
        given: Any,
        type: Type,
        references: References | None = None,
        unknowns: Unknowns | None = None,
    ) -> Any:
        """A value of a type, from Skel's syntax as a `str` or a `Place`, or from Python data."""
        if isinstance(given, str | Place):
            place = source_of(given, "--state").whole if isinstance(given, str) else given
            if constant := self.syntax.expression(place, type, references, unknowns).constant:
                return constant.value
            raise InputError("a state is made of constructors and literals", place)
        try:
            return self._from_data(frozen(given), type, unknowns)
        except Misfit as misfit:
            raise InputError(f"in the state, {misfit}") from None

    def _from_data(self, data: Any, type: Type, unknowns: Unknowns | None = None) -> Any:
        form = self.implementations.forms(type)
        if form.opaque:
            return self.implementations.read(type, data, None, unknowns)
        if not form.is_product:
            return form.from_python(data)
        constructor, args = form.opened(data)
        parts = zip(args, type.shape(constructor), strict=True)
        return Term(constructor, tuple(self._from_data(arg, of, unknowns) for arg, of in parts))

    def as_data(self, value: Any) -> Any:
        """Tuples and records are Python's, and so JSON's."""
        if type(value) is not Term:
            return value
        if fields := self.syntax.printer.fields(value):
            return frozendict(zip(fields, value.args, strict=False))
        return value.args if is_tuple(value) else value

    @cached_property
    def reading(self) -> Reading:
        """Its primitives join `filters` here, so that the skeletons too can be run and audited."""
        reading = self.syntax.reading
        for f in reading.semantics.filters:
            if primitive := reading.sorting.primitives.get(f.name):
                function = primitive_function(primitive)
                self._filters[f.name] = External(f.name, len(f.inputs), len(f.outputs), function)
        return reading

    @property
    def semantics(self) -> SkeletalSemantics:
        return self.reading.semantics

    @property
    def domains(self) -> Mapping[str, Callable[[], Abstraction]]:
        return {name: partial(self._completed, entry) for name, entry in super().domains.items()}

    def _completed(self, entry: Any) -> Any:
        from fixpoint.loading.skel.abstraction import completed
        from fixpoint.loading.skel.domains import derive

        forms = self.implementations.forms

        def domain_of(written: str, **given: Any) -> Any:
            return derive(forms(self.checked.type(written)), given)

        found = self.module.resolve(entry, domain_of)
        return completed(found, self.reading, forms) if isinstance(found, Abstraction) else found
