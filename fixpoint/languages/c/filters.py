"""C's filters, and the names by which the engine finds the rest of the language."""

from collections.abc import Callable, Iterator, Set

from frozendict import frozendict

from fixpoint.support.limits import LimitReached
from rules.terms import Term
from rules.text.places import Source

from .assertions import CHECKS, assertions, caveat, check_of, is_nonlinear, may_violate, violated  # noqa: F401
from .integers import rest, shifted, truncated, wrapped
from .shadowing import apart  # noqa: F401
from .states import (
    ABORTED,
    BREAK,
    CONTINUE,
    EXCLUDED,
    FAILED,
    FALSE,
    GOTO,
    LEAVING,
    LOCAL_MARKS,
    NORMAL,
    RETURN,
    TRUE,
    Function,
    State,
    draws,
    ended,
    read_state,  # noqa: F401
    truths,
    view,  # noqa: F401
    with_inputs,  # noqa: F401
)
from .syntax import (  # noqa: F401
    DIRECTIVE,
    VARIANTS,
    layout,
    read_ident,
    read_kind,
    read_label,
    read_lit,
    read_names,
)

CAVEAT = caveat
DOMAINS = {name: f".domains:{name}" for name in ("polyhedra", "polyhedron", "intervals")}
SAMPLES = {
    "ident": ["x", "y", "z", "w"],
    "lit": [0, 1, -1, 2, 7, -10],
    "label": ["1:1", "2:1"],
    "kind": ["u8", "i8", "u32"],
    "names": ["", "x", "x y"],
}

# Squaring doubles the size, and Python cannot be stopped inside one multiplication.
MAX_PRODUCT_BITS = 2**20

Partial = Callable[[State], State | None]


def parse(source: Source, variants: Set[str] = frozenset()) -> Term:
    # pycparser is loaded only when there is C to read.
    from .reader.program import read_program

    return read_program(source, variants)


# The stack and the store


def _stacked(s: State, stack: tuple[int, ...]) -> State:
    return State(NORMAL, s.store, stack, s.supply, s.used, s.functions)


def _stored(s: State, store: frozendict[str, int]) -> State:
    return State(s.mark, store, s.stack, s.supply, s.used, s.functions)


def _marked(s: State, mark: str) -> State:
    return State(mark, s.store, s.stack, s.supply, s.used, s.functions)


def push(value: int, s: State) -> State:
    return State(NORMAL, s.store, (*s.stack, value), s.supply, s.used, s.functions)


def pushAnyOf(kind: str | None, s: State) -> Iterator[State]:
    for value, used in draws(s, kind, None):
        yield State(NORMAL, s.store, (*s.stack, value), s.supply, used, s.functions)


def pushAny(s: State) -> Iterator[State]:
    yield from pushAnyOf(None, s)


def pop(s: State) -> State | None:
    return _stacked(s, s.stack[:-1]) if s.stack else None


def load(name: str, s: State) -> State | None:
    value = s.store.get(name)
    return None if value is None else push(value, s)


def isUnset(name: str, s: State) -> bool:
    return name not in s.store


def drawOf(name: str, kind: str | None, s: State) -> Iterator[State]:
    for value, used in draws(s, kind, name) if name not in s.store else ():
        store = s.store.set(name, value)
        yield State(NORMAL, store, (*s.stack, value), s.supply, used, s.functions)


def draw(name: str, s: State) -> Iterator[State]:
    yield from drawOf(name, None, s)


def fit(name: str, kind: str, s: State) -> State:
    return _stored(s, s.store.set(name, wrapped(kind, s.store[name]))) if name in s.store else s


def store(name: str, s: State) -> State | None:
    if not s.stack:
        return None
    return State(NORMAL, s.store.set(name, s.stack[-1]), s.stack, s.supply, s.used, s.functions)


def unset(name: str, s: State) -> State:
    return _stored(s, s.store.delete(name)) if name in s.store else s


def release(name: str, s: State) -> State:
    """A run that is over keeps its variables, to show them."""
    goes_on = s.mark in LOCAL_MARKS or s.mark == LEAVING or s.mark.startswith(GOTO)
    return unset(name, s) if goes_on else s


# Operators


def _operated(operation: Callable[[int, int], int | None], s: State) -> State | None:
    stack = s.stack
    if len(stack) < 2 or (value := operation(stack[-2], stack[-1])) is None:
        return None
    return State(NORMAL, s.store, (*stack[:-2], value), s.supply, s.used, s.functions)


def _arithmetic(operation: Callable[[int, int], int | None]) -> Partial:
    return lambda s: _operated(operation, s)


def times(s: State) -> State | None:
    # Only a run has a supply. A proof follows every value at once, and has no sizes to limit.
    if s.supply is not None and sum(int(n).bit_length() for n in s.stack[-2:]) > MAX_PRODUCT_BITS:
        raise LimitReached(f"{MAX_PRODUCT_BITS:,} bits in a product")
    return _operated(lambda a, b: a * b, s)


plus = _arithmetic(lambda a, b: a + b)
minus = _arithmetic(lambda a, b: a - b)
quotient, remainder = _arithmetic(truncated), _arithmetic(rest)
andBits = _arithmetic(lambda a, b: a & b)
orBits = _arithmetic(lambda a, b: a | b)
xorBits = _arithmetic(lambda a, b: a ^ b)


def shiftUp(kind: str, s: State) -> State | None:
    return _operated(lambda a, b: shifted(kind, a, b, up=True), s)


def shiftDown(kind: str, s: State) -> State | None:
    return _operated(lambda a, b: shifted(kind, a, b, up=False), s)


def lowBits(kind: str, s: State) -> State | None:
    return _stacked(s, (*s.stack[:-1], wrapped(kind, s.stack[-1]))) if s.stack else None


def _comparison(holds: Callable[[int, int], bool]) -> Partial:
    def apply(s: State) -> State | None:
        stack = s.stack
        if len(stack) < 2 or not holds(stack[-2], stack[-1]):
            return None
        return State(NORMAL, s.store, stack[:-2], s.supply, s.used, s.functions)

    return apply


isLess = _comparison(lambda a, b: a < b)
isAtMost = _comparison(lambda a, b: a <= b)
isEqual = _comparison(lambda a, b: a == b)
isAtLeast = _comparison(lambda a, b: b <= a)
isGreater = _comparison(lambda a, b: b < a)

# Choices and outcomes


def _marking(mark: str) -> Callable[[State], State]:
    return lambda s: State(mark, s.store, s.stack, s.supply, s.used, s.functions)


def _unmarking(mark: str) -> Partial:
    return lambda s: _marked(s, NORMAL) if s.mark == mark else None


yes, no, breaking, continuing, leaving = map(_marking, (TRUE, FALSE, BREAK, CONTINUE, LEAVING))
isTrue, isFalse, isBreak, isContinue = map(_unmarking, (TRUE, FALSE, BREAK, CONTINUE))


def toss(s: State) -> Iterator[State]:
    for truth, used in truths(s):
        yield State(TRUE if truth else FALSE, s.store, s.stack, s.supply, used, s.functions)


def normal(s: State) -> State:
    return s


same = normal


def returning(s: State) -> State | None:
    return ended(RETURN, s.store.set(RETURN, s.stack[-1])) if s.stack else None


def aborted(s: State) -> State:
    return ended(ABORTED)


def excluded(s: State) -> State:
    return ended(EXCLUDED)


def failed(label: str, s: State) -> State:
    return ended(FAILED + label, s.store)


def isNormal(s: State) -> State | None:
    return s if s.mark == NORMAL else None


def isAbrupt(s: State) -> State | None:
    return None if s.mark == NORMAL else s


def isFinal(s: State) -> State | None:
    return None if s.mark in LOCAL_MARKS else s


# Functions


def _only(names: tuple[str, ...], s: State) -> dict[str, int]:
    return {name: s.store[name] for name in names if name in s.store}


def install(name: str, parameters: str, body: Term, s: State) -> State | None:
    if body.constructor != "function":
        return None
    function = Function(tuple(parameters.split()), tuple(body.args[0].split()), body)
    return State(s.mark, s.store, s.stack, s.supply, s.used, s.functions.set(name, function))


def enter(name: str, s: State) -> tuple[State, Term] | None:
    function = s.functions.get(name)
    if function is None or (first := len(s.stack) - len(function.parameters)) < 0:
        return None
    frame = _only(function.globals, s)
    for at, parameter in enumerate(function.parameters):
        frame[parameter] = s.stack[first + at]
    return State(NORMAL, frozendict(frame), (), s.supply, s.used, s.functions), function.body


def left(globals_: str, s: State) -> State:
    if s.mark not in (NORMAL, LEAVING):
        return s
    kept = frozendict(_only(tuple(globals_.split()), s))
    return State(NORMAL, kept, s.stack, s.supply, s.used, s.functions)


def resume(caller: State, callee: State) -> State:
    store = caller.store
    for name, value in callee.store.items():
        store = store.set(name, value)
    return State(NORMAL, store, caller.stack, callee.supply, callee.used, callee.functions)


def deliver(name: str, callee: State, s: State) -> State:
    """A function that returns no value leaves the variable arbitrary."""
    return _stored(s, s.store.set(name, callee.stack[-1])) if callee.stack else unset(name, s)


# Jumps


def jumping(label: str, s: State) -> State:
    return _marked(s, GOTO + label)


def destination(targets: Term, s: State) -> tuple[State, Term] | None:
    while s.mark.startswith(GOTO):
        target = targets.args[0] if targets.constructor == "seq" else targets
        if target.constructor == "target" and s.mark == GOTO + target.args[0]:
            return _marked(s, NORMAL), target.args[1]
        if targets.constructor != "seq":
            break
        targets = targets.args[1]
    return None


def goesOn(targets: Term, s: State) -> State | None:
    return s if destination(targets, s) is None else None
