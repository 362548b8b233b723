"""Random filters on random symbolic inputs: the cases hold every run, and if exact no other."""

from itertools import count
from random import Random

from frozendict import frozendict
from hypothesis import event, given, settings
from hypothesis import strategies as st
from symbolic.filters_oracle import choice, external_of, integer, points, rope, store, verify

from fixpoint.symbolic.integers import add, multiply
from fixpoint.symbolic.values import ABSENT, UNORDERED
from rules.persistent_map import Map

HEADER = """
import itertools, math, operator
from dataclasses import dataclass, replace
from typing import NamedTuple
from frozendict import frozendict
from rules.terms import Term, same

@dataclass(frozen=True, order=True)
class R:
    p: int
    q: int = 1
    def __add__(self, other):
        return R(self.p + other, self.q) if type(other) is int else NotImplemented

class N(NamedTuple):
    p: int
    q: int

def upto(n):
    for i in range(3):
        if i == n:
            return
        yield i + n

def f(a, b, v, s, r):
    x, y, xs, d = a, 1, list(r), {"x": a}
"""
# Each capital after a `$` is filled from its own list: an Integer, a Truth, a Sequence, a Map, a
# Key or Any value. The first few of each list need no more.
FORMS = {
    "I": "a; b; x; y; 0; 1; -2; 3; s['x']; ($I + $I); ($I - $I); ($I * $I); ($I // $I); ($I % $I);"
    "(-$I); (~$I); ($I & 6); ($I | -3); ($I ^ $I); ($I >> 1); ($I << 2); ($I ** 2); abs($I);"
    "min($I, $I); max($S, default=$I); sum($S); len($S); len($M); divmod($I, -3)[1]; $S[$I];"
    "($I if $T else $I); int($T); ($T + $I); $M.get($K, $I); $M[$K]; R($I).p; (R($I) + $A).p;"
    "N($I, $I)[-1]; ($I or $I); ($I and $I); (lambda n, m=$I: n - m)($I); $S.count($I); $A;"
    "next(iter($S), $I); int($I / 2); math.gcd($I, 4); len(str($I)); (y := $I); xs.pop();"
    "sum($M.values()); d.pop($K, $I); math.prod($S); $S.index($I)",
    "T": "True; False; (a < b); (x == 0); ($I < $I); ($I <= $I < $I); ($I == $I); ($A == $A);"
    "($A != $A); (not $A); ($T and $T); ($T or $T); ($I in $S); ($K in $M); ($A is None);"
    "(type($A) is int); isinstance($A, (int, R)); isinstance($A, bool); ($I in range($I, $I));"
    "any(i > $I for i in $S); all($M.values()); ($S < $S); (R($I, $I) >= R($I)); same($A, $A);"
    "($A in {1, 'x'}); ($M == $M); ($A is True); bool($M.keys())",
    "S": "(); (a, b); r; tuple(xs); $S[:-1]; $S[-2:]; $S[1:-1]; $S[:2];"
    " ($I,); ($I, $I); (*$S, $I); ($S + $S); $S[1:]; $S[:$I];"
    "$S[::-1]; tuple(i + $I for i in $S if $T); tuple(sorted($S)); tuple(upto($I)); N($I, $I);"
    "tuple(map(abs, $S)); tuple(i - j for i, j in zip($S, upto($I))); tuple($M.values());"
    "tuple(i * j for i, j in enumerate(xs)); tuple(sorted($M.values())); tuple(range($I % 3))",
    "M": "s; frozendict(); frozendict(d); $M.set($K, $I); $M.delete($K); frozendict(s | $M);"
    "frozendict({**$M, $K: $I}); frozendict({k: w + 1 for k, w in $M.items() if $T});"
    "frozendict(zip('xy', $S))",
    "K": "'x'; 'y'; 'z'; 1; True; a; v",
    "A": "v; None; s.get('z'); $I; $T; $S; $M; R($I, $I); Term('t', ($A,)); replace(R(0), q=$I)",
}
LEAVES = {"I": 9, "T": 4, "S": 4, "M": 3, "K": 7, "A": 3}
SIMPLE = (
    "x = $I; y += $I; x, y = y, $I; xs.append($I); xs[$I] = $I; xs += $S; d[$K] = $I; del d[$K];"
    "d.update($M); x, *xs = $S; *xs, y, x = $S; x, y = $S; xs = list($S);"
    " assert $T; $R; $R"
)
COMPOUND = [
    "if $T:\n$B",
    "if $T:\n$B\nelse:\n$B",
    "for y in $S:\n$B",
    "for y in upto($I):\n$B\n    if $T: break\nelse:\n$B",
    "for y in range($I % 4):\n    if $T: continue\n$B",
    "for k in $M:\n$B",
    "try:\n$B\nexcept (ZeroDivisionError, LookupError):\n$B",
    "try:\n$B\nexcept TypeError:\n$B\nelse:\n$B",
    "try:\n$B\nfinally:\n$B",
    "match $A:\n  case bool() | None:\n$B\n  case int(x) if $T:\n$B\n  case (x, *_) | R(x):\n$B",
]


def filled(text, random, depth, verb):
    head, *rest = text.split("$")
    for part in rest:
        kind = part[0]
        if kind == "B":
            lines = "\n".join(
                statement(random, depth - 1, verb) for _ in range(random.randint(1, 2))
            )
            head += "\n".join("    " + line for line in lines.splitlines())
        elif kind == "R":
            head += filled(verb + " $A", random, 2, verb)
        else:
            forms = FORMS[kind].split(";")
            form = random.choice(forms[: None if random.random() < depth / 2.5 else LEAVES[kind]])
            head += filled(form.strip(), random, depth - 1, verb)
        head += part[1:]
    return head


def statement(random, depth, verb):
    compound = depth > 0 and random.random() < 0.5
    form = random.choice(COMPOUND if compound else SIMPLE.split(";")).strip()
    return filled(form, random, depth if compound else 2, verb)


def inputs(random):
    a = integer()
    b = random.choice([integer(), add(multiply(a, a), -2), add(1, a, -2), 2, choice(a, True)])
    v = random.choice([choice(a, True, None), choice("x", (a, 1), False), a])
    mapping = frozendict({"x": a, 1: choice(ABSENT, b if type(b) is int else 4), UNORDERED: None})
    s = random.choice([store(), mapping, frozendict(y=b, x=a), Map(x=a, z=b)])
    return [a, b, v, s, random.choice([(b,), (b,), (), (a, 2), rope(), rope((a,), (2,))])]


_files = count()


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 2**32))
def test_every_run_of_a_random_filter_is_an_instance_of_its_cases(tmp_path_factory, seed):
    random = Random(seed)
    verb = random.choice(["return", "return", "yield"])
    text = HEADER + filled(f"$B\n    {verb} x, y, tuple(xs), frozendict(d), $A\n", random, 2, verb)
    path = tmp_path_factory.getbasetemp() / f"random_filter_{next(_files)}.py"
    path.write_text(text)
    try:
        code = compile(text, str(path), "exec")
    except SyntaxError:  # `:=` is not allowed everywhere.
        return event("not Python")
    exec(code, names := {"__name__": __name__})
    args = inputs(random)
    at = [*points(args, (0, 1, -1, 2, -3))]
    try:
        outcomes, exact = verify(external_of(names["f"]), args, random.sample(at, min(len(at), 12)))
    except AssertionError as error:
        error.add_note(text.removeprefix(HEADER))
        raise
    refused = any(fault.kind == "unfollowed" for _, fault in outcomes.faults)
    return event("exact" if exact else "refused in part" if refused else "not exact")
