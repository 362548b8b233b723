"""Finds a variable that one expression changes and also uses, in an order that C leaves open."""

from __future__ import annotations

from rules.text.errors import InputError
from rules.text.places import Place


class Uses:
    """The uses of variables in an expression are numbered as they are read, from left to right."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._writes: list[int] = []
        # The writes before a sequence point, which are done before any assignment around it.
        self._settled: set[int] = set()

    def __len__(self) -> int:
        return len(self._names)

    def _writes_since(self, start: int) -> list[int]:
        count = 0
        while count < len(self._writes) and self._writes[-1 - count] >= start:
            count += 1
        return self._writes[len(self._writes) - count :]

    def read(self, name: str) -> None:
        self._names.append(name)

    def write(self, name: str, start: int, place: Place) -> None:
        """It must be the only write to its variable since `start`."""
        for at in self._writes_since(start):
            if self._names[at] == name and at not in self._settled:
                raise _unsequenced(name, place)
        self._writes.append(len(self))
        self._names.append(name)

    def settle(self, start: int) -> None:
        self._settled.update(self._writes_since(start))

    def keep_apart(self, start: int, middle: int, place: Place) -> None:
        """The uses from `start` to `middle` are of one operand, and the later ones of another."""
        for at in self._writes_since(start):
            others = self._names[middle:] if at < middle else self._names[start:middle]
            if self._names[at] in others:
                raise _unsequenced(self._names[at], place)


def _unsequenced(name: str, place: Place) -> InputError:
    name = name.rstrip("'").rpartition("'")[2]
    cause = f"{name} is changed and also used in this expression, in an order that C leaves open"
    return InputError(f"unsequenced side effect: {cause}", place)
