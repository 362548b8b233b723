"""What a user wrote is held exactly, or is refused at its place, in every domain."""

from pathlib import Path
from random import Random

import pytest
from frozendict import frozendict

import fixpoint
from lattices import Congruences, Domain, Intervals, ReadError, Reduced

LOOPS = Path(__file__).parents[2] / "examples" / "skel" / "loops.sk"
# For each language: a sort, its text around the value of x, and the concrete state with that x.
PLACES = {
    "while": ("store", "{{x: {}}}", lambda n: {"x": n}),
    "xwhile": ("state", "{{store: {{x: {}}}}}", lambda n: {"store": {"x": n}}),
    "c": ("state", "{{x: {}}}", lambda n: {"x": n}),
    LOOPS: ("memory", "{{x: {}}}", None),
}
CASES = [
    pytest.param(language, name, id=f"{Path(language).stem}-{name}")
    for language in PLACES
    for name in fixpoint.load_language(language).domains
    if name != "symbolic"
]


def written(template):
    """Texts, each with the values of x that it denotes."""
    random = Random(0)
    for bits in (64, 4095, 4096, 4097, 9000):
        for n in (2**bits - 1, 2**bits, -(2**bits)):
            yield template.format(n), {n}
            yield template.format(f"[{n}, {n + 1}]"), {n, n + 1}
    for size in (2, 13, 49, 70):
        for step in (1, 3, None):
            some = range(0, size * step, step) if step else random.sample(range(900), size)
            yield template.format(" or ".join(map(str, some))), set(some)
            yield " or ".join(map(template.format, some)), set(some)
            equations = " or ".join(f"x = {n}" for n in some)
            yield f"{{{equations}}}", set(some)
            yield f"{{x: [0, 1000], {equations}}}", set(some)


@pytest.mark.parametrize(("language", "name"), CASES)
def test_text_is_never_rounded(language, name):
    loaded, (sort, template, state) = fixpoint.load_language(language), PLACES[language]
    domain, held = loaded.abstraction(name).sorts[sort], 0
    for text, meaning in written(template):
        try:
            element = domain.read(text)
        except ReadError as error:
            assert 0 <= error.offset < len(text)
            continue
        held += 1
        for n in {m + step for m in [0, *sorted(meaning)[:8], max(meaning)] for step in (-1, 0, 1)}:
            value = loaded.state(state(n)) if state else frozendict(x=fixpoint.Term("Num", (n,)))
            assert domain.contains(element, value) == (n in meaning), (text[:200], n)
    assert held or name == "signs"


@pytest.mark.parametrize("name", ["polyhedra", "intervals"])
def test_a_bound_that_grows_past_the_limit_is_refused(name):
    domain = fixpoint.load_language("c").abstraction(name).sorts["state"]
    with pytest.raises(ReadError, match="4,096 bits"):
        domain.read(f"{{x > {2**4096 - 1}}}")


def prove(triple, language="while", domain="polyhedra"):
    return fixpoint.prove(triple, language=language, domain=domain)


def test_a_huge_goal_is_refused_at_its_place():
    with pytest.raises(fixpoint.InputError, match="4,096 bits") as refusal:
        prove(f"{{}} |- x := 0 => {{x: {2**4116}}}")
    assert refusal.value.place.column == 21


def test_a_long_union_is_a_goal_as_it_stands():
    squares = "{x: [0, inf], " + " or ".join(f"x = {n * n}" for n in range(60)) + "}"
    assert prove(f"{{}} |- x := 2500 => {squares}")
    assert prove(f"{{}} |- x := 2501 => {squares}").status == "false"


def test_a_counterexample_starts_from_the_state_as_written():
    """The number is too large for isl, so nothing is proved; but the claim is true."""
    result = prove(f"{{x = 0}} |- y := {2**5000} => {{x = 0, y >= 1}}")
    assert result.status == "not proved"


@pytest.mark.parametrize(
    ("triple", "status"),
    [
        ("{} |- x := 1 = 1 => {x: 3 or true}", "proved"),
        ("{} |- x := 3 => {x: 3 or true}", "proved"),
        ("{} |- x := 4 => {x: 3 or true}", "false"),
        ("{} |- x := 1 = 2 => {x: 3 or true}", "false"),
        ("{} |- x := 1 => {x: 1, y: 5}", "proved"),
        ("{} |- x := 2 => {x = 2 * y}", "proved"),
        ("{} |- x := 1 => {x = 2 * y}", "false"),
        ("{x: 3 or true} |- y := x => {x: 3 or true, y: 3 or true}", "proved"),
        ("{b: bool} |- if b then x := 3 else x := b end => {b: bool, x: 3 or bool}", "proved"),
        ("{b: bool} |- if b then x := 3 end; y := 0 => {b: bool, x: 3, y: 0}", "proved"),
        ("{b: bool} |- if b then x := 3 end; y := 0 => {b: bool, x: 4, y: 0}", "false"),
    ],
)
def test_constraints_say_nothing_of_what_holds_no_integer(triple, status):
    assert prove(triple).status == status


@pytest.mark.parametrize("domain", ["polyhedra", "polyhedron", "intervals"])
def test_a_number_in_a_constraint_is_cs_or_is_refused(domain):
    def verdict(bound, number):
        program, state = f"assert(x <= {bound});", f"{{x <= {number}}}"
        result = fixpoint.analyze(program, language="c", state=state, domain=domain)
        return result.assertions[0].verdict

    for number, value in (("0x10", 16), ("0X1f", 31), ("0b11", 3), ("0", 0)):
        assert (verdict(value, number), verdict(value - 1, number)) == ("proved", "violated")
    for number in ("010", "08", "1e3", "1e+3", "10u", "10L", "0x10u", "1'000", "2.", "0x", "'a'"):
        with pytest.raises(fixpoint.InputError):
            verdict(0, number)
    assert prove("{x = 2n, n = 4} |- ; => {x = 8}", "c", "polyhedra")


def test_a_number_in_whiles_constraints_is_decimal():
    assert prove("{} |- x := 010 => {x = 010}")
    with pytest.raises(fixpoint.InputError, match="no decimal integer"):
        prove("{} |- x := 0 => {x = 0x10}")


def test_a_conjunct_is_not_lost_to_a_coarse_meet():
    coarse = type("Coarse", (Intervals,), {"meet": Domain.meet})()
    both = Reduced(coarse, Congruences(), reduce=lambda *row: row)
    assert both.show(both.read("[0, 9] and [1, 5]")) == "[1, 5]"
    with pytest.raises(ReadError, match="together"):
        both.read("[0, 9] and [5, 20]")


def test_an_indented_goal_is_not_lost_in_a_value():
    proof = "{} |- skip => {}\nvalue unused = {x: 1}\n  goal {} |- x := 0 => {x: 1}"
    with pytest.raises(fixpoint.InputError, match="continues the one above") as refusal:
        prove(proof)
    assert refusal.value.place.line == 3


def test_a_result_in_a_comment_is_no_result():
    with pytest.raises(fixpoint.InputError, match="lacks `=>`"):
        prove("{} |- x := 2 # => {x: 2}")
    assert prove("{} |- x := 2 # => {x: 1}\n  => {x: 2}")
