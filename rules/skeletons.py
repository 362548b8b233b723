"""Sorts, signatures and skeletons: section 2 of the paper. `str` gives their `.skel` text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from textwrap import indent

from rules.patterns import Compound, Pattern, Var, written
from rules.printers.html import preformatted
from rules.text.places import Place

STATE = "x_s"
RESULT = "x_o"
# Stands where a sort is not known by name, as for the elements of a Skel list.
ANY_SORT = "?"

# How a message ends where a `.skel` file tries what only the larger notation has.
_SKEL = "write the language in Skel (docs/skel.md; `fixpoint new NAME --skel` starts one)"
JUDGEMENTS = f"For several judgements, or ones of other shapes, {_SKEL}"
PATTERNS = f"For patterns and data types, {_SKEL}"


@dataclass(frozen=True)
class _Placed:
    place: Place | None = field(default=None, compare=False, repr=False, kw_only=True)


@dataclass(frozen=True)
class BaseSort(_Placed):
    name: str


@dataclass(frozen=True)
class FlowSort(_Placed):
    name: str


@dataclass(frozen=True)
class ProgramSort(_Placed):
    """Its terms take a state of flow sort `input` to a result of flow sort `output`."""

    name: str
    input: str
    output: str


Sort = BaseSort | FlowSort | ProgramSort


@dataclass(frozen=True)
class Constructor(_Placed):
    name: str
    arguments: tuple[str, ...]
    sort: str


@dataclass(frozen=True)
class FilterSignature(_Placed):
    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


@dataclass(frozen=True)
class Hook(_Placed):
    """`H(state, term, result)`."""

    state: str
    term: Pattern
    result: str

    def __str__(self) -> str:
        return f"H({self.state}, {written(self.term)}, {self.result})"


@dataclass(frozen=True)
class Filter(_Placed):
    """`name(inputs) ?> outputs`."""

    name: str
    inputs: tuple[str, ...]
    outputs: tuple[str, ...] = ()

    def __str__(self) -> str:
        applied = f"{self.name}({', '.join(self.inputs)})"
        return f"{applied} ?> {_listed(self.outputs)}" if self.outputs else applied


@dataclass(frozen=True)
class Branches(_Placed):
    """`[ body | body ]{shared}`; `shared` is the paper's set V."""

    bodies: tuple[Body, ...]
    shared: tuple[str, ...]

    def __str__(self) -> str:
        rows = "\n| ".join(indent(_show_body(body), "  ")[2:] for body in self.bodies)
        return f"[ {rows} ]{{{', '.join(self.shared)}}}"


Bone = Hook | Filter | Branches
Body = tuple[Bone, ...]


def bones(body: Body) -> Iterator[Bone]:
    """Every bone, with those inside branches, in the order of the text."""
    for bone in body:
        yield bone
        for branch in bone.bodies if isinstance(bone, Branches) else ():
            yield from bones(branch)


@dataclass(frozen=True)
class Skeleton(_Placed):
    """`name(constructor(variables)) := body`."""

    name: str
    constructor: str
    variables: tuple[str, ...]
    body: Body

    @property
    def head(self) -> Compound:
        return Compound(self.constructor, tuple(map(Var, self.variables)))

    def __str__(self) -> str:
        return f"{self.name}({written(self.head)}) :=\n{indent(_show_body(self.body), '  ')}"

    def _repr_html_(self) -> str:
        return preformatted(str(self))


@dataclass(frozen=True)
class SkeletalSemantics:
    """All that a `.skel` file says, in its order. The look-ups keep the first of each name."""

    sorts: tuple[Sort, ...]
    constructors: tuple[Constructor, ...]
    filters: tuple[FilterSignature, ...]
    skeletons: tuple[Skeleton, ...]

    @cached_property
    def sort(self) -> Mapping[str, Sort]:
        return {sort.name: sort for sort in reversed(self.sorts)}

    @cached_property
    def program_sort(self) -> Mapping[str, ProgramSort]:
        return {sort.name: sort for sort in self.sorts if isinstance(sort, ProgramSort)}

    @cached_property
    def constructor(self) -> Mapping[str, Constructor]:
        return {constructor.name: constructor for constructor in reversed(self.constructors)}

    @cached_property
    def filter(self) -> Mapping[str, FilterSignature]:
        return {signature.name: signature for signature in reversed(self.filters)}

    @cached_property
    def skeleton(self) -> Mapping[str, Skeleton]:
        """By constructor."""
        return {skeleton.constructor: skeleton for skeleton in reversed(self.skeletons)}

    def sort_of(self, constructor: str) -> ProgramSort:
        return self.program_sort[self.constructor[constructor].sort]

    def __str__(self) -> str:
        sorts = [
            f"program {sort.name} : {sort.input} -> {sort.output}"
            if isinstance(sort, ProgramSort)
            else f"{'base' if isinstance(sort, BaseSort) else 'flow'} {sort.name}"
            for sort in self.sorts
        ]
        constructors = [
            f"constructor {c.name} : {f'{_listed(c.arguments)} -> ' if c.arguments else ''}{c.sort}"
            for c in self.constructors
        ]
        filters = [
            f"filter {f.name} : {_listed(f.inputs)} -> {_listed(f.outputs)}" for f in self.filters
        ]
        sections = ["\n".join(lines) for lines in (sorts, constructors, filters) if lines]
        return "\n\n".join([*sections, *map(str, self.skeletons)])

    def _repr_html_(self) -> str:
        return preformatted(str(self))


def _listed(names: tuple[str, ...]) -> str:
    return names[0] if len(names) == 1 else f"({', '.join(names)})"


def _show_body(body: Body, width: int = 88) -> str:
    text = ""
    for bone in map(str, body):
        line = text.rpartition("\n")[2]
        fits = "\n" not in bone and len(line) + len(bone) < width and not line.endswith("}")
        text += bone if not text else f"; {bone}" if fits else f";\n{bone}"
    return text
