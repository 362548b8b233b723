"""Completes a module's abstraction with the domains and the filters of the specified types."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from fixpoint.loading.abstraction import Abstraction
from fixpoint.loading.module import python_name
from fixpoint.loading.skel.conversion import Forms
from fixpoint.loading.skel.domains import Derived, derive
from fixpoint.loading.skel.filters import as_result, primitive_function
from lattices import Domain, Unsupported
from rules.skel.skeletons.sorting import Primitive
from rules.skel.skeletons.writing import Reading
from rules.skel.types import held
from rules.skeletons import BaseSort, FilterSignature
from rules.text.errors import IllFormed, InputError

Sorts = Mapping[str, Domain[Any]]


def completed(given: Abstraction, reading: Reading, forms: Forms) -> Abstraction:
    sorting, errors = reading.sorting, list[InputError]()
    sorts = dict(given.sorts)
    for name in filter(sorting.is_flow, sorting.sorts):
        try:
            sorts.setdefault(name, derive(forms(sorting.types[name]), given.sorts))
        except InputError as error:
            errors.append(error)
    bases = [sort for sort in sorting.sorts.values() if isinstance(sort, BaseSort)]
    for base in (base for base in bases if base.name in given.sorts):
        # An abstract base term in there would be taken for a concrete one.
        head = sorting.types[base.name].head
        if outer := [b.name for b in bases if head in held(sorting.types[b.name])]:
            cause = f"it is also inside the base sort {outer[0]}"
            errors.append(
                InputError(f"the base sort {base.name} can have no domain: {cause}", base.place)
            )
    if errors:
        raise IllFormed(list({error.place: error for error in errors}.values()))
    filters = {}
    for signature in reading.semantics.filters:
        function = given.function(python_name(signature.name))
        if function is None and signature.name in sorting.primitives:
            function = _abstract(sorting.primitives[signature.name], signature, reading, sorts)
            function = function and _refusing(
                function, replace(given, sorts=sorts).refusal(signature)
            )
        filters[signature.name] = function
    return replace(given, sorts=sorts, filters=filters)


def _refusing(function: Callable[..., Any], refusal: Any) -> Callable[..., Any]:
    return lambda *inputs: refusal if (result := function(*inputs)) is None else result


def _abstract(
    primitive: Primitive, signature: FilterSignature, reading: Reading, sorts: Sorts
) -> Callable[..., Any] | None:
    """The best abstraction of a primitive; None where it depends on a module's own domain."""
    concrete, names = primitive_function(primitive), primitive.constructors
    if primitive.kind == "fail" or (
        primitive.kind == "same" and signature.inputs == signature.outputs
    ):
        return concrete
    whole = (signature.outputs if primitive.kind == "make" else signature.inputs)[0]
    if not reading.sorting.is_flow(whole):
        known = not any(sort in sorts for sort in signature.inputs)
        return _on_terms(concrete, signature, sorts) if known else None
    domain = sorts[whole]
    flowing = all(map(reading.sorting.is_flow, signature.inputs + signature.outputs))
    if not (flowing and isinstance(domain, Derived)):
        return None
    if primitive.kind == "make":
        return lambda *parts: domain.build(names[0], *parts)
    if primitive.kind == "is":
        return lambda a: as_result(domain.parts(a, names[0]))
    others = [name for name in reading.sorting.types[whole].constructors if name not in names]
    return lambda a: any(domain.parts(a, name) is not None for name in others)


def _on_terms(
    concrete: Callable[..., Any], signature: FilterSignature, sorts: Sorts
) -> Callable[..., Any]:
    """Terms are known exactly, so only the outputs that have a domain need abstracting."""

    def abstracted(sort: str, value: Any) -> Any:
        try:
            return sorts[sort].abstract(value) if sort in sorts else value
        except (Unsupported, ValueError) as error:
            raise InputError(f"{error}, for a {sort} inside a term", signature.place) from None

    def function(*inputs: Any) -> Any:
        result = concrete(*inputs)
        if result is None or not signature.outputs:
            return result
        outputs = (result,) if len(signature.outputs) == 1 else result
        return as_result([*map(abstracted, signature.outputs, outputs)])

    return function
