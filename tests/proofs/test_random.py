"""Random guesses about random programs: what survives is true, and its certificate passes."""

from random import Random

import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from strategies import while_programs, xwhile_programs

from fixpoint import Limits, load_language, prove
from fixpoint.checker.least_fixpoint import well_founded
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.concrete.running import evaluate
from fixpoint.proofs.certificates import certificate
from fixpoint.proofs.notation import Notation
from fixpoint.search.completion import Completion
from fixpoint.search.covers import Covers
from fixpoint.search.proposer import checker_of
from fixpoint.support.limits import Budget

VALUES = ["int", "int or bool", "0", "1", "[0, 1]", "[0, inf]", "[1, inf]", "[-inf, 0]", "true"]


def guesses(system, name, term, random):
    def store():
        values = VALUES if system.abstraction.name != "signs" else ["int", "0", "positive", "true"]
        return "{" + ", ".join(f"{x}: {random.choice(values)}" for x in "xyz") + "}"

    def element(order, store):
        if order.sort == "val":
            return order.call("sample", random.randint)
        value = {"valState": "value: int or bool, ", "excState": "raised: bool, "}.get(
            order.sort, ""
        )
        rest = "input: [int...], output: [int or bool or loc...], heap: {...: int or bool or loc}"
        return order.call(
            "read", store if name == "while" else f"{{{value}store: {store}, {rest}}}"
        )

    top = "{x: int or bool, y: int or bool, z: int or bool}"
    for inner in term.bottom_up():
        states, results = system.states(inner), system.results(inner)
        looping = inner.constructor == "while"
        for _ in range(random.randint(0, 3) if looping or inner is term else random.randint(0, 1)):
            start = store()
            yield Triple(
                element(states, start),
                inner,
                element(results, random.choice([start, store(), top])),
            )
        if looping or inner is term:
            yield Triple(element(states, top), inner, element(results, top))


@pytest.mark.parametrize(
    ("name", "domain"),
    [("while", "intervals"), ("while", "signs"), ("while", "congruences"), ("xwhile", "intervals")],
)
@examples(12)
@given(data=st.data(), seed=st.integers(0, 2**32))
def test_survivors_agree_with_runs(name, domain, data, seed):
    term = data.draw(while_programs if name == "while" else xwhile_programs)
    language, random = load_language(name), Random(seed)
    system = System(language.semantics, language.abstraction(domain))
    written = list(guesses(system, name, term, random))
    completed = Completion(system, written, Budget()).complete()
    checker = checker_of(system, completed, Budget(), Covers(set(written)))
    verdict = checker.check()
    founded = well_founded(checker, verdict, verdict.kept)
    for triple in [t for t in verdict.kept if t in written] * 2 + list(verdict.kept)[-10:]:
        state = system.states(triple.term).call("member", triple.state, random.randint)
        outcome = evaluate(language, language.hook(state, triple.term), Budget(Limits(2000)))
        for result in outcome.results:
            assert system.results(triple.term).call("contains", triple.result, result)
        assert triple not in founded or outcome.status != "diverges"
    if verdict.kept:
        again = prove(certificate(Notation(language, system), verdict, verdict.kept), exact=True)
        assert again.proved and not again.dropped
