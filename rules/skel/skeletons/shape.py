"""Whether a file has the paper's shape, and if not, which construct is in the way."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter

from rules.skel.entries import Entries
from rules.skel.evaluators import Evaluator, by_cases, call_graph, flaw, is_recursive, reached
from rules.skel.program import Checked
from rules.skel.skeletons.sorting import Obstacle
from rules.skel.types import held, product


def check_shape(entries: Entries) -> None:
    """Raises an `Obstacle`, unless all that the evaluation functions call can be inlined."""
    program, found = entries.program, entries.evaluators
    candidates = by_cases(program)
    _check_syntax(candidates, found)
    _check_entries(entries)
    if not found:
        _check_first_order(program, program.definition)
        wanted = "a monomorphic function of a state and a term, by cases on a recursive variant"
        first = next((definition.place for definition in program.definition.values()), None)
        raise Obstacle(f"it has no evaluation function, which is {wanted}", first)
    graph, roots = call_graph(program), [evaluator.val.relation for evaluator in found]
    used = [*roots, *reached(graph, roots)]
    _check_first_order(program, used)
    try:
        TopologicalSorter({name: graph[name] for name in used if name not in roots}).prepare()
    except CycleError as cycle:
        callee, caller = cycle.args[1][:2]
        flaws = (flaw(candidate) for candidate in candidates if candidate.val.relation == callee)
        cause = next(filter(None, flaws), "leave it unspecified, and it is a filter")
        name = program.signatures.vals[callee].written
        construct = f"{name} is recursive, but is not an evaluation function ({cause})"
        raise Obstacle(construct, graph[caller][callee]) from None


def _check_entries(entries: Entries) -> None:
    """A proof about a term must speak of the function that `run` gives it to."""
    for evaluator in entries.evaluators:
        entry = entries.of[evaluator.term.constructors[0]]
        if entry.term.key == evaluator.term.key and entry != evaluator:
            name, other = entry.val.written, evaluator.val.written
            cause = flaw(entry) or "it does not go by cases on its term"
            raise Obstacle(
                f"programs are run with {name}, which is no evaluation function ({cause}); "
                f'MAIN = "{other}" in the module would run them with one',
                entry.val.place,
            )


def _check_syntax(candidates: Sequence[Evaluator], found: Sequence[Evaluator]) -> None:
    """The largest syntax must be evaluated: a helper over lists does not make a semantics."""
    known = held(product([product([]), *(t for e in found for t in (*e.others, e.val.result))]))
    known |= {head for evaluator in found if (head := evaluator.term.known.head)}
    largest = max((len(evaluator.term.constructors) for evaluator in found), default=0)
    ranked = sorted(
        candidates, key=lambda c: ("eval" not in c.val.relation, -len(c.term.constructors))
    )
    for candidate in ranked:
        term = candidate.term.known
        missed = is_recursive(term) and term.head not in known and len(term.constructors) > largest
        if missed and (cause := flaw(candidate)):
            raise Obstacle(cause, candidate.val.place)


def _check_first_order(program: Checked, relations: Iterable[str]) -> None:
    for relation in relations:
        if construct := program.definition[relation].higher_order:
            raise Obstacle(f"{construct[0]} is not first-order", construct[1])
