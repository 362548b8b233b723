"""With no domain named, they are tried in order, by quotas of steps and not by the clock."""

import json
import re
from dataclasses import replace
from itertools import count

import pytest

import fixpoint
from fixpoint.proofs import domain_analysis
from lattices import Intervals

NEST = """int main(){int a,b,c,d,e;
for(a=0;a<6;a++)for(b=0;b<6;b++)for(c=0;c<6;c++)for(d=0;d<6;d++)for(e=0;e<6;e++);
assert(a==6);}"""
SKELETONS = """
    base lit
    flow int
    program stat : int -> int
    constructor shift : lit -> stat
    constructor square : stat
    filter plus : (lit, int) -> int
    filter squared : int -> int
    Shift(shift(n)) := plus(n, x_s) ?> x_o
    Square(square) := squared(x_s) ?> x_o
"""
INTS = Intervals()
HOLDS = {"not negative": lambda n: n >= 0, "small": lambda n: n < 100}


def language(**domains):
    """Its two assertions are about the result, and an abstract result is an interval."""
    return fixpoint.define_language(
        SKELETONS,
        {
            "plus": lambda n, value: value + n,
            "squared": lambda value: value * value,
            "EMPTY_STATE": 0,
            "DOMAINS": domains,
            "assertions": lambda term: dict.fromkeys(HOLDS, term.place),
            "violated": lambda value: [label for label in HOLDS if not HOLDS[label](value)],
            "may_violate": lambda a: (
                ["not negative"] * (not INTS.leq(a, (0, None)))
                + ["small"] * (not INTS.leq(a, (None, 99)))
            ),
        },
    )


def domain(**filters):
    filters = {"plus": lambda n, a: INTS.add(a, (n, n)), **filters}
    return fixpoint.Abstraction({"int": INTS}, filters, partial=True)


LOW, HIGH = domain(squared=lambda a: (0, None)), domain(squared=lambda a: (None, 81))


def verdicts(result):
    return [(assertion.verdict, assertion.domain) for assertion in result.assertions]


def test_a_later_domain_proves_what_the_default_cannot(no_overflow_check):
    result = fixpoint.analyze(NEST, language="c")
    assert verdicts(result) == [("proved", None)] and result.fallback is None
    assert result.domain != "polyhedra" and f"domain: {result.domain}" in str(result)
    assert fixpoint.prove(result.certificate, exact=True).proved


def test_each_assertion_may_have_its_own_domain():
    both = language(low=LOW, high=HIGH)
    result = fixpoint.analyze("square", language=both, state="[-9, 9]")
    assert (result.domain, verdicts(result)) == ("low", [("proved", None), ("proved", "high")])
    assert "assertion proved, with --domain high" in str(result)
    assert json.loads(result.to_json())["assertions"][1]["domain"] == "high"
    named = fixpoint.analyze("square", language=both, state="[-9, 9]", domain="low")
    assert verdicts(named) == [("proved", None), ("unknown", None)]


def test_a_domain_that_lacks_a_construct_is_passed_over():
    result = fixpoint.analyze("square", language=language(old=domain(), low=LOW), state="[0, 10]")
    assert (result.domain, verdicts(result)) == ("low", [("proved", None), ("violated", None)])
    assert "no abstract filter squared" in json.loads(result.to_json())["passed_over"]["old"]


def test_a_domain_that_reads_the_state_otherwise_proves_nothing():
    class Halves(Intervals):
        def read(self, text):
            low, high = INTS.read(text)
            return low // 2, high // 2

    exact = {"squared": lambda a: (0, a[1] ** 2)}
    own = language(low=LOW, halves=fixpoint.Abstraction({"int": Halves()}, exact, partial=True))
    # To `symbolic` this state is a list, on which every run is stuck and every assertion holds.
    own.filters["squared"] = replace(
        own.filters["squared"], function=lambda n: n * n if type(n) is int else None
    )
    result = fixpoint.analyze("square", language=own, state="[0, 9]")
    assert verdicts(result) == [("proved", None), ("unknown", None)]
    assert json.loads(result.to_json())["passed_over"].keys() == {"symbolic", "halves"}
    assert verdicts(fixpoint.analyze("square", language=own, state="0"))[1][0] == "proved"


def test_a_faulty_domain_is_an_error_only_if_nothing_else_gave_a_result():
    faulty = domain(squared=lambda a: 1 / 0)
    with pytest.raises(fixpoint.InputError, match="ZeroDivisionError"):
        fixpoint.analyze("square", language=language(faulty=faulty, low=LOW), state="[0, 9]")
    result = fixpoint.analyze("square", language=language(low=LOW, faulty=faulty), state="[0, 9]")
    assert "ZeroDivisionError" in json.loads(result.to_json())["passed_over"]["faulty"]


def test_a_domain_past_its_quota_gives_way_only_if_another_can_take_over(monkeypatch):
    monkeypatch.setattr(domain_analysis, "QUOTA", 1)
    monkeypatch.setattr(domain_analysis, "QUOTA_PER_NODE", 0)
    slow = replace(LOW, fallback="next")
    result = fixpoint.analyze("square", language=language(slow=slow, next=HIGH), state="[0, 9]")
    assert (result.domain, result.fallback) == ("next", "next")
    result = fixpoint.analyze("square", language=language(slow=slow, next=domain()), state="[0, 9]")
    assert result.fallback is None or result.domain != "next"
    assert result.assertions[0].verdict == "proved"


def test_a_slow_machine_gives_the_same_answer(monkeypatch):
    text = "int c = 0; while (unknown()) c++; assert(c >= 0); assert(c != 4);"
    limits = fixpoint.Limits(timeout=10**9)
    quick = fixpoint.analyze(text, language="c", limits=limits)
    ticks = count(0, 60)
    monkeypatch.setattr("fixpoint.support.limits.monotonic", lambda: next(ticks))
    slow = fixpoint.analyze(text, language="c", limits=limits)
    assert verdicts(slow) == [("proved", None), ("violated", None)] and next(ticks) > 3600
    assert (str(slow), slow.to_json()) == (str(quick), quick.to_json())


def test_a_search_that_runs_out_of_time_is_a_limit_and_keeps_what_was_proved(monkeypatch):
    now = [0]
    monkeypatch.setattr("fixpoint.support.limits.monotonic", lambda: now[0])
    slow = language(low=LOW)
    slow.module.names["violated"] = lambda value: now.__setitem__(0, now[0] + 100) or []
    result = fixpoint.analyze("square", language=slow, state="[0, 9]", domain="low")
    assert verdicts(result) == [("proved", None), ("unknown", None)]
    assert result.certified and result.limit.flag == "--timeout"
    assert json.loads(result.to_json())["status"] == "limit" and "--timeout" in str(result)


def test_a_language_may_bring_its_own_suspects():
    own, seen = language(low=LOW), []

    def suspects(search):
        seen.append((set(search.wanted), search.result, search.spent, next(search.samples())))
        assert search.run(2).results == (4,) and search.admits(3) and search.spent > 0
        yield from (-50, 7, 40)

    own.module.names["suspects"] = suspects
    result = fixpoint.analyze("square", language=own, state="[1, 50]")
    assert seen == [({"small"}, (0, None), 0, 1)]
    assert result.assertions[1].state_text == "10"


@pytest.mark.parametrize(
    ("text", "style", "words"),
    [
        (
            "int x; assume(x > 0); assert(x > 0); assert(x > 1);",
            "bad",
            "1 of 2 assertions violated",
        ),
        ("int x = 1; assert(x);", "good", "1 of 1 assertion proved"),
        ("int x = 0; x = 1 / x; assert(x);", "warning", "1 of 1 assertion proved"),
        ("int x = 1;", "good", "certified"),
    ],
)
def test_the_page_leads_with_the_worst_verdict(text, style, words):
    page = fixpoint.analyze(text, language="c").to_html()
    assert f'<span id="status" class="tag {style}">{words}</span>' in page
    if "assertion" in words:
        assert f"assertion {words.split()[-1]}" in re.search('id="summary">(.*)', page)[1]
