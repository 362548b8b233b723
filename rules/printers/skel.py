"""Skeletons as `.skel` text, which reads back."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import indent

from rules.patterns import Const, Pattern, Var
from rules.skeletons import (
    BaseSort,
    Body,
    Bone,
    Branches,
    Filter,
    Hook,
    ProgramSort,
    SkeletalSemantics,
    Skeleton,
)
from rules.text.notation import show


def _listed(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"({', '.join(names)})"


def show_term(term: Pattern) -> str:
    if isinstance(term, Var):
        return term.name
    if isinstance(term, Const):
        return show(term.value)
    return term.constructor + (f"({', '.join(map(show_term, term.args))})" if term.args else "")


def show_bone(bone: Bone) -> str:
    match bone:
        case Hook(state, term, result):
            return f"H({state}, {show_term(term)}, {result})"
        case Filter(name, inputs, outputs):
            return f"{name}({', '.join(inputs)})" + (f" ?> {_listed(outputs)}" if outputs else "")
        case Branches(bodies, shared):
            rows = "\n| ".join(indent(_show_body(body), "  ")[2:] for body in bodies)
            return f"[ {rows} ]{{{', '.join(shared)}}}"


def _show_body(body: Body, width: int = 88) -> str:
    text = ""
    for bone in map(show_bone, body):
        line = text.rpartition("\n")[2]
        fits = "\n" not in bone and len(line) + len(bone) < width and not line.endswith("}")
        text += bone if not text else f"; {bone}" if fits else f";\n{bone}"
    return text


def show_skeleton(skeleton: Skeleton) -> str:
    body = indent(_show_body(skeleton.body), "  ")
    return f"{skeleton.name}({show_term(skeleton.head)}) :=\n{body}"


def show_semantics(semantics: SkeletalSemantics) -> str:
    sorts = [
        f"program {sort.name} : {sort.input} -> {sort.output}"
        if isinstance(sort, ProgramSort)
        else f"{'base' if isinstance(sort, BaseSort) else 'flow'} {sort.name}"
        for sort in semantics.sorts
    ]
    constructors = [
        f"constructor {c.name} : {f'{_listed(c.arguments)} -> ' if c.arguments else ''}{c.sort}"
        for c in semantics.constructors
    ]
    filters = [
        f"filter {f.name} : {_listed(f.inputs)} -> {_listed(f.outputs)}" for f in semantics.filters
    ]
    sections = ["\n".join(lines) for lines in (sorts, constructors, filters) if lines]
    return "\n\n".join([*sections, *map(show_skeleton, semantics.skeletons)])
