"""Well-formedness of a whole semantics: its declarations, then each skeleton."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from rules.datalog.syntax import TRIPLE
from rules.interpretations.wellformed import WellFormedness, at_word
from rules.skeletons import (
    JUDGEMENTS,
    BaseSort,
    Constructor,
    FilterSignature,
    FlowSort,
    ProgramSort,
    SkeletalSemantics,
    Skeleton,
    Sort,
)
from rules.text.errors import InputError, suggestion
from rules.text.places import Place

_KINDS = {BaseSort: "base", FlowSort: "flow", ProgramSort: "program"}


def check_semantics(semantics: SkeletalSemantics) -> list[InputError]:
    """Every error, in the order of the text. None means well formed."""
    bodies = WellFormedness(semantics)
    for skeleton in semantics.skeletons:
        bodies.skeleton(skeleton)
    return in_text_order([*_signatures(semantics), *_one_each(semantics), *bodies.errors])


def in_text_order(errors: Iterable[InputError]) -> list[InputError]:
    unique = {(error.message, error.place or id(error)): error for error in errors}.values()
    return sorted(
        unique, key=lambda e: (e.place.source.name, e.place.start) if e.place else ("", 0)
    )


def _signatures(semantics: SkeletalSemantics) -> Iterator[InputError]:
    def expect(
        names: Iterable[str], kinds: tuple[type, ...], role: str, place: Place | None
    ) -> Iterator[InputError]:
        for name in names:
            sort, where = semantics.sort.get(name), at_word(place, name, last=True)
            if sort is None:
                hint = suggestion(name, semantics.sort)
                yield InputError(f"no sort {name} is declared{hint}", where)
            elif not isinstance(sort, kinds):
                wanted = " or ".join(_KINDS[kind] for kind in kinds)
                yield InputError(
                    f"{name} is a {_KINDS[type(sort)]} sort, but {role} must be a {wanted} sort",
                    where,
                )

    for sort in semantics.sorts:
        if isinstance(sort, ProgramSort):
            role = "a state or a result"
            yield from expect((sort.input, sort.output), (FlowSort,), role, sort.place)
    for c in semantics.constructors:
        yield from expect(c.arguments, (BaseSort, ProgramSort), "a term's argument", c.place)
        yield from expect((c.sort,), (ProgramSort,), "what a constructor builds", c.place)
    for f in semantics.filters:
        yield from expect(f.inputs + f.outputs, tuple(_KINDS), "", f.place)
        if f.name in (TRIPLE, "H"):
            message = f"{f.name} is the name of hooks; call the filter something else"
            yield InputError(message, at_word(f.place, f.name))


def _one_each(semantics: SkeletalSemantics) -> Iterator[InputError]:
    yield from _repeats("sort", semantics.sorts)
    yield from _repeats("constructor", semantics.constructors)
    yield from _repeats("filter", semantics.filters)
    yield from _repeats("skeleton name", semantics.skeletons)
    for skeleton in semantics.skeletons:
        first = semantics.skeleton[skeleton.constructor]
        if first is not skeleton:
            yield InputError(
                f"{skeleton.constructor} already has the skeleton {first.name}; a constructor "
                "has exactly one, so join the two as branches `[ ... | ... ]{x_o}`. " + JUDGEMENTS,
                skeleton.place,
            )
    for constructor in semantics.constructors:
        if constructor.name not in semantics.skeleton:
            message = f"the constructor {constructor.name} has no skeleton"
            yield InputError(message, at_word(constructor.place, constructor.name))
    if not semantics.constructors:
        yield InputError("the language declares no constructor, so it has no program")


def _repeats(
    kind: str, declarations: Iterable[Sort | Constructor | FilterSignature | Skeleton]
) -> Iterator[InputError]:
    seen: dict[str, Place | None] = {}
    for declaration in declarations:
        name = declaration.name
        if name in seen:
            first = seen[name]
            where = f", first on line {first.line}" if first else ""
            message = f"the {kind} {name} is declared twice{where}"
            if isinstance(declaration, ProgramSort):
                message += f": a sort has one judgement. {JUDGEMENTS}"
            yield InputError(message, at_word(declaration.place, name))
        seen.setdefault(name, declaration.place)
