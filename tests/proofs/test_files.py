"""Proof files and certificates."""

import json
import os
import threading
from pathlib import Path

import pytest

from fixpoint import InputError, prove

COUNTDOWN = Path(__file__).parents[1] / "cases" / "prove" / "countdown.proof"
GOAL = "{x: 0} |- skip => {x: 0}"


@pytest.mark.parametrize(
    "text",
    [
        f"language while\r\n\r\n{GOAL}\r\n",
        f"# a => b |- c\nlanguage while # of the paper\ndomain intervals#\n{GOAL}# => {{x: 1}}",
        f'format 1\nlanguage "while"\n{GOAL} # it\'s "skip # twice',
        "language while\ngoal\n  {x: 0}  # => no\n\n# a gap\n\t⊢ skip # => no\n  ⇓ {x:\n 0}",
        f"\n    language while\n    term t =\n      skip\n    goal{GOAL.replace('skip', '$t')}\n  ",
        "language while\nterm t = x := 1; x := 2; skip # last\n{x: 0} |- $t@2.2 => {x: 0}",
        "language while\nterm t = skip\nvalue s = {x: 0} # start\n$s |- $t@ε => $s",
        "language while\n{x: 0}|-skip=>{x: 0}\n" + GOAL,
    ],
)
def test_spellings(text):
    [goal] = prove(text).goals
    assert (goal.state, goal.term, goal.result, goal.status) == (
        "{x: 0}",
        "skip",
        "{x: 0}",
        "proved",
    )


@pytest.mark.parametrize(
    ("text", "message", "line", "column"),
    [
        (f"format 2\nlanguage while\n{GOAL}", "written by a newer fixpoint", 1, 8),
        (f"format one\nlanguage while\n{GOAL}", "no format of proof files", 1, 8),
        (f"language whlie\n{GOAL}", "did you mean while", 1, 10),
        (f"language\n{GOAL}", "expected the language", 1, 1),
        (f"language while\nlanguage while\n{GOAL}", "given twice", 2, 1),
        (f"language while\n {GOAL}", "an indented line continues", 2, 2),
        (f"language while\n{GOAL}\n {GOAL}", "an indented line continues", 2, None),
        (f"language while\ndomain sign\n{GOAL}", "did you mean signs", 2, 8),
        ("language while\n{x: 0} |- skip", "lacks `=>`", 2, 1),
        ("language while\ntrem t = skip", "did you mean term", 2, 1),
        ("language while\ngoal", "lacks `|-`", 2, 5),
        ("language while\n{x: 0} |- skip =>", "expected a value of sort store", 2, 18),
        ("language while\n{x: 0} |-  => {}", "expected", 2, None),
        ("language while\n{x: 0} |- x => {x: 0}", "sort val", 2, 16),
        ("language while\n{x: [0, oo]} |- skip => {}", "sort store", 2, 9),
        ("language while\n{} |- x := [0, oo] => {}", "", 2, 12),
        ("language while\n{} |- x := => {}", "expected", 2, None),
        ("language while\n{} |- $t => {}", "no term t is defined", 2, 7),
        ("language while\n$s |- skip => {}", "no value s is defined", 2, 1),
        ("language while\nterm t = skip\nterm t = skip", "defined twice", 3, 6),
        ("language while\nterm t = $t", "no term t is defined", 2, 10),
        ("language while\nterm t skip", "expected term NAME =", 2, 6),
        ("language while\nterm t = x := 1\n{} |- $t@3 => {}", "no subterm", 3, 7),
        ("language while\nterm t = x := 1\n{} |- $t@0 => {}", "no subterm", 3, 7),
        ("language while\nterm t = x := 1\n{} |- $t@1 => {}", "is a base term", 3, 7),
        ('language while\nterm t from "no.while"', "cannot read", 2, 13),
        ('language while\nterm t from "."', "not a regular file", 2, 13),
        ("language while\nterm t from p.while", "double quotes", 2, 13),
        ("language while\n", "holds no triple", None, None),
        (GOAL, "names no language", None, None),
    ],
)
def test_bad_files(text, message, line, column):
    with pytest.raises(InputError) as raised:
        prove(text)
    error = raised.value
    assert message in error.message
    assert line is None or error.place.line == line
    assert column is None or error.place.column == column


def test_a_term_is_read_from_beside_the_proof(tmp_path, cli):
    (tmp_path / "a # b.while").write_text("x := [0, 9] # a digit\n")
    proof = tmp_path / "p.proof"
    proof.write_text('language while\nterm t from "a # b.while" # it\n{} |- $t => {x: [0, 9]}')
    assert cli("prove", proof, "--certificate", tmp_path / "out.proof").status == 0
    (tmp_path / "a # b.while").unlink()
    assert cli("prove", tmp_path / "out.proof", "--exact").status == 0


def test_a_language_line_runs_no_code(tmp_path, cli, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.skel").write_text("flow s\nprogram p : s -> s\n")
    Path("mine.py").write_text("open('ran', 'w').close()")
    for name in ("mine", "mine.skel", "./mine.skel", tmp_path / "mine.skel"):
        status, _, err = cli("prove", "-", stdin=f"language {name}\n{GOAL}".encode())
        assert status == 2 and "-l PATH" in err
    assert not Path("ran").exists()


def test_options_replace_the_lines_of_the_file(cli):
    text = b"language other\ndomain none\n{x: positive} |- x + x => positive"
    assert cli("prove", "-", "-l", "while", "--domain", "signs", stdin=text).status == 0


def test_a_stored_certificate_of_format_1_still_passes(cli):
    status, out, _ = cli("prove", Path(__file__).with_name("format-1.proof"), "--exact", "--json")
    assert status == 0 and not json.loads(out)["dropped"]


def test_a_certificate_is_written_only_when_proved_and_never_over_its_proof(tmp_path, cli):
    target = tmp_path / "out.proof"
    status, _, err = cli("prove", COUNTDOWN, "--no-split", "--certificate", target)
    assert (status, "not written" in err, target.exists()) == (1, True, False)
    assert cli("prove", COUNTDOWN, "--certificate", target).status == 0
    assert target.read_text().startswith("format 1\n")
    assert cli("prove", target, "--certificate", target).status == 2


def test_a_certificate_keeps_abstract_and_concrete_literals_apart():
    result = prove("language while\n{} |- x := [5, 5]; y := 5; z := [1, 2] => {x: 5, y: 5, z: int}")
    assert 'const(~"5")' in result.certificate and "const([1, 2])" in result.certificate
    assert prove(result.certificate, exact=True).goals == result.goals


@pytest.mark.parametrize(
    ("domain", "term"),
    [
        ("intervals", "x := [0, 9]"),
        ("intervals", "x := [5, 5]"),
        ("signs", 'asn("x", const(positive))'),
    ],
)
def test_a_printed_family_reads_back(domain, term):
    def goal(term):
        return prove(f"language while\ndomain {domain}\n{{}} |- {term} => {{x: int}}").goals[0]

    assert goal(goal(term).term) == goal(term)


def test_a_certificate_lists_the_parts_that_a_search_found():
    text = "language while\n{x: 0} |- x => 0\n{x: 1} |- x => 1\ngoal {x: [0, 1]} |- x = x => true"
    assert "{x: 1} |- $t2 => true" in prove(text, exact=True).certificate


def test_a_certificate_grows_linearly_and_names_large_states():
    def size(n):
        state = "{" + ", ".join(f"v{k}: {k}" for k in range(n)) + "}"
        certificate = prove(f"language while\n{state} |- {'skip; ' * n} => {state}").certificate
        assert prove(certificate, exact=True)
        return len(certificate)

    assert size(200) < 13 * size(20)


def test_a_term_that_shares_its_halves_is_never_spelled_out():
    doubling = "".join(f"term t{k + 1} = seq($t{k}, $t{k})\n" for k in range(100))
    head = f"language while\nterm t0 = skip\n{doubling}"
    result = prove(head + "{} |- $t100 => {}")
    assert result and prove(result.certificate, exact=True)
    answer = json.loads(result.to_json())
    assert answer["goals"][0]["term"][1:] in answer["terms"]
    assert len(result.to_json()) + len(str(result)) < 10_000


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_proof_file_is_read_once(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe.proof")
    writer = threading.Thread(target=pipe.write_text, args=("language while\n{} |- 1 => 1\n",))
    writer.start()
    assert prove(pipe).proved
    writer.join()
