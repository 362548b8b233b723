"""A language's abstract rules, with the meaning of their external predicates under a domain."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from itertools import product
from typing import Any

from fixpoint.checker.machine import Function, Values
from fixpoint.checker.orders import DomainError, Order
from fixpoint.checker.terms import TermOrder
from fixpoint.checker.triples import AbstractBase, Apart, alternatives
from fixpoint.engine.externals import External, FilterError
from fixpoint.loading.abstraction import Abstraction, returned_none
from rules.interpretations.abstract import BOTTOM, GO, HALT, abstract_rules, filter_relation
from rules.keys import Keys
from rules.skeletons import FilterSignature, FlowSort, SkeletalSemantics
from rules.terms import Term
from rules.text.errors import FixpointError, InputError
from rules.text.notation import Text, show


class System:
    """Make one for each job: it remembers the terms that it has seen."""

    def __init__(self, semantics: SkeletalSemantics, abstraction: Abstraction) -> None:
        self.semantics = semantics
        self.abstraction = abstraction
        self.rules = abstract_rules(semantics)
        self.orders = {
            sort: Order(sort, domain)
            for sort, domain in abstraction.sorts.items()
            if sort in semantics.sort and sort not in semantics.program_sort
        }
        self.terms = TermOrder(semantics, self.orders)
        self.flows = {s: o for s, o in self.orders.items() if type(semantics.sort[s]) is FlowSort}
        sorts = {name: semantics.sort_of(name) for name in semantics.constructor}
        self._sorts = {name: (s.name, s.input, s.output) for name, s in sorts.items()}
        self.functions: Mapping[str, Function] = {
            "flag": self.flag,
            "leq": self._leq,
            "either": lambda left, right: (GO if left is GO or right is GO else HALT,),
            "agree": self._agree,
            "sorts": lambda term: self._sorts[term.constructor],
            "covers": lambda sort, a, parts: () if self.flows[sort].covers(a, parts) else None,
            **{filter_relation(f.name): self._filter(f) for f in semantics.filters},
        }
        self._lacks = abstraction.lacks(semantics)
        self._covered: set[Term] = set()

    def _filter(self, signature: FilterSignature) -> Function:
        def lacking(*_: Any) -> Values:
            cause = f"the domain {self.abstraction.name} has no abstract filter {signature.name}"
            raise InputError(cause, signature.place)

        known = signature.name in self.abstraction.filters
        return _Filter(self, signature).literal if known else lacking

    def require(self, term: Term) -> None:
        """Refuse the first piece of a term that a partial domain does not cover."""
        stack = [term] if self._lacks else []
        while stack:
            if (top := stack.pop()) not in self._covered:
                if lacking := self._lacks.get(top.constructor):
                    self._covered.clear()
                    raise InputError(
                        f"the domain {self.abstraction.name} does not cover this construct, "
                        f"{top.constructor}: it has no {lacking}. The domain symbolic needs none",
                        top.place,
                    )
                self._covered.add(top)
                stack += (arg for arg in reversed(top.args) if type(arg) is Term)

    def states(self, term: Term) -> Order:
        return self.flows[self._sorts[term.constructor][1]]

    def results(self, term: Term) -> Order:
        return self.flows[self._sorts[term.constructor][2]]

    def flag(self, sort: str, value: Any) -> Values:
        return (HALT if self.flows[sort].is_bottom(value) else GO,)

    def _leq(self, flag: Term, sort: str, a: Any, b: Any) -> Values | None:
        return () if flag is HALT or self.flows.get(sort, self.terms).leq(a, b) else None

    def _agree(self, sort: str, left: Term, a: Any, right: Term, b: Any) -> Values | None:
        if left is HALT:
            return (BOTTOM if right is HALT else b,)
        if right is HALT:
            return (a,)
        if sort in self.flows:
            return (self.flows[sort].join(a, b),)
        joined = self.terms.join(sort, a, b)
        return None if joined is None else (joined,)


class _Hashes(Keys):
    """Elements of domains are shallow and hash themselves."""

    def token(self, value: Any) -> int:
        return hash(value)


_HASHES = _Hashes()
_INSPECTED_CALLS = 2  # The first calls of each filter get a closer look at what they return.


class _Filter:
    """An abstract filter, made strict in ⊥ and threaded with the flag."""

    def __init__(self, system: System, signature: FilterSignature) -> None:
        function: Callable[..., Any] = system.abstraction.filters[signature.name]
        self.system = system
        self.signature = signature
        self.external = External(
            f"{signature.name}#", len(signature.inputs), len(signature.outputs), function
        )
        self.halted = (HALT, *[BOTTOM] * len(signature.outputs))
        self.calls = 0
        self.refusal = system.abstraction.refusal(signature)
        self.term_inputs = [(i, s) for i, s in enumerate(signature.inputs) if s not in system.flows]

    def literal(self, flag: Term, *inputs: Any) -> Values | None:
        if flag is HALT:
            return self.halted
        if Apart not in map(type, inputs):
            return self.apply(inputs)
        joined: Values = self.halted
        for each in product(*map(alternatives, inputs)):
            flag, *outputs = self.apply(each)
            agreed = [
                self.system.functions["agree"](sort, joined[0], before, flag, output)
                for sort, before, output in zip(
                    self.signature.outputs, joined[1:], outputs, strict=True
                )
            ]
            if None in agreed:
                return None
            joined = (GO if flag is GO else joined[0], *(one[0] for one in agreed if one))
        return joined

    def apply(self, inputs: Values) -> Values:
        """Under `go` no flow value is ⊥, so only base terms and outputs need the test."""
        terms, external = self.system.terms, self.external
        for position, sort in self.term_inputs:
            term = inputs[position]
            if sort in terms.bases:
                element = terms.element(sort, term)
                if terms.bases[sort].is_bottom(element):
                    return self.halted
                inputs = (*inputs[:position], element, *inputs[position + 1 :])
            elif sort in self.system.semantics.program_sort and terms.is_abstract(term):
                raise InputError(
                    f"the filter {self.signature.name} takes this term whole, and could misread "
                    "the abstract base term in it; prove each concrete term instead",
                    term.place,
                )
        try:
            returned = external.function(*inputs)
        except (FixpointError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            raise external.raised(self._shown(inputs), error) from error
        if returned is None and self.refusal is not None:
            raise external.fault(self._shown(inputs), returned_none(self.signature))
        if self.calls < _INSPECTED_CALLS:
            self.calls += 1
            self._inspect(inputs, returned)
        if not external.accepts(inputs, returned, _HASHES):
            return self.halted
        outputs: list[Any] = [GO]
        given = (returned,) if external.outputs == 1 else returned if external.outputs else ()
        for sort, output in zip(self.signature.outputs, given, strict=True):
            if output is None and self._has_bottom(given):
                return self.halted
            if self._is_bottom(sort, output):
                return self.halted
            outputs.append(AbstractBase(sort, output) if sort in terms.bases else output)
        return tuple(outputs)

    def _has_bottom(self, outputs: Values) -> bool:
        """Beside a ⊥, None may stand for a term."""
        pairs = zip(self.signature.outputs, outputs, strict=True)
        return any(x is not None and self._is_bottom(sort, x) for sort, x in pairs)

    def _shown(self, inputs: Values) -> Values:
        orders = self.system.orders
        return tuple(
            Text(orders[sort].show(x)) if sort in orders else x
            for sort, x in zip(self.signature.inputs, inputs, strict=True)
        )

    def _inspect(self, inputs: Values, returned: Any) -> None:
        """A value of the wrong kind would else be blamed on the next filter that takes it."""
        if self.external.accepts(self._shown(inputs), returned, _HASHES) and self.external.outputs:
            given = (returned,) if self.external.outputs == 1 else returned
            for sort, output in zip(self.signature.outputs, given, strict=True):
                if output is not None:
                    self._is_bottom(sort, output, closely=True)

    def _is_bottom(self, sort: str, output: Any, closely: bool = False) -> bool:
        system, cause = self.system, None
        if sort in system.orders:
            try:
                if closely:
                    system.orders[sort].show(output)
                return system.orders[sort].is_bottom(output)
            except DomainError as error:
                cause = error
        elif sort not in system.semantics.program_sort or self._is_term(sort, output):
            return False
        why = "to refuse, return the `bottom` of its domain" if output is False else cause
        raise FilterError(
            f"the filter {self.external.name} returned {show(output, 80)}, which is not of the "
            f"sort {sort}" + (f": {why}" if why else "")
        ) from cause

    def _is_term(self, sort: str, output: Any) -> bool:
        try:
            self.system.terms.shape(output)  # This visits every constructor and its arguments.
        except (AttributeError, KeyError, ValueError):
            return False
        return self.system.semantics.constructor[output.constructor].sort == sort
