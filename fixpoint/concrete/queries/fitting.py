"""A user's maps and lists meet values, whose inner form may be nothing like their text."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from frozendict import frozendict

from fixpoint.engine.externals import External
from fixpoint.loading.language import Language, frozen
from rules.datalog.templates import Fits, Hole, Open, filled
from rules.records import record_fields
from rules.terms import ATOMS, Term, same
from rules.text.errors import InputError
from rules.text.files import source_of
from rules.text.notation import read_value

# A value of the language's own that prints longer than this is not read back as a term.
_MAX_PRINTED = 10_000


def fit(
    language: Language | None, value: Any, written: Any, loosely: bool = False
) -> dict[int, Any] | None:
    """What fills each hole, if the value prints like what is written.

    Read `loosely`, every map is open.
    """
    holes: dict[int, Any] = {}
    pending = [(value, written)]
    while pending:
        value, written = pending.pop()
        if isinstance(written, Hole):
            holes[written.number] = frozen(value)
            continue
        seen = language.view(value) if language else value
        is_open = isinstance(written, Open)
        written = written.listed if is_open else written
        if isinstance(written, Mapping):
            if language and not isinstance(seen, Mapping):
                seen = record_fields(seen) or None
            if not isinstance(seen, Mapping if language else frozendict):
                return None
            keys = {(type(key), key) for key in seen}
            if not keys.issuperset((type(key), key) for key in written):
                return None
            if len(seen) > len(written) and not (is_open or loosely):
                return None
            pending += ((seen[key], part) for key, part in written.items())
        elif isinstance(written, tuple):
            if not (isinstance(seen, (tuple, list)) if language else type(seen) is tuple):
                return None
            if len(seen) < len(written) or (len(seen) > len(written) and not is_open):
                return None
            pending += zip(seen, written, strict=False)
        elif type(written) is Term:
            terms = (term for term in _as_terms(language, value, seen) if type(term) is Term)
            shape = written.constructor, len(written.args)
            term = next((t for t in terms if (t.constructor, len(t.args)) == shape), None)
            if term is None:
                return None
            pending += zip(term.args, written.args, strict=True)
        elif not same(seen, written):
            return None
    return holes


def _as_terms(language: Language | None, value: Any, seen: Any) -> Any:
    """A value such as `loc(0)` is the language's own, but prints as a term does.

    A record is also the term of its class and its fields.
    """
    yield seen
    if language and type(seen) not in ATOMS:
        with suppress(InputError):
            yield read_value(source_of(language.show(value, _MAX_PRINTED)))
        if (fields := record_fields(seen)) is not None:
            yield Term(type(seen).__name__, tuple(fields.values()))


def as_state(language: Language | None, written: Any) -> Any:
    """The state that `--state` would make of a value, or else the value."""
    try:
        return language.state(written) if language and type(written) is not str else written
    except InputError:
        return written


def fitting(language: Language | None, fits: Fits) -> External:
    """The external predicate from a value to what is in its holes, or the other way round."""
    holes = len(fits.args) - 1
    if fits.builds:
        return External("a map or a list", holes, 1, partial(_build, language, fits))
    return External("a map or a list", 1, holes, partial(_match, language, fits))


def _build(language: Language | None, fits: Fits, *holes: Any) -> Any:
    value = filled(fits.template.value, holes)
    return as_state(language, value) if fits.state or isinstance(value, Mapping) else value


def _match(language: Language | None, fits: Fits, value: Any) -> Any:
    template = fits.template
    holes = fit(language, value, template.value)
    if holes is None and language and not template.is_open:
        # A state may be written without the parts that `read_state` fills in.
        holes = fit(language, value, template.value, loosely=True)
        if holes is not None and not same(value, _build(language, fits, *_in_order(holes))):
            holes = None
    if holes is None:
        return None
    return _in_order(holes) if len(holes) > 1 else holes.get(0, True)


def _in_order(holes: Mapping[int, Any]) -> tuple[Any, ...]:
    return tuple(holes[number] for number in range(len(holes)))
