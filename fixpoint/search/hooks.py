"""The hooks of each skeleton, and the constructors that they make recursive."""

from __future__ import annotations

from fixpoint.checker.system import System
from rules.patterns import Compound, Const, Pattern
from rules.skeletons import Body, Branches, Hook, bones
from rules.terms import Term


def guard_hooks(body: Body, nested: bool) -> list[Hook]:
    """The hooks that run before a set of branches; with `nested`, inside branches too."""
    last = max((n for n, bone in enumerate(body) if isinstance(bone, Branches)), default=-1)
    hooks = []
    for bone in body[: last + 1]:
        if isinstance(bone, Hook):
            hooks.append(bone)
        elif nested and isinstance(bone, Branches):
            hooks += [hook for branch in bone.bodies for hook in guard_hooks(branch, nested)]
    return hooks


def hooks_of(system: System) -> dict[str, list[Hook]]:
    """By constructor."""
    return {
        skeleton.constructor: [bone for bone in bones(skeleton.body) if isinstance(bone, Hook)]
        for skeleton in system.semantics.skeletons
    }


def recursive_constructors(system: System) -> set[str]:
    """The constructors whose skeletons build, at some remove, a term with that constructor."""

    def built(pattern: Pattern) -> set[str]:
        match pattern:
            case Compound(constructor, args):
                return {constructor}.union(*map(built, args))
            case Const(Term() as term):
                return {inner.constructor for inner in term.bottom_up()}
        return set()

    hooks = hooks_of(system)
    builds = {name: set().union(*(built(h.term) for h in some)) for name, some in hooks.items()}
    for through in builds:
        for reached in builds.values():
            if through in reached:
                reached |= builds[through]
    return {name for name, reached in builds.items() if name in reached}
