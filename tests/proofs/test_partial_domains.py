"""A domain that covers only some constructors refuses the others, and proves nothing of them."""

from dataclasses import replace

import pytest

import fixpoint
from fixpoint.loading.loading import BUNDLED

MORE = """
flow text
program line : text -> text
constructor echo : line
constructor double : expr -> expr
constructor hidden : expr -> expr
filter twice : val -> val
filter same : text -> text
Echo(echo) := same(x_s) ?> x_o
Double(double(e)) := H(x_s, e, v); twice(v) ?> x_o
Hidden(hidden(e)) := H(x_s, double(e), x_o)
"""


def extended(partial=True):
    base = fixpoint.load_language("while")
    domains = {"old": replace(base.abstraction(), partial=partial)}
    names = {**base.module.names, "twice": lambda n: 2 * n, "same": str, "DOMAINS": domains}
    return fixpoint.define_language(BUNDLED["while"].read_text("utf-8") + MORE, names)


def test_what_it_covers_is_proved_as_before():
    language = extended()
    assert fixpoint.prove("{} |- add(const(1), const(2)) => 3", language=language)
    assert fixpoint.analyze("add(const(1), const(2))", language=language).result == "3"


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    ("term", "place", "cause"),
    [
        ("add(const(1), double(const(2)))", "double(const(2))", "no abstract filter twice"),
        ("echo", "echo", "no abstract filter same"),
    ],
)
def test_another_construct_is_refused_at_its_place(term, place, cause, exact):
    with pytest.raises(fixpoint.InputError, match=cause) as proving:
        fixpoint.prove(f"{{}} |- {term} => bottom", language=extended(), exact=exact)
    with pytest.raises(fixpoint.InputError, match=cause) as analysing:
        fixpoint.analyze(term, language=extended(), domain="old", split=exact)
    assert proving.value.place.text == analysing.value.place.text == place


def test_a_construct_that_only_a_hook_builds_is_refused_too():
    with pytest.raises(fixpoint.InputError, match="no abstract filter twice"):
        fixpoint.prove("{} |- hidden(const(1)) => bottom", language=extended())


def test_a_domain_must_say_that_it_is_partial():
    with pytest.raises(fixpoint.InputError, match="no abstract filter twice"):
        fixpoint.prove("{} |- const(1) => 1", language=extended(partial=False))
