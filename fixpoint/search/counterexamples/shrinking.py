"""Makes a printed state smaller: shorter lists, fewer variables, integers nearer to zero."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any

from frozendict import frozendict

from rules.terms import Term

# The way to a part of some printed data: keys of maps, and positions in lists and constructors.
Path = tuple[Any, ...]

# Parts that lie deeper are left alone, so that nothing here needs much of the stack.
_DEPTH = 8


def parts(data: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    """Every part, each before those inside it."""
    yield path, data
    inner = data.args if type(data) is Term else data
    if len(path) < _DEPTH and isinstance(inner, Mapping | tuple):
        for key, part in inner.items() if isinstance(inner, Mapping) else enumerate(inner):
            yield from parts(part, (*path, key))


def replaced(data: Any, path: Path, new: Any) -> Any:
    if not path:
        return new
    if type(data) is Term:
        return Term(data.constructor, replaced(data.args, path, new))
    key, part = path[0], replaced(data[path[0]], path[1:], new)
    if isinstance(data, Mapping):
        return frozendict({**data, key: part})
    return (*data[:key], part, *data[key + 1 :])


def shrunk(data: Any, refutes: Callable[[Any], bool], kept: Collection[str] = ()) -> Any:
    """Data that still `refutes`, and that no one change makes smaller. `kept` names stay."""

    def improve(path: Path, part: Any, smaller: Callable[[Any], Iterator[Any]]) -> None:
        nonlocal data
        while True:
            for new in smaller(part):
                if refutes(changed := replaced(data, path, new)):
                    data, part = changed, new
                    break
            else:
                return

    def cut(path: Path, items: tuple[Any, ...]) -> None:
        """The shortest start of a list that will do, if all longer ones do too."""
        nonlocal data
        low, high = -1, len(items)
        while high - low > 1:
            length = min(2 * low + 2, (low + high) // 2)
            if refutes(changed := replaced(data, path, items[:length])):
                data, high = changed, length
            else:
                low = length

    def fewer(entries: Mapping[Any, Any]) -> Iterator[Any]:
        loose = tuple(k for k, v in entries.items() if type(v) in (int, bool) and k not in kept)
        for rest in map(set, _shorter(loose)):
            gone = set(loose) - rest
            yield frozendict({k: v for k, v in entries.items() if k not in gone})

    def each(kind: type, smaller: Callable[[Any], Iterator[Any]]) -> None:
        # Inner parts go first, as a change to a list moves what is inside it.
        for path in [path for path, part in parts(data) if type(part) is kind][::-1]:
            improve(path, part_at(data, path), smaller)

    # Where a list is the run's input, it is cut first: a variable may else draw on what is spare.
    for path in [path for path, part in parts(data) if type(part) is tuple][::-1]:
        cut(path, part_at(data, path))
    before = None
    while data is not before:
        before = data
        each(frozendict, fewer)
        improve((), data, _all_halved)
        each(tuple, _shorter)
        each(int, _nearer_zero)
    return data


def part_at(data: Any, path: Path) -> Any:
    for key in path:
        data = (data.args if type(data) is Term else data)[key]
    return data


def _shorter(items: tuple[Any, ...]) -> Iterator[tuple[Any, ...]]:
    """Without all of them, then without each half, each quarter, and so on. Equal ones once."""
    size = len(items)
    while size:
        for start in range(0, len(items), size):
            if not start or items[start : start + size] != items[start - size : start]:
                yield items[:start] + items[start + size :]
        size //= 2


def _nearer_zero(number: int) -> Iterator[int]:
    """0, the same without its sign, and then ever smaller steps towards zero."""
    sign, gap = 1 if number > 0 else -1, abs(number)
    while gap:
        yield number - sign * gap
        if gap == -number:
            yield -number
        gap //= 2


def _all_halved(data: Any) -> Iterator[Any]:
    """For integers that are tied to each other, as by `x = y`."""
    large = [(path, part) for path, part in parts(data) if type(part) is int and abs(part) > 1]
    if 1 < len(large) <= 64:
        for path, number in large:
            data = replaced(data, path, -(-number // 2) if number < 0 else number // 2)
        yield data
