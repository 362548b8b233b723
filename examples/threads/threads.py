"""What threads.sk leaves unspecified. A value is an `int` or a `bool`."""

MAIN = "run"


def read_memory(given):
    if not hasattr(given, "items") or any(type(v) not in (int, bool) for v in given.values()):
        raise ValueError("a memory gives integers and Booleans to variables, such as {x: 0}")
    return given


def plus(v, w):
    return v + w if type(v) is int and type(w) is int else None


def equal(v, w):
    return v == w if type(v) is int and type(w) is int else None


def negate(v):
    return not v if type(v) is bool else None


def truth(v):
    return v if type(v) is bool else None


def read(memory, x):
    return memory.get(x)


def write(memory, x, v):
    return memory.set(x, v)


no_locks = frozenset()


def acquire(held, lock):
    return None if lock in held else held | {lock}


def release(held, lock):
    return held - {lock} if lock in held else None
