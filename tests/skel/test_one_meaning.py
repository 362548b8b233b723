"""The skeletons that proofs use give the results of the rules that run, on the files we ship."""

from pathlib import Path
from random import Random

import pytest
from frozendict import frozendict

import fixpoint
from fixpoint import Term
from fixpoint.concrete.running import evaluate
from fixpoint.loading.language import Call, Language
from fixpoint.support.limits import Budget
from rules.interpretations.concrete import concrete_rules
from rules.keys import Keys

NAMES = ("x", "y")
POOLS = {"name": NAMES, "ident": NAMES, "numeral": (-1, 0, 1), "lit": (-1, 0, 1, 2)}


def some(rng, type, depth):
    if not type.constructors:
        return rng.choice(POOLS[type.word])

    def is_leaf(name):
        return all(part.key != type.key for part in type.shape(name))

    name = rng.choice([c for c in type.constructors if depth or is_leaf(c)])
    return Term(name, tuple(some(rng, part, max(depth - 1, 0)) for part in type.shape(name)))


def outcome(language, call, keys):
    with Budget(fixpoint.Limits(max_steps=2000)) as budget:
        found = evaluate(language, call, budget)
    return found.status, set(map(keys, found.results))


@pytest.mark.parametrize("name", ["loops.sk", "new"])
def test_the_skeletons_and_the_rules_agree(folder, name):
    fixpoint.new("new", skel=True)
    language, rng, keys = fixpoint.load_language(Path(name)), Random(0), Keys()
    skeletal = Language("x", concrete_rules(language.semantics), language.filters, language.module)
    seen = set()
    for entry in [*dict.fromkeys(language.entries.values())] * 100:
        term = some(rng, entry.term, 3)
        state = language.value(frozendict(x=rng.randrange(3), y=rng.randrange(2)), entry.state)
        by_rules = outcome(language, language.hook(state, term), keys)
        by_skeletons = outcome(skeletal, Call("triple", (state, term)), keys)
        if "limit" not in (by_rules[0], by_skeletons[0]):
            assert by_rules == by_skeletons, language.show(term)
            seen.add(by_rules[0])
    assert {"ok", "diverges"} <= seen
