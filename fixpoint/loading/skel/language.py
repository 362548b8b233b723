"""The language of a Skel file. Its programs are expressions, or terms that it evaluates."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from frozendict import frozendict

from fixpoint.engine.externals import External
from fixpoint.loading.language import Call, Language, frozen
from fixpoint.loading.skel.conversion import Misfit
from fixpoint.loading.skel.filters import Implementations, needs, primitive_function
from fixpoint.loading.skel.syntax import Literals, SkelSyntax
from fixpoint.support.limits import rare_collections
from rules.datalog.syntax import RuleSet
from rules.patterns import Const, Var
from rules.skel import core
from rules.skel.evaluators import Evaluator, evaluators
from rules.skel.program import Expression, check_expression
from rules.skel.reading import Reading, read_skeletons
from rules.skel.tokens import whole
from rules.skel.translation import extended
from rules.skel.types import Type, tuple_constructor
from rules.skel.values import Printer, is_tuple
from rules.skeletons import SkeletalSemantics
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.files import source_of
from rules.text.notation import Text, layout_text
from rules.text.places import Place, Source

if TYPE_CHECKING:
    from fixpoint.loading.abstraction import Abstraction

# A program that is no value is a term with one of these constructors, which no value can have:
# a call of a relation on its arguments, or any other expression with its text.
_CALL, _EXPRESSION = "call of ", "an expression"


class SkelLanguage(Language):
    """`main` is the relation of the program, where `for_program` had to add one."""

    def __init__(
        self, implementations: Implementations, rules: RuleSet, unit: core.Unit, main: str = ""
    ) -> None:
        program, path = implementations.program, implementations.path
        self._filters = {n.relation: implementations.external(n) for n in needs(program, unit)}
        super().__init__(Path(path).stem, rules, self._filters, implementations.module, path=path)
        self.checked, self.implementations, self.main = program, implementations, main
        self.printer = Printer(program.signatures, unit)

    def _expression(self, place: Place, wanted: Type | None = None) -> Expression:
        with rare_collections():
            return check_expression(self.checked, place, Literals(self.implementations), wanted)

    def parse(self, text: str | Source) -> Term:
        place = whole(source_of(text) if isinstance(text, str) else text)
        expression = self._expression(place)
        value = expression.constant and expression.constant.value
        if type(value) is Term and not expression.unit.definitions:
            evaluator = self._evaluators.get(value.constructor)
            if evaluator is None or expression.fits(evaluator.term):
                return value
        last = expression.body.last
        if isinstance(last, core.Call) and last.relation in self.checked.definition:
            values = tuple(given.value for given in last.inputs if isinstance(given, Const))
            if len(values) == len(last.inputs) and not (
                expression.body.steps or expression.unit.definitions
            ):
                return Term(_CALL + last.relation, values, place)
        return Term(_EXPRESSION, (place.text,), place)

    @cached_property
    def _evaluators(self) -> Mapping[str, Evaluator]:
        """By the constructors of their terms."""
        return {name: e for e in evaluators(self.checked) for name in e.term.constructors}

    def for_program(self, term: Term) -> Language:
        if term.place is None and (evaluator := self._evaluators.get(term.constructor)):
            try:
                self.implementations.forms(evaluator.term).from_python(term)
            except Misfit as misfit:
                raise InputError(f"in the program, {misfit}") from None
        if term.constructor.startswith(_CALL) or self._starts_unasked(term):
            return self
        inputs: tuple[Var, ...]
        if term.constructor == _EXPRESSION and term.place:
            expression = self._expression(term.place)
            unit, inputs, body = expression.unit, (), expression.body
        else:
            value = Var("value#")
            unit, inputs, body = (
                self.checked.unit.extension(),
                (value,),
                core.Block((), core.Return(value)),
            )
        main = unit.names.fresh("main")
        place = term.place or whole(source_of(""))
        unit.definitions.append(core.Definition(main, inputs, body, main, place))
        original = self.implementations.rules
        return SkelLanguage(self.implementations, extended(original, unit), unit, main)

    def _starts_unasked(self, term: Term) -> bool:
        """Whether a term is evaluated without `--state`. `S Z` is more likely meant as a value."""
        evaluator = self._evaluators.get(term.constructor)
        return (
            evaluator is not None
            and self._empty(evaluator.state) is not None
            and (bool(evaluator.others) or "eval" in evaluator.val.relation)
        )

    def call(self, term: Term, state: Any = None) -> Call:
        evaluator = self._evaluators.get(term.constructor)
        if evaluator and (state is not None or self._starts_unasked(term)):
            return self.hook(self._state(state, evaluator.state), term)
        if state is not None:
            raise InputError(
                "--state goes with a term that an evaluation function takes; "
                "in an expression, give the state as an argument"
            )
        if term.constructor.startswith(_CALL):
            return Call(term.constructor.removeprefix(_CALL), term.args)
        if not self.main:
            raise InputError("this program needs rules of its own: read it with fixpoint.parse")
        return Call(self.main, () if term.constructor == _EXPRESSION else (term,))

    def hook(self, state: Any, term: Term) -> Call:
        evaluator = self._evaluators[term.constructor]
        inputs = [state] if len(evaluator.others) == 1 else list(state.args)
        inputs.insert(evaluator.index, term)
        return Call(evaluator.val.relation, tuple(inputs))

    def state(self, given: Any = None) -> Any:
        """A state of the evaluation function that is declared last."""
        last = [*self._evaluators.values()][-1:]
        if given is None and not (
            last and self._starts_unasked(Term(last[0].term.constructors[0]))
        ):
            return Term(tuple_constructor(0))
        return self._state(given, last[0].state if last else Type())

    def _empty(self, type: Type) -> Any:
        """The default state as Python data, if there is one."""
        nothing = None if type.items else ()
        return self.module.get("EMPTY_STATE", nothing if type.constructors else frozendict())

    def _state(self, given: Any, type: Type) -> Any:
        if isinstance(given, str):
            place = whole(source_of(given, "--state"))
            if (constant := self._expression(place, type).constant) is None:
                raise InputError("a state is made of constructors and literals", place)
            return constant.value
        try:
            return self._from_data(frozen(self._empty(type) if given is None else given), type)
        except Misfit as misfit:
            raise InputError(f"in the state, {misfit}") from None

    def _from_data(self, data: Any, type: Type) -> Any:
        form = self.implementations.forms(type)
        if form.opaque:
            return self.implementations.read(type, data, None)
        if not form.is_product:
            return form.from_python(data)
        constructor, args = form.opened(data)
        return Term(constructor, tuple(map(self._from_data, args, type.shape(constructor))))

    def view(self, value: Any) -> Any:
        """Tuples and records are Python's, and so JSON's."""
        value = super().view(value)
        if type(value) is not Term:
            return value
        if fields := self.printer.fields(value):
            return frozendict(zip(fields, value.args, strict=False))
        return value.args if is_tuple(value) else value

    def _layout(self, value: Any) -> Sequence[Any]:
        value = super().view(value)
        return self.layout_term(value) if type(value) is Term else layout_text(value)

    def layout_term(self, term: Term) -> Sequence[Any]:
        if term.constructor == _EXPRESSION:
            return [Text(" ".join(term.args[0].split()))]
        if not term.constructor.startswith(_CALL):
            return self.printer.layout(term)
        val, args = (
            self.checked.signatures.vals[term.constructor.removeprefix(_CALL)],
            iter(term.args),
        )
        groups = [[next(args) for _ in parameter.items] for parameter in val.parameters]
        return self.printer.applied(val.written, groups)

    @cached_property
    def reading(self) -> Reading:
        """Its primitives join `filters` here, so that the skeletons too can be run and audited."""
        reading = read_skeletons(self.checked)
        for name, inputs, outputs in (
            (f.name, f.inputs, f.outputs) for f in reading.semantics.filters
        ):
            if primitive := reading.sorting.primitives.get(name):
                function = primitive_function(primitive)
                self._filters[name] = External(name, len(inputs), len(outputs), function)
        return reading

    @property
    def semantics(self) -> SkeletalSemantics:
        return self.reading.semantics

    @cached_property
    def syntax(self) -> SkelSyntax:
        return SkelSyntax(self.reading, self.implementations)

    @property
    def domains(self) -> Mapping[str, Callable[[], Abstraction]]:
        return {name: partial(self._completed, entry) for name, entry in super().domains.items()}

    def _completed(self, entry: Any) -> Any:
        from fixpoint.loading.abstraction import Abstraction
        from fixpoint.loading.skel.abstraction import completed
        from fixpoint.loading.skel.domains import derive

        forms = self.implementations.forms

        def domain_of(written: str, **given: Any) -> Any:
            return derive(forms(self.checked.type(written)), given)

        found = self.module.resolve(entry, domain_of)
        return completed(found, self.reading, forms) if isinstance(found, Abstraction) else found
