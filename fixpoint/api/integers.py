"""`--integers`: what `any_integer` gives in a run, which could not try them all."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from rules.text.errors import InputError
from rules.text.files import source_of
from rules.text.scanner import read_integer

Integers = str | Iterable[int] | None

ENDLESS = "any_integer has too many integers to try; choose some, as in --integers 3,5"
UNUSED = "note: --integers changed nothing, as no filter of this run called any_integer"


def read_integers(given: Integers) -> list[int] | None:
    if given is None:
        return None
    if isinstance(given, str):
        source = source_of(given, "--integers")
        items = [*re.finditer(r"(?:^|,)\s*([^,]*)", source.text)]
        for item in items:
            if not re.fullmatch(r"-?[0-9]+\s*", item[1]):
                place = source.at(*item.span(1))
                raise InputError("expected integers with commas between, such as 3,-5", place)
        return [read_integer(item[1].strip()) for item in items]
    listed: list[Any] = [*given] if isinstance(given, Iterable) else []
    if not listed or any(type(integer) is not int for integer in listed):
        raise InputError("`integers` is a list of one integer or more, such as [3, -5]")
    return listed
