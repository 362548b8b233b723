"""One-line mistakes in the example languages, and how soon `fixpoint test` finds each.

The search gets the broken language and one property. It gets no `.tests` file, so neither an
expected result nor a program that somebody wrote helps it.
"""

from __future__ import annotations

import shutil
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.measuring import Absent, Bench, Cost, timed
from benchmarks.tables import Table, seconds

ROOT = Path(__file__).parents[1]
LANGUAGES = {
    "while": ROOT / "fixpoint/languages/while_/while.skel",
    "xwhile": ROOT / "fixpoint/languages/xwhile/xwhile.skel",
    "lambda": ROOT / "fixpoint/languages/lambda_/lambda.skel",
    "choice": ROOT / "examples/choice/choice.skel",
    "procedures": ROOT / "examples/procedures/procedures.skel",
    "ml": ROOT / "examples/ml/ml.sk",
    "threads": ROOT / "examples/threads/threads.sk",
}
PROPERTIES = {
    "against": (),
    "soundness": ("not stuck if typeof Empty term",),
    "preservation": ("fits result (typeof Empty term) if typeof Empty term",),
    "raises": (),
}
# A search is cut by its programs, so that a busy machine finds the same mistakes.
PROGRAMS = 30_000


class Mistake(NamedTuple):
    """`right` occurs once in the language's rules, or with `in_module` in its Python module."""

    language: str
    what: str
    right: str
    wrong: str
    found_by: str = "against"
    in_module: bool = False


# fmt: off
MISTAKES = (
    Mistake("while", "`if` takes the wrong branch",
            "isFalse(b); H(x_s, t3, x_o)", "isFalse(b); H(x_s, t2, x_o)"),
    Mistake("while", "a loop runs its body once",
            "H(f2, while(t1, t2), x_o)", "id(f2) ?> x_o"),
    Mistake("while", "`;` loses the first store",
            "H(x_s, t1, f1); H(f1, t2, x_o)", "H(x_s, t1, f1); H(x_s, t2, x_o)"),
    Mistake("xwhile", "a handler starts from the state before `try`",
            "isExc(e) ?> st'; H(st', t2, x_o)", "isExc(e) ?> st'; H(x_s, t2, x_o)"),
    Mistake("xwhile", "a loop swallows exceptions",
            "mkExc(st'') ?> x_o", "mkOK(st'') ?> x_o"),
    Mistake("xwhile", "`=` loses the effects of its right operand",
            "boolVal(b) ?> v; mkValSt(v, st2)", "boolVal(b) ?> v; mkValSt(v, st1)"),
    Mistake("xwhile", "`<-` writes to the heap from before its right side",
            "splitSt(st') ?> (i, o, s, h); set(", "splitSt(st) ?> (i, o, s, h); set("),
    Mistake("lambda", "a call runs in the caller's environment",
            "extend(x, e, v) ?> e'", "extend(x, x_s, v) ?> e'"),
    Mistake("lambda", "an argument runs in the closure's environment",
            "H(x_s, t2, v); extend(x, e, v)", "H(e, t2, v); extend(x, e, v)"),
    Mistake("choice", "`-` has its operands swapped", "subtract(m, n) ?>", "subtract(n, m) ?>"),
    Mistake("choice", "`choose` leaves out its upper bound",
            "range(low, high + 1)", "range(low, high)", in_module=True),
    Mistake("procedures", "a procedure sees its caller's variables",
            "return State(frame, state.procedures)",
            "return State(state.locals | frame, state.procedures)", in_module=True),
    Mistake("procedures", "a procedure cannot call procedures",
            "return State(frame, state.procedures)", "return State(frame, frozendict())",
            in_module=True),
    Mistake("procedures", "arguments are passed in reverse",
            "return (value, *values)", "return (*values, value)", in_module=True),
    Mistake("procedures", "`return` does not leave a loop",
            "returned(o) ?> w; returning(w) ?> x_o", "returned(o) ?> w; goOn(x_s) ?> x_o"),
    Mistake("procedures", "`%` by zero is not refused",
            'if op in ("/", "%") and', 'if op == "/" and', "raises", in_module=True),
    Mistake("ml", "a closure loses its environment",
            "-> Closure (x, body, env)", "-> Closure (x, body, Empty)", "soundness"),
    Mistake("ml", "a recursive function does not see itself",
            "(Bind (x, v, Bind (self, function, saved)))", "(Bind (x, v, saved))", "soundness"),
    Mistake("ml", "a recursive function hides its parameter",
            "(Bind (x, v, Bind (self, function, saved)))",
            "(Bind (self, function, Bind (x, v, saved)))", "soundness"),
    Mistake("ml", "`snd` gives the first component",
            "let Both (_, w) = eval env p", "let Both (w, _) = eval env p", "preservation"),
    Mistake("ml", "an argument's type is not checked",
            "in check context a s; t", "in let _ = typeof context a in t", "soundness"),
    Mistake("ml", "the branches of `if` may differ in type",
            "check context no t;", "let _ = typeof context no in", "soundness"),
    Mistake("ml", "a function's type is reversed",
            "body in TFun (s, t)", "body in TFun (t, s)", "soundness"),
    Mistake("ml", "`fst` has the type of `snd`",
            "let TPair (s, _) = typeof", "let TPair (_, s) = typeof", "soundness"),
    Mistake("ml", "function types are compared by their arguments alone",
            "TFun (t1, t2)) -> equal s1 t1; equal s2 t2", "TFun (t1, t2)) -> equal s1 t1",
            "soundness"),
    Mistake("ml", "the parameter of `let rec` stays in scope",
            "    typeof outer rest", "    typeof (Bind (x, s, outer)) rest", "soundness"),
    Mistake("threads", "an assignment is atomic",
            "in (now, Asn (x, Const v))", "in step now (Asn (x, Const v))"),
    Mistake("threads", "a step of the right thread loses the memory",
            "in (next, Par (left, right'))", "in (now, Par (left, right'))"),
    Mistake("threads", "`unlock` leaves the lock held",
            "release (now.held, l) in (now ← (held = ls), Skip)",
            "release (now.held, l) in (now, Skip)"),
    Mistake("threads", "a loop runs its body once",
            "If (e, Seq (body, s), Skip)", "If (e, body, Skip)"),
)
# fmt: on


def broken(mistake: Mistake, folder: Path) -> Path:
    """Write the language with its mistake into a folder."""
    original = LANGUAGES[mistake.language]
    for file in original.parent.iterdir():
        if file.suffix in (".skel", ".sk", ".lark", ".py"):
            shutil.copy(file, folder)
    path = folder / original.name
    edited = path.with_suffix(".py") if mistake.in_module else path
    text = edited.read_text("utf-8")
    if text.count(mistake.right) != 1:
        raise ValueError(f"{edited.name} must have `{mistake.right}` once")
    edited.write_text(text.replace(mistake.right, mistake.wrong), "utf-8")
    return path


def hunt(mistake: Mistake, seed: int) -> Cost:
    """The answer is the counterexample, if one was found."""
    import fixpoint

    against = LANGUAGES[mistake.language] if mistake.found_by == "against" else None
    # Without a property, a search goes on after a fault, to look for other filters that raise.
    programs = 2000 if mistake.found_by == "raises" else PROGRAMS
    with TemporaryDirectory() as folder, timed() as cost:
        cost.answer = fixpoint.test(
            broken(mistake, Path(folder)),
            random=programs,
            seed=seed,
            against=against,
            properties=PROPERTIES[mistake.found_by],
        ).counterexample
    return cost


def table(bench: Bench) -> Table:
    mistakes = MISTAKES[1:2] if bench.quick else MISTAKES
    rows, times, summary = [], [], "so it has no time"
    for mistake in mistakes:
        measured = bench.isolated(hunt, mistake, 0)
        if isinstance(measured, Absent) and measured.fault:
            bench.faults.append(measured.reason)
        cells = [seconds(measured) if isinstance(measured, Absent) else "not found", "", "", ""]
        if isinstance(measured, Cost) and (found := measured.answer):
            times.append(measured.seconds)
            shown = f"`{found.state} ⊢ {found.term}`".replace("|", "\\|")
            cells = [seconds(measured), f"{found.found_after:,}", str(found.nodes), shown]
        rows.append([mistake.language, mistake.what, mistake.found_by, *cells])
    if times:
        summary = f"in a median {median(times):.1f} s and at most {max(times):.1f} s"
    return Table(
        "Seeded mistakes",
        f"`fixpoint test` found {len(times)} of {len(mistakes)} one-line mistakes, {summary}, "
        f"shrinking included. Each search had seed 0, no `.tests` file, and {PROGRAMS:,} programs.",
        ["language", "mistake", "property", "time", "programs", "nodes", "counterexample"],
        rows,
    )
