"""Notices a filter that is not pure, by calling it again on the same inputs.

An engine may call a filter early, once for many uses, or several times. With one that is not
pure, the answer would depend on the engine.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any

from fixpoint.engine.externals import External
from fixpoint.testing.guesses import TooLong, Values, bounded, silenced
from rules.keys import Keys
from rules.terms import same
from rules.text.errors import InputError
from rules.text.notation import show

# A fair coin gives the same side so many more times once in 32, and it is tossed on many inputs.
_REPEATS = 5
_RESULTS_COMPARED = 8
_ROUNDS, _TRIES = 3, 20
_is_address = re.compile(r" at 0x[0-9a-fA-F]+").search


def difference(
    external: External, args: tuple[Any, ...], shown: Callable[[Any, int], str] = show
) -> str | None:
    """How some calls of a filter on the same inputs differ, if they do. It may raise."""

    def results() -> tuple[Any, ...]:
        return tuple(islice(external.results(args), _RESULTS_COMPARED))

    def said(found: tuple[Any, ...]) -> str:
        values = (", ".join(shown(value, 60) for value in row) or "true" for row in found)
        return " and ".join(values) or "no result"

    first = results()
    for _ in range(_REPEATS):
        # What compares by identity, as a function does, is new each time and may mean the same.
        if not same(again := results(), first) and not _is_address(show(first, 10_000)):
            inputs = ", ".join(shown(arg, 60) for arg in args)
            return (
                f"the filter {external.name} is not pure: {external.name}({inputs}) gave "
                f"{said(first)}, then {said(again)}. Keep what changes in the state, and use "
                "`yield` for a choice"
            )
    return None


def impure_filters(values: Values) -> list[InputError]:
    """Those that show it on inputs made of the start state, small guesses and other outputs."""
    language, errors = values.language, {}
    token, tried = Keys().token, set()
    subjects = [*values.subjects()]
    with silenced():
        for external, inputs, outputs, place in subjects * _ROUNDS:
            for _ in range(_TRIES if external.name not in errors else 0):
                with suppress(Exception, TooLong), bounded():
                    args = tuple(map(values.draw, inputs))
                    if (key := token((external.name, args))) in tried:
                        continue
                    tried.add(key)
                    if found := difference(external, args, language.show):
                        errors[external.name] = InputError(found, place)
                        break
                    for row in islice(external.results(args), 2):
                        values.keep(outputs, row)
    return [*errors.values()]
