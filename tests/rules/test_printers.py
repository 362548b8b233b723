import shutil
import subprocess

import pytest

import fixpoint
from fixpoint.loading.loading import BUNDLED
from rules.datalog.syntax import Atom, Rule, RuleSet
from rules.patterns import Compound, Const, Var
from rules.printers.prolog import show_prolog

needs_prolog = pytest.mark.skipif(not shutil.which("swipl"), reason="needs SWI-Prolog")

WHILE_FILTERS = """
filter_litInt(N, N).  filter_intVal(N, N).  filter_boolVal(B, B).  filter_id(S, S).
filter_isInt(N, N) :- integer(N).  filter_isBool(B, B) :- atom(B).
filter_isTrue(true).  filter_isFalse(false).
filter_add(M, N, K) :- K is M + N.
filter_eq(M, N, B) :- (M =:= N -> B = true ; B = false).
filter_neg(true, false).  filter_neg(false, true).
filter_read(X, S, V) :- get_assoc(X, S, V).
filter_write(X, S, V, T) :- put_assoc(X, S, V, T).
"""
HOSTILE = "'). :- halt(9). % \\end{document} $#&_^~σ\n"
HOSTILE_RULES = RuleSet(
    (Rule(Atom("r", (Const(HOSTILE), Compound(HOSTILE), Var("Σ'"), Var("Σ'"))), (), HOSTILE),)
)


def prolog(tmp_path, text, goal):
    (tmp_path / "rules.pl").write_text(text + "\n", "utf-8")
    command = ["swipl", "-q", "-g", goal, "-t", "halt", "rules.pl"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@needs_prolog
def test_prolog_runs_while(tmp_path):
    term = fixpoint.parse("x := 0; while not (x = 10) do x := x + 2 end").term
    goal = f'empty_assoc(S), triple(S, {term}, R), get_assoc("x", R, V), print(V)'
    text = str(fixpoint.rules("while", format="prolog")) + WHILE_FILTERS
    assert prolog(tmp_path, text, goal) == "10"


@needs_prolog
@pytest.mark.parametrize("layer", ["concrete", "abstract", "split"])
@pytest.mark.parametrize("name", BUNDLED)
def test_prolog_loads_without_a_warning(tmp_path, name, layer):
    text = str(fixpoint.rules(name, layer=layer, format="prolog"))
    assert prolog(tmp_path, text, "print(loaded)") == "loaded"


@needs_prolog
def test_users_text_stays_text_in_prolog(tmp_path):
    goal = "rule_r(S, X, _, _), atom_string(X, S), atom_length(X, N), print(N)"
    assert prolog(tmp_path, show_prolog(HOSTILE_RULES), goal) == str(len(HOSTILE))


@needs_prolog
def test_values_that_differ_differ_in_prolog(tmp_path):
    values = [Const(True), Const("true"), Compound("true"), Const("skip"), Compound("skip")]
    values += [Const(1), Const("1"), Const(()), Const("[]"), Const((True,)), Const(("true",))]
    rules = RuleSet(tuple(Rule(Atom("r", (value,)), (), "R") for value in values))
    goal = "setof(X, rule_r(X), All), length(All, N), print(N)"
    assert prolog(tmp_path, show_prolog(rules), goal) == str(len(values))
