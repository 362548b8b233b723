"""From one hot call to the code that takes its place."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import repeat
from operator import length_hint
from typing import Any

from fixpoint.engine.compiled.compiler import CompiledRules
from fixpoint.engine.compiled.shortcuts import Progress, Shortcut
from fixpoint.specialising.emission import Writer
from fixpoint.specialising.flow import Flow
from fixpoint.specialising.source import GiveUp
from fixpoint.specialising.templates import Template
from fixpoint.specialising.unfolding import Declined, ExactUnfolding, Indexes
from fixpoint.support.limits import Budget
from fixpoint.symbolic.clauses import Site
from fixpoint.symbolic.paths import Path
from fixpoint.symbolic.values import parts_of
from rules.terms import Term


def specialise(
    compiled: CompiledRules, relation: str, samples: Sequence[tuple[Any, ...]], effort: Budget
) -> Shortcut:
    """Code for the calls that differ from the samples only in integers. Raises `Declined`."""
    unfolding = ExactUnfolding(compiled, _text(compiled, relation, samples), effort)
    first, shape = Path(), unfolding.shapes.generalise(samples)
    inputs = shape.value
    unfolding.first.update(shape.holes)
    try:
        ways = unfolding.results(Site(relation, inputs, None), first)
    except Indexes as found:
        # Keep the samples that agree with the last on those, which makes them constants.
        rows = [
            zip(shape.holes, unfolding.shapes.fit(shape, s) or (), strict=True) for s in samples
        ]
        keys = [[n for hole, n in row if hole in found.variables] for row in rows]
        alike = [sample for sample, key in zip(samples, keys, strict=True) if key == keys[-1]]
        return specialise(
            compiled, relation, alike if len(alike) < len(samples) else alike[-1:], effort
        )
    root = unfolding.root
    if root is None or root.site is None or root.start is None or unfolding.lost:
        raise Declined("the call does not come back to itself")
    template = Template(root.site.inputs if root.role == "invariant" else inputs, unfolding.text)
    variables = [leaf.variable for leaf in template.leaves if leaf.variable]
    if len({*variables}) < len(template.leaves):
        raise Declined("the integers of the state depend on each other")
    if root.role == "invariant":
        flow = Flow(unfolding.clauses, [root.start])
        return _Laps(template, Writer(flow, variables).laps(root.start))
    results = {path: Template(outputs, unfolding.text) for path, outputs in ways}
    writer = Writer(Flow(unfolding.clauses, results), variables)
    function = writer.call(first, {path: result.leaves for path, result in results.items()})
    return _Call(template, function, [*results.values()])


def _text(compiled: CompiledRules, relation: str, samples: Sequence[Any]) -> list[Term]:
    """The program of a call, and the pieces of program that its state holds."""
    at = compiled.mode(relation).program
    found = [] if at is None else [samples[0][at]]
    stack = [*samples]
    while stack:
        value = stack.pop()
        if type(value) is Term and value.place:
            found.append(value)
        elif not any(value is term for term in found[:1]) and (parts := parts_of(value)):
            stack += parts.children.values()
    return found


@dataclass
class _Laps:
    """Goes round a loop, and stops at its head. The last lap is always left to the rules."""

    template: Template
    function: Callable[..., Any]

    def __call__(self, inputs: tuple[Any, ...], fuel: Iterator[bool], most: int) -> Progress | None:
        if (integers := self.template.read(inputs)) is None:
            return None
        steps = repeat(True, most)
        integers, left, gave_up = self.function(integers, steps, fuel, most - length_hint(fuel))
        wasted = left - length_hint(steps)
        return Progress(self.template.build(integers), None, most - left, wasted, gave_up)


@dataclass
class _Call:
    """Makes a whole recursive call, or nothing."""

    template: Template
    function: Callable[..., Any]
    results: Sequence[Template]

    def __call__(self, inputs: tuple[Any, ...], fuel: Iterator[bool], most: int) -> Progress | None:
        if (integers := self.template.read(inputs)) is None:
            return None
        steps = repeat(True, most)
        try:
            number, integers = self.function(integers, steps)
        except (GiveUp, RecursionError):
            return Progress(inputs, None, 0, most - length_hint(steps), True)
        outputs = self.results[number].build(integers)
        return Progress(inputs, outputs, most - length_hint(steps), 0, False)
