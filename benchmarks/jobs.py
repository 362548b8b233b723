"""The work that is timed. Each job first does a tiny one of its kind, to load what it needs."""

from __future__ import annotations

import io
import json
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from frozendict import frozendict

from benchmarks import interpreter, programs
from benchmarks.measuring import Cost, canonical, timed
from fixpoint.api.run import RunResult, run
from fixpoint.loading.language import Language
from fixpoint.loading.loading import load_language, parse
from fixpoint.support.limits import Limits
from rules.persistent_map import Map

# The harness has a timeout of its own.
LIMITS = Limits(timeout=86_400, max_memory=8_000)
STORES: dict[str, Any] = {"frozendict": frozendict, "immutables.Map": Map}
_TINY = {
    "lambda": "0",
    "interleaving": "num(0)",
    "threads": "Done",
    "sudoku": "zero",
    "sudoku_terms": "Z",
}


def _warmed(name: str, engine: str = "compiled") -> Language:
    language = load_language(name)
    tiny = _TINY.get(language.name, "skip")
    run(tiny, language=language, engine=engine)
    return language


def _results(result: RunResult) -> list[str]:
    if result.status != "ok":
        raise RuntimeError(result.explanation)
    return canonical(json.loads(result.to_json(1))["results"])


def running(name: str, text: str, engine: str = "compiled", state: Any = None) -> Cost:
    """Compiling the rules for the program is timed; parsing is not, as no peer parses."""
    program = parse(text, _warmed(name, engine))
    with timed() as cost:
        result = run(program, engine=engine, state=state, limits=LIMITS)
    cost.answer = _results(result)
    return cost


def deriving(name: str, text: str) -> Cost:
    program = parse(text, _warmed(name))
    with timed() as cost:
        result = run(program, tree=True, limits=LIMITS)
        triples = len(result.triples)
    cost.answer = _results(result), triples
    return cost


def interpreting(text: str, store: str) -> Cost:
    term, empty = parse(text).term, STORES[store]()
    with timed() as cost:
        final = interpreter.execute(term, empty)
    cost.answer = canonical([dict(final)])
    return cost


def parsing_and_running(name: str, text: str) -> Cost:
    language = _warmed(name)
    with timed() as cost:
        result = run(text, language=language, limits=LIMITS)
    _results(result)
    return cost


def analyzing(name: str, text: str, state: str | None = None, saved: Path | None = None) -> Cost:
    from fixpoint.api.analyze import analyze

    analyze("skip", language=name)
    with timed() as cost:
        result = analyze(text, language=name, state=state, certificate=saved, limits=LIMITS)
    if not result.certified:
        raise RuntimeError(str(result))
    return cost


def checking(name: str, proof: Path) -> Cost:
    from fixpoint.api.prove import prove

    _warmed(name)
    prove(programs.countdown_proof(0), exact=True)
    with timed() as cost:
        result = prove(proof, exact=True, limits=LIMITS)
    if not result.proved:
        raise RuntimeError(repr(result))
    return cost


def command(*arguments: str) -> Cost:
    """A whole command: its imports and its printing too."""
    with timed() as cost, redirect_stdout(io.StringIO()) as printed:
        from fixpoint.cli.main import execute

        status = execute([*arguments, "--timeout", str(LIMITS.timeout)])
    if status:
        raise RuntimeError(f"exit status {status}")
    cost.answer = printed.getvalue()
    return cost
