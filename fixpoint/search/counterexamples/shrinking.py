"""Makes a printed state smaller: shorter lists, fewer variables, integers nearer to zero."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from itertools import count, takewhile
from typing import Any

from frozendict import frozendict

from rules.terms import Term

# The way to a part of some printed data: keys of maps, and positions in lists and constructors.
Path = tuple[Any, ...]
# Tries a smaller part in the place of one, and keeps it if the state still refutes the claim.
Works = Callable[[Any], bool]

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

    def works(path: Path, part: Any) -> bool:
        nonlocal data
        changed = replaced(data, path, part)
        if found := refutes(changed):
            data = changed
        return found

    def each(kind: type) -> Iterator[tuple[Any, Works]]:
        # Inner parts go first, as a change to a list moves what is inside it.
        for path in [path for path, part in parts(data) if type(part) is kind][::-1]:
            yield part_at(data, path), partial(works, path)

    # Where a list is the run's input, it is cut first: a variable may else draw on what is spare.
    for items, test in each(tuple):
        _cut(items, test)
    before = None
    while data is not before:
        before = data
        for entries, test in each(frozendict):
            _fewer(entries, kept, test)
        while (halved := _halved(data)) is not None and works((), halved):
            pass
        for items, test in each(tuple):
            _thinned(items, test)
        for number, test in each(int):
            _nearer_zero(number, test)
    return data


def part_at(data: Any, path: Path) -> Any:
    for key in path:
        data = (data.args if type(data) is Term else data)[key]
    return data


def _least(high: int, works: Callable[[int], bool]) -> None:
    """Tries numbers from 0 to below `high`, as if all above one that works did too."""
    low = -1
    while high - low > 1:
        middle = min(2 * low + 2, (low + high) // 2)
        low, high = (low, middle) if works(middle) else (middle, high)


def _cut(items: tuple[Any, ...], works: Works) -> None:
    _least(len(items), lambda length: works(items[:length]))


def _nearer_zero(number: int, works: Works) -> None:
    """0, the same without its sign, the next towards 0, and if that works the least that does."""
    if not number or works(0) or (number < 0 and works(-number)):
        return
    sign = 1 if number > 0 else -1
    if works(number - sign):
        _least(abs(number) - 1, lambda size: size > 0 and works(sign * size))
    else:
        # What works may lie apart, as the even numbers do.
        gaps = takewhile(lambda gap: gap > 1, (abs(number) >> by for by in count(1)))
        any(works(number - sign * gap) for gap in gaps)


def _thinned(items: tuple[Any, ...], works: Works) -> None:
    """Without all of them, then without each half, each quarter, and so on."""
    size = 1 << (len(items) - 1).bit_length()
    while size and items:
        start, failed = 0, None
        while start < len(items):
            chunk, rest = items[start : start + size], items[:start] + items[start + size :]
            if chunk != failed and works(rest):
                items = rest
            else:
                start, failed = start + size, chunk
        size //= 2


def _fewer(entries: Mapping[Any, Any], kept: Collection[str], works: Works) -> None:
    loose = dict.fromkeys(k for k, v in entries.items() if type(v) in (int, bool) and k not in kept)
    fixed = {key: value for key, value in entries.items() if key not in loose}
    _thinned((*loose,), lambda rest: works(frozendict(fixed | {k: entries[k] for k in rest})))


def _halved(data: Any) -> Any:
    """For integers that are tied to each other, as by `x = y`. None unless there are a few."""
    large = [(path, part) for path, part in parts(data) if type(part) is int and abs(part) > 1]
    if not 1 < len(large) <= 64:
        return None
    for path, number in large:
        data = replaced(data, path, -(-number // 2) if number < 0 else number // 2)
    return data
