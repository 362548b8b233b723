"""External predicates: Python functions seen as relations."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from traceback import extract_tb
from typing import Any

from rules.keys import Keys
from rules.text.errors import FixpointError, InputError, counted
from rules.text.notation import show

_GENERATOR = 0x20  # inspect.CO_GENERATOR


class FilterError(InputError):
    """A filter broke its contract. The cause, if it raised, is chained."""


@dataclass(frozen=True)
class External:
    """A pure function from inputs to outputs.

    It returns None to refuse. Otherwise it returns its one output, or a tuple of several; with
    no outputs it returns True or False. A generator yields any number of such results.
    """

    name: str
    inputs: int
    outputs: int
    function: Callable[..., Any]

    @cached_property
    def many(self) -> bool:
        """Whether it may give more than one result."""
        function = getattr(self.function, "func", self.function)
        code = getattr(function, "__code__", None)
        return code is not None and bool(code.co_flags & _GENERATOR)

    def results(self, args: tuple[Any, ...], keys: Keys | None = None) -> Iterator[tuple[Any, ...]]:
        """Each tuple of outputs, checked. Pass the job's `keys` to spare hashing a value twice."""
        try:
            returned = self.function(*args)
            for result in returned if self.many else (returned,):
                if self.accepts(args, result, keys or Keys()):
                    yield () if not self.outputs else (result,) if self.outputs == 1 else result
        except (FixpointError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            raise self.raised(args, error) from error

    def checked(self, args: tuple[Any, ...], keys: Keys) -> Any:
        """What a function that is no generator returns, if that is a result or a refusal."""
        try:
            result = self.function(*args)
        except (FixpointError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            raise self.raised(args, error) from error
        self.accepts(args, result, keys)
        return result

    def accepts(self, args: tuple[Any, ...], result: Any, keys: Keys) -> bool:
        """Whether what the function gave is a result, and not a refusal or a fault."""
        if result is None:
            return False
        if not self.outputs:
            if isinstance(result, bool):
                return result
            gave = f"returned {show(result, 80)}"
            raise self.fault(args, f"{gave}, but it has no outputs: return True or False")
        if self.outputs > 1 and not (isinstance(result, tuple) and len(result) == self.outputs):
            size = len(result) if isinstance(result, tuple) else 1
            gave = f"returned {counted(size, 'output')}, {show(result, 80)}"
            raise self.fault(args, f"{gave}, but its signature has a tuple of {self.outputs}")
        if isinstance(result, Iterator):
            raise self.fault(args, "returned an iterator; for several results, use `yield from`")
        try:
            keys.token(result)
        except TypeError as error:
            raise self.fault(
                args,
                f"returned {show(result, 80)}, which cannot be hashed ({error}); use a tuple, "
                "frozenset or frozendict, and `yield` for several results",
            ) from None
        return True

    def raised(self, args: tuple[Any, ...], error: BaseException) -> FilterError:
        frames = extract_tb(error.__traceback__)[1:]
        where = f" at {frames[0].filename}:{frames[0].lineno}" if frames else ""
        return self.fault(args, f"raised {type(error).__name__}: {error}{where}")

    def fault(self, args: tuple[Any, ...], what: str) -> FilterError:
        inputs = ", ".join(show(arg, 120) for arg in args)
        return FilterError(f"the filter {self.name}({inputs}) {what}")


class Probe(External):
    """A filter that is there to watch a run, so it is never called ahead of time.

    It may be called more than once for the same step: an engine is free to repeat its work.
    """
