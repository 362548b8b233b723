"""Programs and files that worked with version 0.1.0 still work. See README.md."""

import inspect
import json
import re
import runpy
import sys
from importlib import import_module
from pathlib import Path

import pytest
from released.surface import attributes, broken_calls, missing, parameters

import fixpoint

HERE = Path(__file__).parent
LOOP = "while not (x = 0) do x := x - 1 end"


def stored(name):
    return json.loads((HERE / f"{name}.json").read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def _among_the_stored_files(monkeypatch):
    monkeypatch.chdir(HERE / "files")


@pytest.fixture
def command(capsys, monkeypatch):
    """`python -m fixpoint`, in this process: its exit status and its standard output."""

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["fixpoint", *arguments])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("fixpoint", run_name="__main__")
        return stop.value.code or 0, capsys.readouterr().out

    return invoke


@pytest.mark.parametrize("pinned", stored("certificates"), ids=lambda pinned: pinned["file"])
def test_a_certificate_opens_whole(command, pinned):
    language = ["-l", pinned["language"]] if pinned["language"] else []
    status, out = command("prove", pinned["file"], "--exact", "--json", *language)
    answer = json.loads(out)
    assert (status, answer["proved"], answer["dropped"]) == (0, True, [])
    assert (answer["kept"], len(answer["goals"])) == (pinned["kept"], pinned["goals"])


@pytest.mark.parametrize("pinned", stored("commands"), ids=lambda p: " ".join(p["arguments"])[:70])
def test_a_command_gives_its_keys_and_answers(command, pinned):
    status, out = command(*pinned["arguments"])
    assert status == pinned["exit"]
    if "shape" not in pinned:
        assert out == pinned.get("output", out) and bool(out) == (status == 0)
        return
    lines = out.splitlines() if len(pinned["shape"]) > 1 else [out]
    for line, shape, values in zip(lines, pinned["shape"], pinned["values"], strict=True):
        answer = json.loads(line)
        assert list(missing(shape, answer)) == []
        # As text, since Python takes 1 for true.
        now = {key: answer[key] for key in values}
        assert json.dumps(now, sort_keys=True) == json.dumps(values, sort_keys=True)


@pytest.mark.parametrize(("name", "flags"), stored("flags").items())
def test_a_command_keeps_its_flags(command, name, flags):
    status, out = command(*name.split(), "--help")
    assert status == 0 and set(flags) - set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", out)) == set()


def test_the_public_names_keep_their_attributes_and_parameters():
    faults = []
    for path, pinned in stored("names").items():
        home, _, name = path.partition(":")
        found = module = import_module(home)
        for part in name.split("."):
            found = getattr(found, part)
        if pinned.get("exported") and name not in module.__all__:
            faults.append(f"{path} has left __all__")
        if "attributes" in pinned:
            assert inspect.isclass(found), path
            faults += [f"{path}.{a} is gone" for a in set(pinned["attributes"]) - attributes(found)]
        if "parameters" in pinned:
            faults += [
                f"{path}: {f}" for f in broken_calls(pinned["parameters"], parameters(found))
            ]
    assert faults == []


def test_the_imports_that_the_manual_showed():
    names = {}
    exec("from rules.skeletons import *", names)
    semantics = names["SkeletalSemantics"](
        sorts=(names["FlowSort"]("nat"), names["ProgramSort"]("op", "nat", "nat")),
        constructors=(names["Constructor"]("inc", (), "op"),),
        filters=(names["FilterSignature"]("succ", ("nat",), ("nat",)),),
        skeletons=(
            names["Skeleton"]("Inc", "inc", (), (names["Filter"]("succ", ("x_s",), ("x_o",)),)),
        ),
    )
    language = fixpoint.define_language(semantics, {"succ": lambda n: n + 1})
    assert fixpoint.run(fixpoint.Term("inc"), language=language, state=41).results == (42,)

    from rules.interpretation import interpret

    class MostHooks:
        def empty(self, state):
            return state

        def hook(self, hook, state):
            return state + 1

        def filter(self, filter, state):
            return state

        def merge(self, branches, results, state):
            return max(results)

    skeletons = fixpoint.load_language("while").semantics.skeletons
    most = {skeleton.name: interpret(MostHooks(), skeleton.body, 0) for skeleton in skeletons}
    assert (most["Skip"], most["If"], most["While"]) == (0, 2, 3)


def test_results_in_python():
    result = fixpoint.run("y := x + 1", state={"x": 3}, tree=True)
    assert (result.status, result.results) == ("ok", ({"x": 3, "y": 4},))
    (premise,) = result.derivations[0].premises
    assert (premise.skeleton, premise.state, premise.result) == ("Add", {"x": 3}, 4)
    assert (premise.term.constructor, len(premise.term.args)) == ("add", 2)
    assert len(result.triples) == 4 and premise in result.triples
    assert fixpoint.run(LOOP, state={"x": -1}, limits=fixpoint.Limits(99)).status == "limit"

    analysis = fixpoint.analyze(LOOP, state="{x: [0, inf]}")
    assert (analysis.result, analysis.certified) == ("{x: 0}", True)
    assert fixpoint.prove(Path("proofs/countdown.proof")).proved
    assert not fixpoint.prove(Path("proofs/countdown.proof"), split=False).proved

    answers = fixpoint.query("y := x + x", "result(_, _R), lookup(_R, y, Y)", state={"x": range(3)})
    assert list(answers) == [{"Y": 0}, {"Y": 2}, {"Y": 4}]
    rules = "path(X, Y) :- edge(X, Y).  path(X, Z) :- edge(X, Y), path(Y, Z)."
    paths = fixpoint.datalog('path("a", To)', rules=rules, facts={"edge": [("a", "b"), ("b", "c")]})
    assert paths.rows == [("b",), ("c",)]

    suite = fixpoint.suite("run", ["factorial.while"], jobs=1)
    (file,) = suite.files
    assert (suite.counts, file.file.name, file.status) == ({"ok": 1}, "factorial.while", "ok")
    assert json.loads(file.to_json())["status"] == "ok" and "3628800" in file.text

    with pytest.raises(fixpoint.InputError) as refusal:
        fixpoint.run("x := ")
    assert "expected" in refusal.value.message and refusal.value.place is not None


def test_iterations_in_python():
    from fixpoint.iterations import H, H_sharp, Sp, ascending_chain, candidates, triples

    assert [len(added) for added in ascending_chain(LOOP, state={"x": 3})] == [11, 7, 7, 1, 1, 1, 1]
    (derived,) = H(triples("{} |- y => 7"), "x := y")
    assert (derived.state, derived.result, derived.skeleton) == ({}, {"x": 7}, "Asn")
    held = candidates("{y: int} |- y => [0, 9]")
    assert len(H_sharp(held, "{y: 3} |- x := y => {x: [0, 9], y: 3}")) == 1
    halves = candidates("{x: 0} |- x => int\n{x: [1, 5]} |- x => int")
    (covered,) = Sp(halves, "{x: [0, 5]} |- x => int\n{x: [0, 6]} |- x => int") - halves
    assert covered.state == "{x: [0, 5]}"


def test_lattices_in_python():
    from lattices import Booleans, FiniteSets, Hints, Intervals, Map, Product, Sum

    stores = Map(Sum(Intervals(), Booleans()))
    zero, some = stores.read("{x: 0}"), stores.read("{x: [2, 5]}")
    assert stores.show(stores.uncovered(stores.join(zero, some), [zero, some])) == "{x: 1}"
    assert stores.show(stores.widen(zero, some, Hints(numbers=(10,)))) == "{x: [0, 9]}"
    ends = Sum(*(Product(FiniteSets([how]), stores) for how in ("ok", "broke")))
    either = ends.read("(ok, {x: [0, 9]}) or (broke, {x: 10})")
    assert stores.show(either[1][1]) == "{x: 10}"
    assert not ends.contains(either, ("broke", {"x": 3}))


def test_a_break_is_noticed_and_an_addition_is_not():
    then = parameters(lambda a, b=1, *, c=None: 0)
    assert broken_calls(then, parameters(lambda a, b=1, d=2, *, c=None, e=3: 0)) == []
    for broken in (
        lambda b, a=1, *, c=None: 0,
        lambda a, b=2, *, c=None: 0,
        lambda a, b=1: 0,
        lambda a, b=1, *, c: 0,
        lambda a, b=1, *, c=None, e: 0,
    ):
        assert broken_calls(then, parameters(broken))
    assert list(missing({"a": [{"b": "int"}]}, {"a": [{"b": 1, "c": 2}], "d": 3})) == []
    for changed in ({}, {"a": []}, {"a": [{}]}, {"a": [{"b": True}]}):
        assert list(missing({"a": [{"b": "int"}]}, changed))
