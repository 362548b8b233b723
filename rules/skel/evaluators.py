"""Finds the evaluation functions of a file: those that take a state and a term to a result."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rules.patterns import Compound, Pattern, Var
from rules.skel import core
from rules.skel.program import Checked
from rules.skel.scopes import Val
from rules.skel.types import ARROW, Type, held, product, tuple_constructor
from rules.terms import Term
from rules.text.places import Place


@dataclass(frozen=True)
class Evaluator:
    """A function that goes by cases on its input number `index`. The others are its state."""

    val: Val
    index: int

    @property
    def term(self) -> Type:
        return self.val.inputs[self.index]

    @property
    def others(self) -> list[Type]:
        return [type for index, type in enumerate(self.val.inputs) if index != self.index]

    @property
    def state(self) -> Type:
        return product(self.others)

    def inputs(self, state: Any, term: Term) -> tuple[Any, ...]:
        """Those of its relation. Unless the state is one argument, it is a tuple."""
        parts = (state,) if len(self.others) == 1 else state.args
        return (*parts[: self.index], term, *parts[self.index :])


def state_and_term(inputs: Sequence[Any], index: int) -> tuple[Any, Term]:
    """The inverse of `Evaluator.inputs`."""
    rest = (*inputs[:index], *inputs[index + 1 :])
    state = rest[0] if len(rest) == 1 else Term(tuple_constructor(len(rest)), rest)
    return state, inputs[index]


def blocks_in(body: core.Block) -> Iterator[core.Block]:
    stack, seen = [body], set()
    while stack:
        yield (block := stack.pop())
        for computation in computations(block):
            if isinstance(computation, core.Match):
                stack += (case.body for case in computation.cases)
            elif isinstance(computation, core.Branch) and computation not in seen:
                seen.add(computation)
                stack += computation.bodies


def computations(block: core.Block) -> list[core.Computation]:
    return [*(step.computation for step in block.steps), block.last]


def _inspected(body: core.Block) -> set[Pattern]:
    """The variables that a body matches against a constructor."""
    pairs: list[tuple[Pattern, Pattern]] = []
    for block in blocks_in(body):
        for step in block.steps:
            if isinstance(step.computation, core.Return):
                pairs.append((step.outputs[0], step.computation.value))
        for match in computations(block):
            if isinstance(match, core.Match):
                pairs += ((case.pattern, match.subject) for case in match.cases)
    found: set[Pattern] = set()
    for pattern, value in pairs:
        if isinstance(pattern, Compound) and isinstance(value, Var):
            found.add(value)
        elif isinstance(pattern, Compound) and isinstance(value, Compound):
            pairs += zip(pattern.args, value.args, strict=False)
    return found


def is_recursive(type: Type) -> bool:
    head = type.known.head
    return type.is_variant and head in held(Type(head, [Type() for _ in type.known.args]))


def by_cases(program: Checked) -> list[Evaluator]:
    """Each monomorphic function, with each input of a variant type that it inspects."""
    found = []
    for val in program.signatures.vals.values():
        if val.specified and not val.variables:
            definition = program.definition[val.relation]
            inspected = _inspected(definition.body)
            for index, (given, type) in enumerate(zip(definition.inputs, val.inputs, strict=True)):
                if type.is_variant and given in inspected:
                    found.append(Evaluator(val, index))
    return found


def mentions(type: Type, term: Type) -> bool:
    key = term.key
    return any(part.head is term.known.head and part.key == key for part in type.parts())


def flaw(candidate: Evaluator) -> str | None:
    """Why a function by cases cannot be the evaluation function of a program sort."""
    name, term, result = candidate.val.declaration.name, candidate.term, candidate.val.result
    for type in (*candidate.others, result):
        if type.known.head is ARROW or ARROW in held(type):
            return f"{name} takes or returns a function, in the type {type}"
    if mentions(result, term):
        return f"{name} returns a term of type {term}, as a small-step semantics does"
    if mentions(candidate.state, term):
        return f"{name} takes a second term of type {term}"
    return None


def evaluators(program: Checked, named: Sequence[Val] = ()) -> list[Evaluator]:
    """The evaluation functions: at most one for each type, and one type for each function.

    Those that the user has `named` come before any other.
    """
    sound = [c for c in by_cases(program) if not flaw(c)]
    syntax = [c for c in sound if is_recursive(c.term)]
    heads = {c.term.known.head for c in syntax}
    syntax += [c for c in sound if not is_recursive(c.term) and heads & held(c.term)]
    syntax = syntax or [c for c in sound if "eval" in c.val.relation]
    syntax += [c for c in sound if c.val in named and c not in syntax]
    graph = call_graph(program)

    def rank(candidate: Evaluator) -> tuple[int, ...]:
        name = candidate.val.relation
        recursive = is_recursive(candidate.term), name in reached(graph, [name])
        size = len(candidate.term.constructors)
        return candidate.val in named, *recursive, "eval" in name, size, bool(candidate.others)

    chosen: list[Evaluator] = []
    for candidate in sorted(syntax, key=rank, reverse=True):
        if not any(_clash(candidate, other) or _clash(other, candidate) for other in chosen):
            chosen.append(candidate)
    return [candidate for candidate in syntax if candidate in chosen]


def _clash(a: Evaluator, b: Evaluator) -> bool:
    """A type is syntax or is computed, never both; and it has one meaning."""
    flows = product([*b.others, b.val.result])
    return a.val is b.val or a.term.key == b.term.key or mentions(flows, a.term)


def call_graph(program: Checked) -> dict[str, dict[str, Place]]:
    """The specified values that each one calls, and where."""
    return {
        relation: {
            call.relation: call.place
            for block in blocks_in(definition.body)
            for call in computations(block)
            if isinstance(call, core.Call) and call.relation in program.definition
        }
        for relation, definition in program.definition.items()
    }


def reached(graph: Mapping[str, Iterable[str]], callers: Iterable[str]) -> dict[str, None]:
    """All that some values call, in one step or more, the nearest first."""
    seen: dict[str, None] = {}
    pending = list(callers)
    for caller in pending:
        new = [callee for callee in graph[caller] if callee not in seen]
        seen |= dict.fromkeys(new)
        pending += new
    return seen
