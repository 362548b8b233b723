"""Certificates, users' candidates under --exact, and files that are wrong."""

import re
from pathlib import Path

import pytest
from symbolic.styles import language

import fixpoint

STORED = (Path(__file__).parent / "format-2.proof").read_text(encoding="utf-8")
LINES = STORED.splitlines()
INVARIANTS = [at for at, line in enumerate(LINES) if line.startswith("invariant")]


def exactly(lines):
    return fixpoint.prove("\n".join(lines) + "\n", exact=True)


def test_a_stored_certificate_is_accepted():
    assert len(INVARIANTS) == 3
    assert exactly(LINES).proved


def changes():
    """Each equation of an invariant or a goal, with its constant or one coefficient changed."""
    for at, line in enumerate(LINES):
        if line.startswith(("invariant", "goal")):
            start = line.index("=>") if line.startswith("goal") else line.index(" where ")
            end = len(line) if line.startswith("goal") else line.index(" |- ")
            for found in re.compile(r"\b\d+\b|(?<= = )").finditer(line, start, end):
                new = str(int(found[0]) + 1) if found[0] else "1 + "
                yield at, line[: found.start()] + new + line[found.end() :]


@pytest.mark.parametrize(("at", "line"), [*changes()])
def test_one_changed_number_is_rejected(at, line):
    assert not exactly([*LINES[:at], line, *LINES[at + 1 :]]).proved


@pytest.mark.parametrize("at", INVARIANTS[1:])
def test_each_line_is_needed_once_and_in_its_place(at):
    rest = [*LINES[:at], *LINES[at + 1 :]]
    assert not exactly(rest).proved
    assert "one too many" in str(exactly([*LINES[: at + 1], *LINES[at:]]))
    other = INVARIANTS[0] if at == INVARIANTS[-1] else len(rest)
    assert "about no loop or call" in str(exactly([*rest[:other], LINES[at], *rest[other:]]))
    nowhere = re.sub(r"where .* \|-", "where false |-", LINES[at])
    assert "is not inductive" in str(exactly([*LINES[:at], nowhere, *LINES[at + 1 :]]))


LOOP = "while not (x = 0) do x := x - 1; y := y + 2 end"
SUM = "def s(n, u) if n == 0 then r := 0 else r := s(n - 1, 0); r := r + 2 end end x := s(n, 0)"
CANDIDATES = {
    "split": (
        "while",
        f"term t = {LOOP}\ngoal {{x: N, y: 0}} where N >= 0 |- $t => {{x: 0, y: 2 * N}}",
        "{x: 0, y: Y} |- $t => {x: 0, y: Y}",
        "{x: X, y: Y} where X > 0 |- $t => {x: 0, y: Y + 2 * X}",
    ),
    "inner loop": (
        "while",
        f"term t = while not (n = 0) do x := 3; {LOOP}; n := n - 1 end\n"
        "goal {n: N, x: 0, y: 0} |- $t => {y: 6 * N, ...}",
        "{n: M, x: X, y: Y} |- $t@2.2.1 => {n: M, x: 0, y: Y + 2 * X}",
        "{n: M, x: 0, y: Y} |- $t => {n: 0, x: 0, y: Y + 6 * M}",
    ),
    "procedure": (
        "proc",
        f"term t = {SUM}\ngoal {{n: N}} |- $t => {{n: N, x: 2 * N}}",
        "{n: N, u: U} |- $t@1.4 => {r: 2 * N, ...}",
    ),
    "Skel function": (
        "count",
        "goal () |- total 100 => 5050",
        "() where N >= 0 |- total N => R where 2 * R = N * (N + 1)",
    ),
}


@pytest.mark.parametrize("case", CANDIDATES.values(), ids=CANDIDATES)
def test_users_candidates_carry_an_exact_proof(case):
    name, goal, *candidates = case
    loaded = fixpoint.load_language(language(name))

    def prove(*lines):
        return fixpoint.prove(
            "\n".join(["domain symbolic", *lines, ""]), language=loaded, exact=True
        )

    proof = prove(goal, *candidates)
    assert proof.proved and not proof.dropped
    assert fixpoint.prove(proof.certificate, language=loaded, exact=True).proved
    for at in range(len(candidates)):
        assert not prove(goal, *candidates[:at], *candidates[at + 1 :]).proved


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("{x: N} |- skip => {x: M + 1}", "3:23", "M is not in the state"),
        ("{x: N} where n > 0 |- skip => _", "3:14", "a variable starts with a capital"),
        ("{x: _} |- skip => _", "3:1", "cannot stand in a state"),
        ("{x: int} |- skip => _", "3:5", "hand-written domains"),
        ("{x: [N]} |- skip => _", "3:1", "x must be an integer"),
        ('"abc" |- skip => _', "3:1", "a state of While is a store"),
        ("{x: N} |- N := 1 => _", "3:13", "stands for an integer literal"),
        ("{x: N} where N > |- skip => _", "3:", "expected"),
        ("{x: N} |- skip => " + "[" * 200 + "]" * 200, "3:19", "nested at most"),
        ("unroll 3\n{} |- skip => _", "3:", "belongs under a triple"),
        ("{} |- skip => _\nunroll many", "4:8", "a number of turns"),
        ("{} |- skip => _\nassertion 3", "4:11", "no assertion with this label"),
        ("{} |- skip => _\ninvariant {} |- $t", "4:11", "expected `where`"),
        (
            f"term t = {LOOP}\n{{x: N, y: 0}} |- $t => _\n"
            "invariant {x: X, y: Y} where Z > 0 |- $t",
            "5:30",
            "Z is none of",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_gets_its_place_and_cause(cli, text, place, cause):
    report = cli("prove", "-", stdin=f"language while\ndomain symbolic\n{text}\n".encode())
    assert report.status == 2
    assert f":{place}" in report.err and cause in report.err
