"""The cover test of every bundled domain, against brute force.

Parts drawn at random almost never come near a cover. So an exact cover is built by cutting, and
then one piece is taken away. The model shares no code with the domains: it writes their text.
"""

from functools import cache
from itertools import product
from pathlib import Path
from random import Random
from typing import NamedTuple

import pytest

import fixpoint

INTEGERS = range(-4, 5)
# What stands in for a variable that holds no integer may lie further out.
WIDER = range(-8, 9)
INF = float("inf")
RELATIONS = {
    "x < y": lambda x, y: x < y,
    "x + y <= 0": lambda x, y: x + y <= 0,
    "x mod 2 = 0": lambda x, y: x % 2 == 0,
}


class Side(NamedTuple):
    """The values of one variable: the integers from low to high of some parities, and words."""

    low: float = -INF
    high: float = INF
    words: tuple = ()
    parities: tuple = (0, 1)

    @property
    def integers(self):
        return self.among(INTEGERS)

    def among(self, numbers):
        return [n for n in numbers if self.low <= n <= self.high and n % 2 in self.parities]

    def values_at(self, n):
        return [*self.among([n] * (n in INTEGERS)), *self.words]

    def halves(self, features):
        integers, words = self._replace(words=()), Side(1, 0, self.words)
        ends = (-1, 0) if "signs" in features else (-2, -1, 0, 1)
        pairs = [(integers, words)]
        pairs += [(Side(1, 0, self.words[:1]), self._replace(words=self.words[1:]))]
        for n in ends:
            below = integers._replace(high=min(n, self.high))
            above = self._replace(low=max(n + 1, self.low))
            pairs += [(below, above)] * bool(below.integers and above.integers)
        if "parity" in features and len(self.parities) == 2:
            pairs.append((self._replace(parities=(0,)), integers._replace(parities=(1,))))
        return [pair for pair in pairs if all(side.integers or side.words for side in pair)]

    def text(self, number="{}"):
        parity = f" and {self.parities[0]} mod 2" * (len(self.parities) == 1)
        integers = number.format(f"[{self.low}, {self.high}]{parity}")
        return " or ".join([integers] * bool(self.integers) + list(self.words))


class Box(NamedTuple):
    x: Side
    y: Side
    relations: tuple = ()

    @cache  # noqa: B019
    def stores(self):
        """A relation says nothing of a variable that holds no integer, if some integer fits."""
        found = set()
        for x, y in product(self.x.among(WIDER) or WIDER, self.y.among(WIDER) or WIDER):
            if all(RELATIONS[name](x, y) == holds for name, holds in self.relations):
                found.update(product(self.x.values_at(x), self.y.values_at(y)))
        return found

    def halves(self, features):
        pairs = [[self._replace(x=x) for x in pair] for pair in self.x.halves(features)]
        pairs += [[self._replace(y=y) for y in pair] for pair in self.y.halves(features)]
        if "relations" in features and self.x.integers and self.y.integers:
            for name in RELATIONS:
                sides = [(*self.relations, (name, holds)) for holds in (True, False)]
                pairs.append([self._replace(relations=side) for side in sides])
        whole = self.stores()
        return [pair for pair in pairs if all(set() < box.stores() < whole for box in pair)]

    def text(self, template, number):
        said = "".join(f", {'' if holds else 'not '}{name}" for name, holds in self.relations)
        return template.format(x=self.x.text(number), y=self.y.text(number), relations=said)


STORE = "{{x: {x}, y: {y}{relations}}}"
TRUTHS = ("true", "false")
LOOPS = Path(__file__).parents[2] / "examples" / "skel" / "loops.sk"
FEATURES = {
    "intervals": (),
    "signs": ("signs",),
    "congruences": ("parity",),
    "polyhedra": ("relations",),
    "polyhedron": ("relations",),
}
# For each language: some sorts, how a box is written there, and the values that are no integers.
PLACES = {
    "while": [("store", STORE, TRUTHS)],
    "xwhile": [
        ("state", "{{store: {{x: {x}}}, heap: {{0: {y}}}}}", ("true", "loc(0)", "loc(1...)")),
        ("valState", "{{value: {x}, input: [{y}, int...]}}", TRUTHS),
        ("excState", "{{raised: bool, output: [{x}], store: {{y: {y}}}}}", TRUTHS),
    ],
    "c": [
        ("state", STORE + " [x + 1]", ()),
        ("outcome", f"break {STORE} or failed(1:1) {STORE}", ()),
    ],
}
CASES = [
    pytest.param(name, domain, *place, "{}", id=f"{name}-{domain}-{place[0]}")
    for name, places in PLACES.items()
    for domain in fixpoint.load_language(name).domains
    if domain in FEATURES
    for place in places
] + [
    pytest.param(
        LOOPS, "intervals", "memory", STORE, ("Truth True", "Truth False"), "Num {}", id="sk"
    )
]


def near_covers(random, words, features):
    """A whole, with an exact cover of it, and then with that cover less each piece in turn."""
    sides = [Side(words=words), Side(), *[Side(1, 0, words)] * bool(words)]
    whole = Box(random.choice(sides), random.choice(sides))
    parts, history = [whole], []
    for _ in range(random.randint(2, 6)):
        at = random.randrange(len(parts))
        if pairs := parts[at].halves(features):
            history.append(parts[at])
            parts[at : at + 1] = random.choice(pairs)
    if len(history) > 1 and random.random() < 0.3:
        parts.append(random.choice(history[1:]))  # Parts may overlap.
    random.shuffle(parts)
    return [(whole, parts), *((whole, parts[:at] + parts[at + 1 :]) for at in range(len(parts)))]


def is_cover(whole, parts):
    return whole.stores() <= set().union(*(part.stores() for part in parts))


def test_no_bundled_domain_is_left_out():
    assert all(
        set(fixpoint.load_language(name).domains) - {"symbolic"} <= set(FEATURES) for name in PLACES
    )


@pytest.mark.parametrize(("language", "name", "sort", "template", "words", "number"), CASES)
def test_an_exact_cover_less_a_piece(language, name, sort, template, words, number):
    domain, random = fixpoint.load_language(language).abstraction(name).sorts[sort], Random(0)
    answers = {}
    for _ in range(30 if name == "polyhedra" else 12):
        for whole, parts in near_covers(random, words, FEATURES[name]):
            texts = [box.text(template, number) for box in (whole, *parts)]
            a, *others = map(domain.read, texts)
            answers.setdefault((is_cover(whole, parts), domain.covers(a, others)), texts)
    assert not answers.get((False, True)), "a false cover was accepted"
    assert not answers.get((True, False)), "a true cover was refused"
    assert len(answers) == 2


@pytest.mark.parametrize("name", [name for name in FEATURES if name != "polyhedron"])
def test_the_checker_splits_a_state_only_where_the_parts_cover_it(name):
    for whole, parts in near_covers(Random(1), TRUTHS, FEATURES[name]):
        # With --exact the hooks need candidates, so this true goal needs the cover.
        state = whole.text(STORE, "{}")
        lines = [f"{box.text(STORE, '{}')} |- skip => {state}" for box in parts]
        lines.append(f"goal {state} |- skip; skip => {state}")
        result = fixpoint.prove("\n".join(lines), language="while", domain=name, exact=True)
        assert result.proved == is_cover(whole, parts), lines
