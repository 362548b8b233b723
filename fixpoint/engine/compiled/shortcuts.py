"""What the machine asks of specialised code. The package `specialising` writes it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple


class Progress(NamedTuple):
    """A call has these `outputs`, or else the same answers as one with these later `inputs`.

    Beside its fuel, it took so many `steps` to get there, and `wasted` more if it `gave_up`.
    """

    inputs: tuple[Any, ...]
    outputs: tuple[Any, ...] | None
    steps: int
    wasted: int
    gave_up: bool


# Takes the inputs of a call, the fuel for the laps of its loop, and the most steps for the loops
# and calls inside that. It gives None if it was not written for such inputs.
Shortcut = Callable[[tuple[Any, ...], Iterator[bool], int], Progress | None]
