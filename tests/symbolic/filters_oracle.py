"""Compares the cases of a filter with what the real function does, point by point.

The replay is left out, so that it hides no fault of the interpreter.
"""

from itertools import islice, product

import z3
from frozendict import frozendict

from fixpoint.engine.externals import External, FilterError
from fixpoint.symbolic.filters import Filters
from fixpoint.symbolic.formulas import all_of, any_of, compare, free_variables, substitute
from fixpoint.symbolic.inputs import limited_to
from fixpoint.symbolic.integers import Polynomial, Variable
from fixpoint.symbolic.paths import Path
from fixpoint.symbolic.smtlib import Script
from fixpoint.symbolic.values import (
    ABSENT,
    UNORDERED,
    Choice,
    Deferred,
    Rope,
    Text,
    Unknown,
    instance,
)
from rules.terms import same

TEXT = Text()


def integer():
    return Variable().value


def choice(*options):
    return Choice(integer(), dict(enumerate(options)))


def store():
    """`x` is there, and `y` and `z` may be."""
    y, z = choice(ABSENT, integer()), choice(ABSENT, True, integer())
    return frozendict({"x": integer(), "y": y, "z": z, UNORDERED: None})


class AnyInteger(Deferred):
    """An item of a rope. It also serves as the place of such items."""

    name = "a stack"

    def __init__(self):
        self.integer = integer()

    def opened(self, fork):
        return self.integer

    def member(self):
        return AnyInteger()


PLACE = AnyInteger()


def rope(front=(), back=()):
    return Rope(front, PLACE, integer(), back)


def real_of(value, point):
    if type(value) is not Rope:
        return instance(value, point, TEXT)
    middle = (3, 0, -2, 1, 5)[: substitute(value.length, point)]
    return instance((*value.front, *middle, *value.back), point, TEXT)


def cases_of(external, args):
    """The outcomes, and whether they claim to be exact."""
    filters = Filters(TEXT)
    outcomes, _ = filters.followed(external, args, Path())
    paths = [*outcomes.refusals, *(path for path, _ in (*outcomes.results, *outcomes.faults))]
    unknown = any(
        isinstance(x, (Unknown, Deferred))
        for x in TEXT.inside((*args, *(o for _, o in outcomes.results)))
    )
    refused = any(fault.kind == "unfollowed" for _, fault in outcomes.faults)
    return outcomes, not (unknown or refused or filters.lost or any(map(_guesses, paths)))


def _guesses(path):
    return path is not None and (path.drawn is not None or _guesses(path.parent))


def points(args, integers):
    parts = [*TEXT.inside(tuple(args))]
    tags = {part.tag.variable: [*part.options] for part in parts if type(part) is Choice}
    variables = free_variables(*(part for part in parts if type(part) is Polynomial))
    for values in product(*(tags.get(variable, integers) for variable in variables)):
        yield dict(zip(variables, values, strict=True))


def satisfiable(formula):
    if isinstance(formula, bool):
        return formula
    script, solver = Script([formula]), z3.SimpleSolver()
    names = "".join(f"(declare-const {name} Int)" for name in script.names.values())
    solver.from_string(f"{names}(assert {script.text})")
    return solver.check() == z3.sat


def stands_for(value, real):
    """When a symbolic value has a real one as its instance."""
    if type(value) is Unknown:
        return real is not ABSENT
    if type(value) is AnyInteger:
        value = value.integer
    if type(value) is Rope:
        ends = len(value.front), len(value.back)
        if type(real) is not tuple or len(real) < sum(ends):
            return False
        known = real[: ends[0]], len(real), real[len(real) - ends[1] :]
        return stands_for((value.front, value.size, value.back), known)
    if type(value) is Polynomial:
        return type(real) is int and compare(value, "=", real)
    if type(value) is Choice:
        ways = value.options.items()
        return any_of(all_of([compare(value.tag, "=", c), stands_for(o, real)]) for c, o in ways)
    mine, theirs = TEXT.parts(value), TEXT.parts(real)
    if mine is None or theirs is None:
        return same(value, real)
    if mine.kind != theirs.kind or not set(theirs.children) <= set(mine.children):
        return False
    if isinstance(value, dict) and UNORDERED not in value and [*value] != [*real]:
        return False
    labels = (label for label in mine.children if label is not UNORDERED)
    return all_of(stands_for(mine.children[x], theirs.children.get(x, ABSENT)) for x in labels)


def verify(external, args, at):
    """Every run at some points is an instance of the cases. Gives the cases, and if exact."""
    outcomes, exact = cases_of(external, args)
    for point in at:
        _verify_at(external, args, point, outcomes, exact)
    return outcomes, exact


def _verify_at(external, args, point, outcomes, exact):
    def holds(path, also=True):
        return satisfiable(substitute(all_of([*path.facts(), also]), point))

    if any(type(arg) is Rope and substitute(arg.length, point) < 0 for arg in args):
        return
    given = tuple(real_of(arg, point) for arg in args)
    faults = {fault.kind for path, fault in outcomes.faults if holds(path)}
    if "unfollowed" in faults:
        return
    real, raised = [], False
    try:
        with limited_to(range(-3, 9)):
            real.extend(map(tuple, islice(external.results(given), 50)))
    except FilterError:
        raised = True
    for row in real:
        found = any(holds(path, stands_for(outputs, row)) for path, outputs in outcomes.results)
        assert found, f"{external.name}{given} gives {row}, and no case does"
    refused = any(map(holds, outcomes.refusals))
    assert refused or real or raised, f"{external.name}{given} refuses, and no case does"
    if exact:
        assert raised == bool(faults), f"{external.name}{given}: {raised=}, {outcomes.faults}"
        assert not (refused and real), f"{external.name}{given} does not refuse"
        for path, outputs in outcomes.results:
            if holds(path):
                claimed = instance(outputs, point, TEXT)
                assert any(same(claimed, row) for row in real), f"{given} never gives {claimed}"


def external_of(function, outputs=1):
    return External(function.__name__, function.__code__.co_argcount, outputs, function)
