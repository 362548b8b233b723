"""Extended While's abstract domains: section 8 of the paper, with a summary in each heap."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from fixpoint.languages.while_.domains import while_over
from fixpoint.loading.abstraction import Abstraction
from lattices import Integers, Intervals, Signs, Strides, Sum
from lattices.lattice import join_all
from lattices.sequences import Cells

from .locations import Locations, Places, places
from .states import OK, RAISED, Heaps, LocationValues, Results, States, Streams, ValueStates
from .values import input_of, output_of

LOC = 2


def _reached(locations: Places, heap: Cells) -> tuple[Sequence[int], bool]:
    """The known cells that some locations name, and whether they name any beyond."""
    singles, start = locations
    known = [index for index in singles if index < heap.size]
    if start is None:
        return known, len(known) < len(singles)
    return [*known, *range(start, heap.size)], True


def xwhile_over(ints: Integers[Any]) -> Abstraction:
    base = while_over(ints, LocationValues())
    values = base.sorts["val"]
    assert isinstance(values, Sum)
    inputs, outputs, heaps = Streams(values, input_of), Streams(values, output_of), Heaps(values)
    states = States(inputs, outputs, base.sorts["store"], heaps)
    results = Results(states)

    def alloc(heap: Cells, v: Any) -> tuple[Cells, Places]:
        fresh = places((), heap.size) if heaps.is_open(heap) else places([heap.size])
        return heaps.append(heap, v), fresh

    def get(locations: Places, heap: Cells) -> Any:
        known, beyond = _reached(locations, heap)
        found = join_all(values, (heaps.get(heap, index) for index in known))
        return values.join(found, heap.rest) if beyond else found

    def set_(locations: Places, heap: Cells, v: Any) -> Cells:
        known, beyond = _reached(locations, heap)
        if beyond and heaps.is_open(heap):
            heap = heaps.append(heap, v)
        elif len(known) <= 1:
            # The one cell that does not dangle is the one that is written: a strong update.
            return heaps.set(heap, known[0], v) if known else heaps.bottom
        for index in known:
            heap = heaps.set(heap, index, values.join(heaps.get(heap, index), v))
        return heap

    sorts = {
        **base.sorts,
        "loc": Locations(),
        "in": inputs,
        "out": outputs,
        "heap": heaps,
        "state": states,
        "valState": ValueStates(values, states),
        "excState": results,
    }
    filters = {
        **base.filters,
        "in": lambda stream: (inputs.get(stream, 0), inputs.tail(stream)),
        "out": outputs.append,
        "alloc": alloc,
        "get": get,
        "set": set_,
        "locVal": lambda locations: values.inject(LOC, locations),
        "isLoc": lambda v: v[LOC],
        "mkSt": lambda *state: state,
        "splitSt": lambda state: state,
        "mkValSt": lambda v, state: (v, *state),
        "getValSt": lambda pair: (pair[0], pair[1:]),
        "mkOK": lambda state: results.inject(OK, state),
        "mkExc": lambda state: results.inject(RAISED, state),
        "isOK": lambda result: result[OK],
        "isExc": lambda result: result[RAISED],
    }
    return Abstraction(sorts, filters)


def intervals() -> Abstraction:
    return xwhile_over(Intervals())


def signs() -> Abstraction:
    return xwhile_over(Signs())


def congruences() -> Abstraction:
    return xwhile_over(Strides())
