"""Errors that are shown to users as messages, never as tracebacks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from rules.text.places import Place, printable


class FixpointError(Exception):
    """The root of every error that this product raises on purpose."""


class InputError(FixpointError):
    """Bad input: the cause, and the place where one is known."""

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return located(self.message, self.place)


class IllFormed(InputError):
    """A language that cannot be used, with everything that is wrong with it."""

    def __init__(self, errors: Sequence[InputError]) -> None:
        super().__init__(errors[0].message, errors[0].place)
        self.errors = tuple(errors)
        self.args = (self.errors,)

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))


def located(message: str, place: Place | None) -> str:
    """A message as `file:line:column: message`, above its line and a caret."""
    message = printable(message)
    return message if place is None else f"{place}: {message}\n{place.excerpt()}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, if any is near."""
    from difflib import get_close_matches

    close = get_close_matches(name, list(known), n=1)
    return f"; did you mean {close[0]}?" if close else ""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def either(choices: Sequence[str]) -> str:
    """`a, b or c`."""
    return " or ".join(filter(None, (", ".join(choices[:-1]), *choices[-1:])))
