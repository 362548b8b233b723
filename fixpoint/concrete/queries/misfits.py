"""What to say when a literal fails because of the kind of a value, as `"10" > 5` does."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any

from rules.datalog.syntax import Aggregate, Comparison, Literal
from rules.terms import Term

_WIDTH = 40


def misfit_message(literal: Literal, values: Sequence[Any], show: Callable[[Any, int], str]) -> str:
    first, last = show(values[0], _WIDTH), show(values[-1], _WIDTH)
    odd = [value for value in values if type(value) is not int]
    if isinstance(literal, Comparison):
        cause = f"{first} {literal.operator} {last} is false, as only two numbers or two strings"
        return f"{cause} have an order; {_remedy(odd[0], show)}"
    name = literal.function if isinstance(literal, Aggregate) else literal.relation.rstrip("()")
    if not odd:
        return f"{first} {name} 0 has no value, so it gives no answer; test the divisor first"
    if name in ("min", "max"):
        between = f"{first} has no order" if first == last else f"{first} and {last} have no order"
        return f"{between}, so {name} gives no answer; {_remedy(odd[0], show)}"
    cause = f"`{name}` takes integers, so it gives no answer for {show(odd[0], _WIDTH)}"
    return f"{cause}; {_remedy(odd[0], show)}"


def _remedy(value: Any, show: Callable[[Any, int], str]) -> str:
    guard = "to pass over such values, put integer(X) first"
    if type(value) is str and re.fullmatch(r"[-+]?[0-9]+", value):
        return f"{show(value, _WIDTH)} is text: a number has no quotes, plus sign or leading zero"
    if type(value) is str and re.fullmatch(r"[-+]?[0-9]*[.,][0-9.,]+", value):
        return f"{show(value, _WIDTH)} is text, as every number is an integer: use a smaller unit"
    if type(value) is Term and not value.args and value.constructor[:1].islower():
        return f"if {value.constructor} is meant as a variable, start it with a capital"
    return guard
