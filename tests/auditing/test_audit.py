import itertools
import json
import operator
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from finite_models import Parity

import fixpoint
from fixpoint.loading.loading import BUNDLED
from lattices import Booleans, Intervals, Map, bounds

CHOICE = Path(__file__).parents[2] / "examples" / "choice"
INTS = Intervals()
AUDITED = [
    (str(language), domain)
    for language in (*BUNDLED, CHOICE)
    for domain in fixpoint.load_language(language).domains
]


@pytest.mark.parametrize(
    ("language", "domain"), AUDITED, ids=[f"{Path(name).name}-{d}" for name, d in AUDITED]
)
def test_every_bundled_domain_passes(language, domain):
    result = fixpoint.audit(language, domain=domain, examples=12)
    assert result.status == "tested", str(result)
    filters = set(fixpoint.load_language(language).abstraction(domain).filters)
    assert {c.subject for c in result.checks if c.law == "soundness" and c.cases} == filters


SKELETONS = """
base ident, op, lit
flow int, bool, store
program expr : store -> int
constructor var : ident -> expr
constructor neg : expr -> expr
filter read : (ident, store) -> int
filter id : int -> int
filter {signature}
Var(var(x)) := read(x, x_s) ?> x_o
Neg(neg(e)) := H(x_s, e, n); id(n) ?> x_o
"""


def language(signature, concrete, abstract, ints=INTS, **names):
    """A language with one filter `f` beside `read` and `id`."""
    stores = Map(ints, keys=("left", "right"))
    abstraction = fixpoint.Abstraction(
        {"int": ints, "bool": Booleans(), "store": stores},
        {"read": lambda x, store: stores.get(store, x), "id": lambda n: n, "f": abstract},
    )
    filters = {"read": lambda x, store: store.get(x), "id": lambda n: n, "f": concrete}
    names = {**filters, "DOMAINS": {"mine": abstraction}, **names}
    return fixpoint.define_language(SKELETONS.format(signature=f"f : {signature}"), names)


def failures(*args, examples=40, **names):
    result = fixpoint.audit(language(*args, **names), examples=examples)
    assert "proved" not in str(result)
    return {(check.subject, check.law): check for check in result.failures}


def test_an_unsound_add_of_while_is_named_with_a_shrunk_counterexample():
    base = fixpoint.load_language("while")
    sound = base.abstraction("intervals")
    unsound = replace(sound, filters={**sound.filters, "add": lambda a, b: a})
    mine = fixpoint.define_language(
        base.semantics, {**base.module.names, "DOMAINS": {"broken": unsound}}
    )
    result = fixpoint.audit(mine, examples=20)
    (failure,) = result.failures
    assert (failure.subject, failure.law, result.status) == ("add", "soundness", "failed")
    assert failure.counterexample == (("abstract", "add(0, 1) = 0"), ("concrete", "add(0, 1) = 1"))
    assert "FAILED filter add, soundness" in str(result) and not result


def through_floats(a, b):
    return tuple(None if n is None else int(float(n)) for n in INTS.add(a, b))


def forgets_infinity(a, b):
    low, high = INTS.add(a, b)
    return (b[0] if a[0] is None and b[0] is not None and b[0] < 0 else low), high


def short_when_both_are_wide(a, b):
    low, high = INTS.add(a, b)
    wide = None not in (*a, *b) and a[0] < a[1] and b[0] < b[1]
    return low, high - 1 if wide else high


SUBTLE = [through_floats, forgets_infinity, short_when_both_are_wide]


@pytest.mark.parametrize("add", SUBTLE)
def test_a_subtly_unsound_add_is_caught(add):
    assert ("f", "soundness") in failures("(int, int) -> int", operator.add, add, examples=300)


def test_a_filter_that_is_sound_but_not_monotone():
    def sloppy(a):
        return INTS.top if a[0] == a[1] else a

    assert [*failures("int -> int", lambda n: n, sloppy)] == [("f", "monotonicity")]


def around(n):
    yield from (n - 1, n, n + 1)


OPERATORS = {"+": operator.add, "*": operator.mul}


@pytest.mark.parametrize(
    ("signature", "concrete", "sound", "unsound"),
    [
        ("int -> int", around, lambda a: INTS.add(a, (-1, 1)), lambda a: INTS.add(a, (-1, 0))),
        ("int -> (int, int)", lambda n: (n, -n), lambda a: (a, INTS.negate(a)), lambda a: (a, a)),
        (
            "int -> ()",
            lambda n: n >= 0,
            lambda a: INTS.less(a, (0, 0)) != 2,
            lambda a: a[1] is None,
        ),
        ("lit -> int", lambda n: n, INTS.abstract, lambda n: INTS.abstract(abs(n))),
        (
            "expr -> expr",
            lambda t: t,
            lambda t: t,
            lambda t: t.args[0] if t.constructor == "neg" else t,
        ),
        (
            "(ident, store) -> int",
            lambda x, store: store.get(x),
            lambda x, store: store.get(x, INTS.bottom),
            lambda x, store: store.get("left", INTS.bottom),
        ),
        (
            "(op, int, int) -> int",
            lambda op, m, n: OPERATORS[op](m, n),
            lambda op, a, b: (INTS.add if op == "+" else INTS.multiply)(a, b),
            lambda op, a, b: INTS.add(a, b),
        ),
        (
            "(op, int) -> int",
            lambda op, n: -n if op == "-" else n,
            lambda op, a: INTS.negate(a) if op == "-" else a,
            lambda op, a: a,
        ),
        ("() -> int", lambda: 1, lambda: (1, 1), lambda: (0, 0)),
    ],
    ids=[
        "generator",
        "outputs",
        "predicate",
        "literal",
        "term",
        "identifier",
        "table",
        "operator",
        "constant",
    ],
)
def test_each_shape_of_filter(signature, concrete, sound, unsound):
    assert fixpoint.audit(language(signature, concrete, sound), examples=15).status == "tested"
    assert ("f", "soundness") in failures(signature, concrete, unsound)


@pytest.mark.parametrize(
    ("abstract", "cause"), [(lambda a: 1 // 0, "ZeroDivisionError"), (list, "cannot be hashed")]
)
def test_a_broken_abstract_filter_is_a_failure(abstract, cause):
    assert cause in failures("int -> int", abs, abstract, examples=5)["f", "soundness"].reason


def test_a_filter_that_is_not_pure_is_called_twice():
    """Both are sound on every call, so only the second call tells."""
    ticks = itertools.count()
    anything, same = (lambda a: INTS.top), (lambda n: n)
    found = failures("int -> int", lambda n: next(ticks), anything, examples=5)
    assert "the filter f is not pure" in found["f", "soundness"].reason
    found = failures("int -> int", same, lambda a: (a, INTS.top)[next(ticks) % 2], examples=5)
    assert "the abstract filter is not pure" in found["f", "soundness"].reason


BROKEN = {
    "cover": {"uncovered": lambda s, a, ps: None if ps and s.leq(a, _hull(ps)) else a},
    "join": {"join": lambda s, a, b: a},
    "meet": {"meet": lambda s, a, b: a if s.leq(a, b) else s.bottom},
    "widening": {"widen": lambda s, a, b, hints=None: s.join(a, b)},
    "narrowing": {"narrow": lambda s, a, b: s.top},
    "notation": {"format": lambda s, a: bounds.show(a).replace("-", "")},
    "abstraction": {"abstract": lambda s, n: (abs(n), abs(n))},
    "splits": {"splits": lambda s, a, hints=None: iter([s.split_at(a, 0)[:2]])},
    "order": {"leq": lambda s, a, b: INTS.leq(a, b) and (a, b) != (s.bottom, (0, 0))},
    "membership": {"member": lambda s, a, draw: 0},
}


def _hull(parts):
    return bounds.hull(parts[0], _hull(parts[1:])) if parts else INTS.bottom


@pytest.mark.parametrize("law", BROKEN)
def test_each_lattice_law_can_fail(law):
    ints = type("Broken", (Intervals,), BROKEN[law])()
    sorts = {"int": ints}
    mine = fixpoint.define_language(
        "flow int\nprogram e : int -> int\nconstructor up : e\nfilter up : int -> int\n"
        "Up(up) := up(x_s) ?> x_o",
        {
            "up": lambda n: n + 1,
            "DOMAINS": {"mine": fixpoint.Abstraction(sorts, {"up": lambda a: INTS.add(a, (1, 1))})},
        },
    )
    assert ("int", law) in {(c.subject, c.law) for c in fixpoint.audit(mine, examples=160).failures}


class SampledParity(Parity):
    def contains(self, a, value):
        return a in ("any", ("even", "odd")[value % 2])

    def sample(self, draw):
        return ("even", "odd", "any", "none")[draw(0, 3)]

    def member(self, a, draw):
        return 2 * draw(-5, 5) + (draw(0, 1) if a == "any" else a == "odd")


def test_the_least_that_a_domain_needs_to_be_audited():
    result = fixpoint.audit(language("int -> int", abs, lambda a: a, SampledParity()), examples=30)
    assert result.status == "tested"
    assert "not tested: sort int, widening: the domain SampledParity has no widening" in str(result)
    assert ("f", "soundness") in failures(
        "int -> int", lambda n: n + 1, lambda a: a, ints=SampledParity()
    )


def test_a_domain_without_samples_is_not_passed():
    result = fixpoint.audit(language("int -> int", abs, lambda a: a, Parity()), examples=5)
    assert result.status == "incomplete" and not result
    assert "not tested: filter f, soundness, monotonicity: the domain Parity has no" in str(result)


def test_a_filter_that_accepts_no_sample_is_not_passed():
    result = fixpoint.audit(language("int -> ()", lambda n: n == 10**99, bool), examples=10)
    assert result.status == "incomplete"
    assert "filter f, soundness: the concrete filter accepted no sample" in str(result)


def test_a_language_may_list_its_base_terms():
    args = "lit -> int", lambda pair: pair[0] + pair[1], lambda p: (0, 0)
    assert "SAMPLES['lit']" in str(fixpoint.audit(language(*args), examples=5))
    assert ("f", "soundness") in failures(*args, examples=5, SAMPLES={"lit": [(1, 2)]})
    with pytest.raises(fixpoint.InputError, match="SAMPLES"):
        failures(*args, SAMPLES={"lit": 3})


def test_a_seed_fixes_the_result():
    first, again, other = (fixpoint.audit(CHOICE, examples=8, seed=seed) for seed in (1, 1, 2))
    assert first == again and first.checks != other.checks


def test_the_command(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, out, _ = cli("audit", "while", "--domain", "signs", "--examples", "20", "--json")
    report = json.loads(out)
    assert (status, report["status"]) == (0, "tested")
    assert {check["domain"] for check in report["checks"]} == {"signs"}
    assert not list(tmp_path.iterdir())

    for name in ("choice.skel", "choice.py", "domains.py"):
        Path(name).write_text((CHOICE / name).read_text().replace("ints.subtract", "ints.add"))
    status, out, _ = cli("audit", "choice.skel", "--examples", "20")
    assert status == 1 and "FAILED filter subtract" in out


def test_the_command_refuses_and_stops(cli, monkeypatch):
    status, out, err = cli("audit", "while", "--max-steps", "50", "--json")
    assert (status, json.loads(out)["status"]) == (3, "limit") and "--max-steps" in err
    for arguments, cause in {
        ("while", "--domain", "sign"): "did you mean signs",
        ("while", "--examples", "0"): "--examples",
        ("lambda",): "no abstract domain",
    }.items():
        status, _, err = cli("audit", *arguments)
        assert status == 2 and cause in err
    monkeypatch.setitem(sys.modules, "hypothesis", None)
    status, _, err = cli("audit", "while")
    assert status == 2 and "skeletal-fixpoint[audit]" in err
