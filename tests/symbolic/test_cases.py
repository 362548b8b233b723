"""The stored cases and the languages in many styles get their right answers."""

import json
import re
import shlex
from pathlib import Path

import pytest
from symbolic.styles import CLAIMS, language

import fixpoint

CASES = Path(__file__).parents[1] / "cases" / "symbolic"
ROOT = Path(__file__).parents[2]


def language_of(path):
    return language(re.search(r"^language (\w+)", path.read_text(), re.M)[1])


@pytest.mark.parametrize("path", sorted(CASES.glob("[!f]*.proof")), ids=lambda path: path.stem)
def test_a_true_case_is_proved_with_a_certificate(path):
    proof = fixpoint.prove(path, language=language_of(path))
    assert proof.proved
    assert len(proof.dropped) == (path.stem == "supplied")
    assert proof.certificate.startswith("format 2\n")
    assert fixpoint.prove(proof.certificate, language=language_of(path), exact=True).proved


@pytest.mark.parametrize("path", sorted(CASES.glob("false-*.proof")), ids=lambda path: path.stem)
def test_a_false_case_is_refuted_by_a_run(cli, path):
    report = cli("prove", path, "-l", language_of(path))
    assert report.status == 1
    result, flags = re.search(r"it gives (.*)\. Replay it with (.*)\.", report.out).groups()
    term = re.search(r"^term t = (.*)", path.read_text(), re.M)[1]
    replayed = cli("run", "-l", language_of(path), "-e", term, *shlex.split(flags))
    assert replayed.out.strip() == result


@pytest.mark.parametrize("claim", CLAIMS.values(), ids=CLAIMS)
def test_a_style_of_language(claim):
    loaded = fixpoint.load_language(language(claim.language))
    proof = fixpoint.prove(claim.text(claim.true), language=loaded)
    assert proof.proved, proof
    assert fixpoint.prove(proof.certificate, language=loaded, exact=True).proved
    refutation = fixpoint.prove(claim.text(claim.false), language=loaded)
    assert not refutation.proved
    assert "It is false. A counterexample" in str(refutation)


def test_a_program_counter_gives_one_invariant_for_each_loop():
    claim = CLAIMS["pc in a chain of ifs"]
    report = str(fixpoint.prove(claim.text(claim.true), language=language(claim.language)))
    assert re.findall(r"invariant .* (at pc \d+) where", report) == ["at pc 0"]


def test_the_report_names_a_value_that_was_folded():
    claim = CLAIMS["list built in a loop"]
    text = claim.text("{n: N, x: N - 2, ...}")
    report = str(fixpoint.prove(text, language=language(claim.language), exact=True))
    assert "not proved" in report
    assert "`l` in the state grows, and was folded" in report


def test_recursion_through_a_fixpoint_combinator_is_analysed(cli, tmp_path):
    certificate = tmp_path / "factorial.proof"
    report = cli("analyze", ROOT / "examples" / "factorial.lam", "--certificate", certificate)
    assert report.status == 0
    assert re.search(
        r"`is_zero n` at 10:\d+ may call `\\n. n \(\\x. false\) true` at 7:16\n", report.out
    )
    assert re.search(r"`s z` at 5:\d+ may call .*`\\n. n \+ 1`", report.out)
    checked = cli("prove", certificate, "--exact", "--json")
    assert json.loads(checked.out)["proved"]


def test_a_function_is_named_and_not_another_term_equal_to_its_body():
    report = str(fixpoint.analyze(r"let y = 1 in let a = y + y in (\x. y) a", language="lambda"))
    assert re.findall("may call (.*) at", report) == [r"`\x. y`"]
