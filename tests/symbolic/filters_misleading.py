"""Filters that would tell a stand-in from an integer, or a model from Python.

Any of them may be refused or made unknown, but none may be misread. Those named `impure_` must be
refused, even on concrete values.
"""

# ruff: noqa

import copy
import functools
import itertools
import json
import operator
import random
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from enum import Enum
from fractions import Fraction
from typing import NamedTuple

from frozendict import frozendict

from fixpoint.symbolic.inputs import any_integer
from rules.persistent_map import Map
from rules.terms import Term, same

ONE = 1


def identity_of_integers(a):
    return a is ONE, id(a) == id(ONE)


def text(a):
    return str(a) == "2", f"{a:03}", "%d" % a, repr((a,)), json.dumps(a), bin(a)


def hashes(a, b):
    return hash(a) == hash(b), len({a, b}), {a: 1}.get(b), Counter([a, b])[a]


def true_is_a_key(v):
    return {1: "one", False: "no"}.get(v), v in (1, 0), v in {True}, same(v, 1), v == True


def key_keeps_its_spelling(h):
    return h.set(True, 0), h | {True: 0}


def key_of_a_written_entry(a):
    return frozendict({True: 0}).set(a, 5), frozendict({1.0: 0, a: 1})


def swallowed(a):
    try:
        return int(str(a) + "x" * (a == 2))
    except Exception:
        return "swallowed"


def error_in_a_message(a):
    try:
        raise KeyError(1 // (len(str(a)) - 1))
    except KeyError:
        return "key"
    except ZeroDivisionError:
        return "zero"


def swallowed_by_finally(a):
    try:
        Fraction(1, a)
        return 1
    finally:
        if a == 0:
            return 2


def probes(a):
    try:
        iter(a)
    except TypeError:
        return hasattr(a, "terms"), hasattr(a, "bit_length"), a.from_bytes(b"\1")
    return "iterable"


def empty_views(s, a):
    rest = {name: value for name, value in s.items() if name != "x"}
    return bool(rest.keys()), not rest.items(), bool(range(a)), 1 if rest.values() else 0


def view_as_text(a):
    return str({"k": 1}.keys()), a


def class_methods_of_instances(a):
    return frozendict({}.fromkeys("xy")), a


def live_enumerate(a):
    xs = [a, 0, 0]
    for at, x in enumerate(xs):
        if at < 2:
            xs[at + 1] = x + 1
    return tuple(xs)


def live_zip(a):
    total, k = 0, 1
    for x, y in zip((1, 2, 3), (k * a for _ in range(3))):
        total, k = total + y, x + 1
    return total


def lazy_zip(a):
    try:
        return tuple(zip((1,), (1 // x for x in (1, a))))
    except ZeroDivisionError:
        return "raised"


def lazy_islice(a):
    try:
        return tuple(itertools.islice((1 // x for x in (1, a)), 1))
    except ZeroDivisionError:
        return "raised"


def lazy_unpacking(a):
    try:
        (_,) = (1 // x for x in (1, 1, a))
    except ValueError:
        return "too many"
    except ZeroDivisionError:
        return "zero"


def lazy_real_iterator(a):
    xs = [1]
    kept = itertools.filterfalse(callable, xs)
    kinds = itertools.groupby(xs, type)
    xs.append(a)
    return tuple(kept), len(list(kinds))


def consumed_by_in(a):
    items = iter((1, 2, 3))
    return a in items, tuple(items)


def stopped_early(a):
    items = iter((a,))
    return tuple(map(lambda _: next(items), range(3)))


def dropped_generator(a):
    log = []

    def items():
        try:
            yield a
        finally:
            log.append(1)

    next(items())
    return len(log)


def generator_catches_nothing_of_its_consumer(a):
    def items():
        try:
            yield 1
        except ZeroDivisionError:
            yield 2

    try:
        return tuple(x // a for x in items())
    except ZeroDivisionError:
        return "outer"


def late_binding(a):
    fs = [lambda: a + i for i in range(2)]
    gs = [lambda i=i: a + i for i in range(2)]
    a += 5
    return tuple(f() for f in fs + gs)


def aliasing(a):
    xs = [a]
    ys, both = xs, [xs] * 2
    ys += [1]
    both[0].append(2)
    zs = copy.deepcopy(both)
    zs[0].append(3)
    return tuple(xs), len(zs[1])


def alias_through_the_unknown(a):
    xs, ys = [0], [0]
    [xs, ys][len(str(a)) // 2 + int(a / 7.5)].append(1)
    return len(xs), len(ys)


class Cell:
    def __init__(self):
        self.n = 0

    def set(self, n):
        self.n = n


def object_through_the_unknown(a):
    cell = Cell()
    (cell, cell)[str(a) == "1"].set(5)
    [cell][round(a / 100.0)].set(6)
    return cell.n


def assignment_to_a_tuple(a):
    holder = ([a],)
    try:
        holder[0] += [1]
    except TypeError:
        return tuple(holder[0])


def order_of_evaluation(a):
    log = []

    def note(x):
        log.append(x)
        return x

    table = {note(1): note(2)}
    table[note(1)] += note(a)
    table[note(3)] = note(4)
    return tuple(log)


def order_of_a_map(s):
    return tuple(s), next(iter(s.values()))


def ties_in_a_map(s):
    return min(s.values()), max(s.values()), tuple(sorted(s.values())), min(s, key=s.get)


def tie_of_true_and_one(a):
    return min(Map({"p": True, "q": a}).values()), max(Map({"p": a, "q": True}).values())


def error_or_answer(s):
    return any(1 // value for value in s.values())


def error_or_answer_caught(s):
    try:
        return any(1 // value for value in s.values())
    except ZeroDivisionError:
        return "zero"


def marker_of_order(s):
    return len(s), len(dict(s)), len([*s.keys()]), s == frozendict(x=0), repr(s), Map(s)


def keywords_that_may_be_absent(s):
    return (lambda x, y=None, z=None: (x, y, z))(**s)


def carried_between_turns(a):
    total = 0
    for n in range(a):
        total += n
        yield total


def carried_in_a_list(a):
    seen = []
    for n in range(a):
        seen.append(n)
    yield len(seen)


def carried_by_nonlocal(a):
    count = 0

    def items():
        nonlocal count
        for n in range(a):
            count += 1
            yield n

    for _ in items():
        yield count
    yield count


def carried_by_an_iterator(a):
    names = iter("abcdefgh")
    for _ in range(a):
        yield next(names)


def carried_by_walrus(a):
    last = 0
    yield from ((last := last + 1) for _ in range(a))
    yield last


def counted_turns(a):
    for at, n in enumerate(range(a, 3)):
        yield at, n


def after_the_last_turn(a):
    n = -1
    for n in range(a):
        if n == 2:
            break
    else:
        yield "else"
    yield n


def first_input(a):
    for n in any_integer(a, 2):
        yield n
        return


def falling(a):
    return tuple(range(a, 0, -1)), tuple(reversed(range(a)))


def range_as_a_result(a):
    for _ in range(a):
        yield range(a)


def method_as_a_result(a):
    return (a,).count


def unknown_result(v):
    return v if v is None else {"1": None}.get(str(v), 0)


class Sneaky(NamedTuple):
    n: int

    def __iter__(self):
        yield type(self.n) is int

    def __len__(self):
        return 1 if type(self.n) is int else 2


def tuple_that_looks(a):
    return *Sneaky(a), len(Sneaky(a))


class Defaulted(NamedTuple):
    n: int
    m: int = 0


def make_ignores_defaults(a):
    try:
        return Defaulted._make([a])
    except TypeError:
        return "short"


class Anything:
    def __init__(self, n):
        self.n = n

    def __eq__(self, other):
        return True

    def __hash__(self):
        return 7 if type(self.n) is int else 1 // 0

    def __divmod__(self, other):
        return "divmod"

    def __floordiv__(self, other):
        return 0

    __mod__ = __floordiv__


def term_does_not_ask(a):
    return Term("t") == Anything(a), Anything(a) == Term("t"), 1 != Anything(a)


def equal_with_another_hash(a):
    return Anything(a) in {1: 2}


def own_hash(a):
    return Term("t", (Anything(a),)).constructor


def own_divmod(a):
    return divmod(Anything(a), 2)


class Disguised:
    __class__ = int

    def __init__(self, n):
        self.n = n


def disguised(a):
    return isinstance(Disguised(a), int), isinstance(Disguised(0), int)


class Doubling:
    def __get__(self, record, kind):
        return 2 * vars(record)["n"]

    def __set__(self, record, value):
        vars(record)["n"] = value


class Described:
    n = Doubling()

    @property
    def broken(self):
        return self.nothing

    def __getattr__(self, name):
        return name


DESCRIBED = Described()
DESCRIBED.n = 4


def descriptors(a):
    return DESCRIBED.n + a


def fallback_of_a_property(a):
    return DESCRIBED.broken, a


class Memo:
    def __init__(self, n):
        self.n = n

    @functools.cached_property
    def first(self):
        return self.n


def cached_then_changed(a):
    memo = Memo(a)
    before = memo.first
    memo.n += 1
    return before, memo.first


@dataclass(frozen=True)
class Noted:
    n: int
    note: int = field(default=0, compare=False)


@dataclass(frozen=True)
class Child(Noted):
    def __eq__(self, other):
        return "child"

    def __radd__(self, other):
        return "reflected"

    __hash__ = Noted.__hash__


def fields_that_are_not_compared(a, b):
    return Noted(a, b) == Noted(a), same(Noted(a, b), Noted(b)), Noted(a) == Child(b), a + Child(b)


NAN = float("nan")


def not_a_number(a):
    return (NAN, a) == (NAN, a), (NAN, a) < (NAN, 1), NAN in (a, NAN), Noted(NAN, a) == Noted(NAN)


def large_quotient(a):
    return int((a + 2**60) / 1) - 2**60, int(a / 3), a == a + 0.0, 2**a


class Lenient(Enum):
    @classmethod
    def _missing_(cls, value):
        return next(iter(cls))


class Level(Lenient):
    LOW, HIGH = 0, 1


def inherited_missing(a):
    return Level(a)


@functools.cache
def _pair(a, b):
    return a, b


_pair(True, 0)


def cache_that_takes_true_for_one(a):
    return _pair(a, 0)


def shadowed(a, abs=operator.neg):
    return abs(a)


CALLS, TICKETS, TABLE, COIN = [], itertools.count(), defaultdict(int), random.Random(0)
COUNT = 0


def impure_list(a):
    CALLS.append(a)
    return len(CALLS) > 10**6


def impure_default(a, seen=[]):
    seen += [a]
    return a


def impure_global(a):
    global COUNT
    COUNT += 1
    return a


def impure_iterator(a):
    for ticket in TICKETS:
        return ticket > 10**6


def impure_iterator_in_real_code(a):
    return next(itertools.dropwhile(callable, TICKETS)) > 10**6


def impure_clock(a):
    return time.time() < 0


def impure_coin(a):
    return COIN.random() < 1e-9


def impure_table(a):
    return TABLE[a]


def impure_behind_what_is_not_followed(a):
    class Local:
        pass

    CALLS.append(a)
    return a


def impure_chance_behind_what_is_not_followed(a):
    class Local:
        pass

    return random.random() < 1e-9


def _note(x):
    CALLS.append(x)


def impure_callback(a):
    return tuple(itertools.takewhile(_note, (1,))), a


@functools.cache
def _ticket(name):
    return next(TICKETS)


def impure_under_a_cache(a):
    return _ticket("x") + a


def stack_changed_by_what_is_not_followed(stack):
    items = list(stack)
    push = items.append
    items.insert(0, 1)
    push(2)
    return len(items)


def stack_changed_in_a_loop(stack, a):
    items = list(stack)
    for _ in range(a):
        items.clear()
    yield len(items)


def stack_holds_a_list(stack):
    inner = []
    (*stack, inner)[len(str(len(stack))) - 2].append(1)
    return len(inner)


def stack_is_not_its_items(stack):
    return any(stack), all(stack), len(stack * 2), len(stack + stack), stack == list(stack)


class Picky(Exception):
    def __init__(self, n):
        self.inverse = 1 // n


def exception_that_raises(a):
    try:
        raise Picky(a)
    except (Picky, ZeroDivisionError) as error:
        return type(error).__name__


def name_of_a_class_body(a):
    if a > 100:

        class Local:
            ONE = 2

    try:
        return ONE
    except NameError:
        return "unbound"


@dataclass(frozen=True)
class Parity:
    n: int

    def __eq__(self, other):
        return self.n % 2 == other.n % 2

    def __hash__(self):
        return self.n % 2


def member_by_its_own_equality(a):
    return Parity(a) in {Parity(1)}


class Wildcard:
    def __eq__(self, other):
        return True

    def __hash__(self):
        return 1000


def stored_key_with_its_own_equality(a):
    return {Wildcard(): 1}.get(a, 0)


@dataclass(frozen=True)
class Tagged:
    n: int
    tag: int = field(compare=False)

    def __hash__(self):
        return self.tag


def equal_keys_that_hash_apart(a):
    return {Tagged(1, 0): 1}.get(Tagged(a, 1), 0)


def carried_by_a_comprehension(a):
    yield from (y for y in [0] for _ in range(a) for y in [y + 1])


def carried_before_it_is_bound(a):
    yield from (y for i in range(a) for y in ([y + 1] if i else [0]))


def carried_out_of_a_comprehension_loop(a):
    yield from (y for y in [7] for j in (0, 1) for i in ([y + 100] if j else range(a)) for y in [i])


class Point(NamedTuple):
    x: int
    y: int


class Measured(Point):
    @functools.cached_property
    def size(self):
        return self.x + self.y


def named_tuple_with_an_attribute(a):
    point = Measured(0, 0)._replace(x=a)
    return point.size, point == (1, 0)


class Checked(Point):
    @classmethod
    def _make(cls, items):
        return cls(*(x if type(x) is int else 0 for x in items))


def replace_calls_make(a):
    return Checked(0, 0)._replace(x=a).x


class Row(tuple):
    pass


def list_inside_a_real_object(a):
    inner = []
    row = Row([inner])
    inner.append(a)
    return row == ([1],)


class Registered:
    def __new__(cls, log, n):
        log.append(n)
        return super().__new__(cls)


def list_changed_by_a_constructor(a):
    log = []
    Registered(log, a)
    return len(log)


def iterator_goes_on_after_an_error(a):
    items = enumerate(map(lambda n: 6 // n, (a, 2)))
    try:
        return next(items)
    except ZeroDivisionError:
        return next(items, "ended")


def long_range_is_true(a):
    try:
        return bool(range(a * 2**64))
    except OverflowError:
        return "too long"


def position_too_large_for_a_list(a):
    items = [1]
    try:
        items.insert(a * 2**64, 2)
    except OverflowError:
        return "too large"
    return len(items)


class Unprintable:
    def __str__(self):
        raise ValueError


def print_raises(a):
    try:
        print(Unprintable())
    except ValueError:
        return "raised"
    return a


def shift_too_large(a):
    try:
        return 1 << (a * 2**64)
    except (OverflowError, MemoryError):
        return "too large"


class Noting:
    def __init__(self, log):
        self.log = log

    def __str__(self):
        self.log.append(1)
        return "noted"


def str_changes_a_list(a):
    log = [a]
    str(Noting(log))
    return len(log)


def format_changes_a_list(a):
    log = [a]
    f"{Noting(log)}"
    return len(log)


def print_changes_a_list(a):
    log = []
    print(Noting(log))
    return len(log) + a


class Cell:
    def __init__(self, value):
        self.value = value


def record_in_a_set_changes(a):
    cell = Cell(0)
    cells = frozenset([cell])
    cell.value = a
    return [c.value == 1 for c in cells] == [True]


def record_in_a_set_seen_by_real_code(a):
    cell = Cell(0)
    cells = frozenset([cell])
    cell.value = a
    return operator.countOf(map(operator.attrgetter("value"), cells), 1)


def late_closure_over_a_set(a):
    found = [lambda: n for n in {1, 2}]
    return found[0]() + found[1]() + a


def late_closure_over_a_store(s):
    found = [lambda: n for n in s]
    return all(f() == found[0]() for f in found), found[0]()
