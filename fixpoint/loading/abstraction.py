"""The abstract side of a language: a domain for each sort, and a function for each filter."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from fixpoint.loading.module import Module
from rules.skeletons import Filter, FilterSignature, FlowSort, SkeletalSemantics, bones
from rules.terms import Term
from rules.text.errors import IllFormed, InputError, suggestion

if TYPE_CHECKING:
    from lattices.domain import Domain

_SYMBOLIC = (
    "prove, analyze and explore need none: they take the domain symbolic, which is derived from "
    "the filters themselves"
)


@dataclass(frozen=True)
class Abstraction:
    """One entry of a language's `DOMAINS`.

    `sorts` gives a domain to every flow sort. A base sort may have one too, and then has abstract
    base terms: its filters receive elements, with `abstract` applied to concrete base terms. The
    terms of other base sorts and of program sorts reach filters as they are.

    `filters` is a mapping, a class or a module with a function for every filter. It returns as a
    concrete filter does, but one result exactly. To refuse, it returns a result that holds ⊥, or
    False if it has no outputs, or None if no output has a domain. It is never called on ⊥.

    `hints` tells the domain more of a term than its numbers and names: see `Hints.extra`.

    `cost` is roughly how many steps over intervals one step is worth; the analysis spends that
    many times fewer on a nest of loops. `fallback` names a cheaper entry of `DOMAINS`, which
    `analyze` turns to if this one was not asked for by name and takes too many steps.

    A `partial` domain may lack filters and flow sorts. It is refused for a term whose skeletons
    need one of them.
    """

    sorts: Mapping[str, Domain[Any]]
    filters: Any
    hints: Callable[[Term], Iterable[Any]] | None = None
    name: str = ""
    cost: int = 1
    fallback: str | None = None
    partial: bool = False

    def refusal(self, signature: FilterSignature) -> Any:
        """What an abstract filter returns for no result. It is None only if nothing else can be."""
        outputs = [self.sorts[s].bottom if s in self.sorts else None for s in signature.outputs]
        if not any(sort in self.sorts for sort in signature.outputs):
            return None if outputs else False
        return outputs[0] if len(outputs) == 1 else tuple(outputs)

    def function(self, name: str) -> Callable[..., Any] | None:
        return Module.of(self.filters).function(name)

    def lacks(self, semantics: SkeletalSemantics) -> dict[str, str]:
        """For each constructor that a chosen domain does not cover, something that it lacks."""
        lacking = {}
        for skeleton in semantics.skeletons if self.partial else ():
            sort = semantics.sort_of(skeleton.constructor)
            used = [bone.name for bone in bones(skeleton.body) if isinstance(bone, Filter)]
            needs = [f"abstract filter {name}" for name in used if name not in self.filters]
            needs += [f"sort {s}" for s in (sort.input, sort.output) if s not in self.sorts]
            if needs:
                lacking[skeleton.constructor] = needs[0]
        return lacking


def returned_none(signature: FilterSignature) -> str:
    """Were None taken for ⊥, a forgotten `return` would prove anything."""
    what = "the `bottom` of its output's domain" if signature.outputs else "False"
    return f"returned None; to say that there is no result, return {what}"


def choose_abstraction(
    language: str,
    semantics: SkeletalSemantics,
    module: Module,
    domains: Mapping[str, Any],
    name: str,
) -> Abstraction:
    """A domain of a language by name, with `filters` made a mapping from their declared names."""
    if not domains and name not in ("", "symbolic"):
        raise InputError(f"the language {language} has no domain {name}; it has only symbolic")
    if not domains:
        raise InputError(
            f"the language {language} has no abstract domain of its own, which this needs: "
            f"define DOMAINS in {module.file}. {_SYMBOLIC}"
        )
    if name == "symbolic" and name not in domains:
        raise InputError(f"this needs a hand-written domain: {', '.join(domains)}. {_SYMBOLIC}")
    if name not in domains:
        known = dict.fromkeys([*domains, "symbolic"])
        raise InputError(
            f"the language {language} has no domain {name}; it has "
            f"{', '.join(known)}{suggestion(name, known)}"
        )
    entry = module.resolve(domains[name])
    if not isinstance(entry, Abstraction):
        raise InputError(f"DOMAINS[{name!r}] in {module.file} is not an Abstraction")
    filters = {signature.name: entry.function(signature.name) for signature in semantics.filters}
    errors = [
        InputError(f"the domain {name} gives no domain for the flow sort {sort.name}", sort.place)
        for sort in semantics.sorts
        if isinstance(sort, FlowSort) and sort.name not in entry.sorts
    ] + [
        InputError(f"the domain {name} has no abstract filter {signature.name}", signature.place)
        for signature in semantics.filters
        if filters[signature.name] is None
    ]
    if errors and not entry.partial:
        raise IllFormed(errors)
    lacking = {sort.name for sort in semantics.sorts if isinstance(sort, FlowSort)} - {*entry.sorts}
    usable = {
        signature.name: filters[signature.name]
        for signature in semantics.filters
        if filters[signature.name] and lacking.isdisjoint(signature.inputs + signature.outputs)
    }
    return replace(entry, filters=usable, name=name)
