"""Filters as people write them. All are followed; those named `loosely_` lose something.

A parameter's name says what it is given: see `test_filters.ARGUMENTS`.
"""

# ruff: noqa

import copy
import functools
import itertools
import logging
import math
import operator
import re
from abc import ABC, abstractmethod
from collections import namedtuple
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from enum import Enum, Flag, IntEnum, StrEnum, auto
from typing import Generic, NamedTuple, TypeVar

from frozendict import frozendict

from fixpoint.languages.while_ import filters as helpers
from fixpoint.symbolic.inputs import any_integer
from rules.persistent_map import Map
from rules.terms import Term

T = TypeVar("T")
LOG = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True, order=True)
class Point:
    x: int
    y: int = 0

    @property
    def norm(self):
        return abs(self.x) + abs(self.y)

    def __add__(self, other):
        return Point(self.x + other.x, self.y + other.y) if type(other) is Point else NotImplemented

    def __rmul__(self, factor):
        return Point(factor * self.x, factor * self.y)

    @classmethod
    def diagonal(cls, n):
        return cls(n, n)

    @staticmethod
    def twice(n):
        return 2 * n


@dataclass(frozen=True)
class Byte:
    bits: int
    tags: tuple = field(default_factory=tuple, kw_only=True)

    def __post_init__(self):
        object.__setattr__(self, "bits", self.bits & 0xFF)

    @functools.cached_property
    def signed(self):
        return self.bits - 256 if self.bits > 127 else self.bits


class Shape(ABC):
    @abstractmethod
    def area(self): ...

    def scaled(self):
        return 2 * self.area()


@dataclass(frozen=True)
class Rectangle(Shape):
    width: int
    height: int

    def area(self):
        return self.width * self.height


@dataclass(frozen=True, init=False)
class Square(Rectangle):
    def __init__(self, side):
        super().__init__(side, height=side)

    def area(self):
        return super().area() + 1


@dataclass(frozen=True)
class Nil:
    pass


@dataclass(frozen=True)
class Box(Generic[T]):
    content: T


class Pair(NamedTuple):
    left: int
    right: int = 7

    def __add__(self, other):
        return Pair(self.left + other.left, self.right + other.right)

    def __rmul__(self, factor):
        return Pair(factor * self.left, factor * self.right)


Old = namedtuple("Old", "first second")


class Sign(Enum):
    MINUS, ZERO, PLUS = -1, 0, 1

    def applied(self, n):
        return self.value * n


class Code(IntEnum):
    OK, BAD = 0, 1


class Word(StrEnum):
    UP = auto()


class Bits(Flag):
    A, B = auto(), auto()


class Machine:
    def __init__(self, stack):
        self.stack, self._steps = list(stack), 0

    def push(self, value):
        self.stack.append(value)
        self.steps += 1

    @property
    def steps(self):
        return self._steps

    @steps.setter
    def steps(self, value):
        self._steps = value


@functools.total_ordering
@dataclass(frozen=True)
class Rank:
    n: int

    def __lt__(self, other):
        return self.n < other.n


class Scoped(Mapping):
    def __init__(self, pairs):
        self.pairs = pairs

    def __getitem__(self, name):
        for key, value in self.pairs:
            if key == name:
                return value
        raise KeyError(name)

    def __iter__(self):
        return (key for key, _ in self.pairs)

    def __len__(self):
        return len(self.pairs)


class Stuck(Exception):
    pass


def _checked(function):
    @functools.wraps(function)
    def wrapper(*args, **keywords):
        try:
            return function(*args, **keywords)
        except (Stuck, ZeroDivisionError):
            return None

    return wrapper


@_checked
def _divide(a, b):
    if a < 0:
        raise Stuck("negative")
    return a // b


@functools.singledispatch
def _size(value):
    return -1


@_size.register
def _(value: int):
    return value + 1


@functools.cache
def _double(n):
    return 2 * n


def records(a, b):
    p = Point(a, y=b) + Point.diagonal(1)
    return p, p.norm, replace(p, x=0), 3 * p, p.twice(a), [f.name for f in fields(p)][0]


def ordered_records(a, b):
    p, q = Point(a, b), Point(b, a)
    return p < q, p >= q, p == q, p != q, max(p, q), tuple(sorted([p, q])), p in (q, None)


def post_init(a):
    return Byte(a * 100).signed, Byte(a, tags=(a,)) == Byte(1, tags=(1,))


def inheritance(a, b):
    return Square(a).scaled(), Rectangle(a, b) == Square(a), isinstance(Square(a), Shape)


def empty_and_generic(a):
    return Nil() == Nil(), Box(a) != Nil(), (Box((a,)),) == (Box((2,)),)


def named_tuples(a, b):
    p = Pair(a) + 2 * Pair(b, a)
    left, right = p
    return p._replace(left=right), Old._make([left, b]).first, p._asdict()["left"], p[-1]


def enums(a):
    sign = Sign((a > 0) - (a < 0))
    rest = Sign["PLUS"], len(Sign), tuple(Sign), Bits.A | Bits.B, Word.UP.upper()
    return sign.applied(a), sign.name, sign is Sign.ZERO, a == Code.BAD, a + Code.BAD, rest


def enum_of_an_integer(a):
    try:
        return Code(a)
    except ValueError:
        return None


def mutable_object(a, b):
    machine = Machine((a,))
    machine.push(b)
    other = copy.copy(machine)
    other.push(a + b)
    return tuple(machine.stack), machine.steps, other.steps, other is machine


def total_ordering(a, b):
    return Rank(a) >= Rank(b), Rank(a) <= Rank(b)


def own_mapping(a, b):
    scope = Scoped((("x", a), ("y", b)))
    return scope.get("y"), scope.get("z", 0), "x" in scope, bool(scope), tuple(scope)


def matching(v, a):
    match v, Point(a, 1):
        case (bool(), _):
            return "bool"
        case (int(n), Point(0 | 1 as x, y=y)) if n > x:
            return n + y
        case (None, _) | ("s", Point(x=2)):
            return "none"
        case ([first, *rest], _):
            return first, tuple(rest)
    return None


def matching_maps(s):
    match s:
        case {"y": 0, "z": z}:
            return z
        case {"x": x, **rest}:
            return x, frozendict(rest)


def matching_terms(a):
    match Term("add", (Term("const", (a,)), Term("nil"))):
        case Term("add", (Term("const", (0,)), other)):
            return other
        case Term(name, args):
            return Term(name, args[::-1])


def types(v):
    tests = isinstance(v, int), isinstance(v, (str, tuple)), isinstance(v, bool | None)
    return type(v) is int, type(v).__name__, tests, callable(v), v.__class__ is bool


def operators(a, b):
    table = {"+": operator.add, "<": operator.lt, "&": lambda x, y: x & 6}
    return tuple(f(a, b) for f in table.values()), operator.neg(a), table["+"] is operator.add


def arithmetic(a, b):
    return a // b, a % b, divmod(a, -3), -a, +a, ~a, abs(a), a**3, pow(a, 2, 5), a & -4, a ^ b


def shifts(a, b):
    return a << b, a >> b, 2**b, a | 5


def reductions(a, b):
    xs = [a, b, 1]
    return min(xs), max(a, b, key=abs), sum(xs), math.prod(xs), any(xs), all(x > 0 for x in xs)


def sorting(a, b):
    xs = [a, b, 0]
    xs.sort(key=lambda x: -x)
    return tuple(xs), tuple(sorted(((a, 1), (b, 0)), key=operator.itemgetter(0), reverse=True))


def rounding(a):
    return int(a), round(a), math.floor(a), math.ceil(a), operator.index(a), a.real, int(a > 0)


def floats_as_bounds(a):
    return a < math.inf, a <= 1.5, 0.5 < a, a == 2.0, a != 2.5, a >= -1.5, a == math.nan


def lists(a, b):
    xs = [a]
    xs += [b, 3]
    xs.insert(0, xs.pop())
    xs[1] += 1
    xs[:1] = (b, b)
    del xs[0]
    xs.extend(x + 1 for x in (a, b))
    xs.remove(b)
    return *xs, xs.count(a), xs.index(a + 1), len(xs), tuple(reversed(xs))


def slices(a, b):
    xs = (10, 20, 30)
    return xs[:a], xs[a:b], xs[a::-1], "abc"[b:], xs[-1], xs[:-1] + (a,)


def indexing(a):
    return (5, 6, 7)[a]


def dicts(s, a):
    new = dict(s)
    new["w"] = new.pop("y", a)
    new.setdefault("z", 0)
    new |= {"x": new["x"] + 1}
    return frozendict(new), len(s), "y" in s, s.get("z"), s | {"y": a}, frozendict({**s, "q": a})


def map_views(s):
    doubled = frozendict({name: 2 * value for name, value in s.items()})
    return doubled, sum(s.values()), tuple(sorted(s.items())), "y" in s.keys(), 0 in s.values()


def persistent_maps(a, b):
    heap = Map({0: a}).set(1, b).update({2: a + b})
    return heap, heap.get(a), b in heap, heap.delete(0), frozendict.get(frozendict(x=a), "x")


def pairs_as_a_store(a, b):
    pairs = (("x", a), ("y", b))
    written = tuple((k, v + 1 if k == "y" else v) for k, v in pairs)
    found = next((v for k, v in written if k == "y"), None)
    return (
        written,
        found,
        tuple(sorted({**dict(pairs), "a": 0}.items())),
        dict.fromkeys("k", a)["k"],
    )


def iterators(a, b):
    items = iter((a, b, 3, 4))
    first = next(items)
    rest = tuple(zip(items, itertools.chain([a], (x + 1 for x in [b])), strict=False))
    pairs = tuple(itertools.pairwise(map(abs, filter(None, (a, b, 1)))))
    return first, rest, pairs, tuple(enumerate((a, b), a)), tuple(itertools.islice(_from(a), 3))


def _from(n):
    while True:
        yield n
        n += 1


def folds(a, b):
    scale = functools.partial(operator.mul, a)
    return functools.reduce(lambda total, x: total + scale(x), (1, b), 0), _size(a), _double(b)


def ranges(a):
    return a in range(3), a in range(7, -4, -2), 1 in range(a), len(range(a)), a in {1, 2}


def closures(a, b):
    total = 0

    def count(n=a, *, by=1):
        nonlocal total
        total += n * by
        return total

    count()
    count(b, by=2)
    return total, (last := a + 1), [last := x for x in (a, b)][0], last


def decorated(a, b):
    def twice(f):
        return lambda x: f(f(x))

    @twice
    def step(x):
        return x + b

    return _divide(a, b), step(a)


def other_modules(a, b):
    import operator as op
    import os.path
    from math import prod

    LOG.debug("adding %s", a)
    return op.sub(a, b), prod((a, b)), helpers.add(a, b), helpers.isInt(a), os.path.sep


def cleaning_up(a, b):
    log = []
    try:
        try:
            log.append(a // b)
        except ZeroDivisionError:
            log.append("zero")
            raise
        else:
            log.append("else")
        finally:
            log.append("finally")
    except ArithmeticError as error:
        log.append(type(error).__name__)
    with suppress(KeyError):
        log.append({0: "found"}[a])
    return tuple(log)


def duck_typing(v, a):
    try:
        return v + a
    except TypeError:
        return None


def asserting(a):
    assert a != 1, "one"
    del a
    return 0


def concrete_text(a):
    return a + int(re.fullmatch(r"0x(\w+)", "0x1f").group(1), 16), "-".join(x for x in "ab")


def several(a, b):
    yield a
    if a < b:
        yield from (b, b + 1)
        return
    for x in (1, 2):
        if x == b:
            break
        yield x
    else:
        yield 9


def loosely_any_integer(a):
    yield from (2 * n for n in any_integer(a))


def loosely_below(a):
    for n in range(a):
        if n % 2 == 0:
            yield n


def loosely_each_name(s):
    for name in s:
        yield name, s[name]


def loosely_copied(s):
    new = {}
    for name, value in s.items():
        new[name] = value + 1
    return frozendict(new)


def loosely_division(a, b):
    return int(a / b), math.floor(a / b), math.ceil(a / b), round(a / b)


def loosely_number_theory(a, b):
    return math.gcd(a, b), math.isqrt(b), a.bit_length(), len(str(a)), hash(a)


def loosely_text(a):
    try:
        if a < 0:
            raise Stuck(f"{a} is negative")
    except Stuck:
        return None
    return f"v{a}", a


def loosely_stack_push(stack, a):
    stack += (1,)
    return (*stack, a), (a,) + stack, len(stack), stack == (), isinstance(stack, tuple)


def loosely_stack_pop(stack, a):
    if not stack or stack is None:
        return None
    return stack[-1], stack[:-1], stack[0], stack[1:], stack[-2:], stack[::-1], stack[a]


def loosely_stack_unpacked(stack, a):
    match stack:
        case (x,):
            return x
        case (*rest, x, y):
            return (*rest, x + y)


def loosely_stack_as_a_list(stack, a):
    items = list(stack)
    items.append(items.pop() + a)
    return tuple(items)


class Returned(Exception):
    def __init__(self, value):
        super().__init__("a value is returned")
        self.value = value


def exception_with_a_value(a):
    try:
        raise Returned(a + 1)
    except Returned as returned:
        return returned.value


def keys_as_sets(s):
    return tuple(sorted(s.keys() - {"x"})), s.keys() <= {"x": 0, "y": 0}.keys()
