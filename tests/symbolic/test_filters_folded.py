"""Values that grow in a loop: what is still proved of them, and what must not be."""

import pytest

import fixpoint

SKEL = """
base ident, lit
flow int, state
program stat : state -> state
program expr : state -> int
constructor asn : (ident, expr) -> stat
constructor seq : (stat, stat) -> stat
constructor while : (expr, stat) -> stat
constructor push : expr -> stat
constructor pop : ident -> stat
constructor save : stat
constructor has : ident -> expr
constructor size : expr
constructor const : lit -> expr
constructor var : ident -> expr
constructor add : (expr, expr) -> expr
constructor when : (expr, stat) -> stat
filter number : lit -> int
filter read, saved : (state, ident) -> int
filter write : (state, ident, int) -> state
filter plus : (int, int) -> int
filter positive, other : int -> ()
filter same, saving : state -> state
filter pushed : (state, int) -> state
filter popped : (state, ident) -> state
filter depth : state -> int

Asn(asn(x, e)) := H(x_s, e, f1); write(x_s, x, f1) ?> x_o
Seq(seq(a, b)) := H(x_s, a, f1); H(f1, b, x_o)
While(while(e, b)) := H(x_s, e, f1);
  [ positive(f1); H(x_s, b, f2); H(f2, while(e, b), x_o) | other(f1); same(x_s) ?> x_o ]{x_o}
When(when(e, b)) := H(x_s, e, f1);
  [ positive(f1); H(x_s, b, x_o) | other(f1); same(x_s) ?> x_o ]{x_o}
Push(push(e)) := H(x_s, e, f1); pushed(x_s, f1) ?> x_o
Pop(pop(x)) := popped(x_s, x) ?> x_o
Save(save) := saving(x_s) ?> x_o
Has(has(x)) := saved(x_s, x) ?> x_o
Size(size) := depth(x_s) ?> x_o
Const(const(n)) := number(n) ?> x_o
Var(var(x)) := read(x_s, x) ?> x_o
Add(add(a, b)) := H(x_s, a, f1); H(x_s, b, f2); plus(f1, f2) ?> x_o
"""
MODULE = """
from typing import NamedTuple
from frozendict import frozendict

class State(NamedTuple):
    store: frozendict
    stack: tuple = ()
    history: tuple = ()

EMPTY_STATE = frozendict()
def read_state(given): return State(frozendict(given))
def view(value): return value.store if type(value) is State else value
def number(n): return n
def read(s, x): return s.store.get(x)
def write(s, x, n): return s._replace(store=s.store.set(x, n))
def plus(a, b): return a + b
def positive(n): return n > 0
def other(n): return n <= 0
def same(s): return s
def pushed(s, n): return s._replace(stack=(*s.stack, n))
def popped(s, x): return write(s._replace(stack=s.stack[:-1]), x, s.stack[-1]) if s.stack else None
def depth(s): return len(s.stack)
def saving(s): return s._replace(history=(s.store, s.history))
def saved(s, x): return int(x in s.history[0]) if s.history else None
"""
DOWN = 'asn("n", add(var("n"), const(-1)))'
FILL = f'while(var("n"), seq(push(var("n")), {DOWN}))'
SIZE = f'seq({FILL}, asn("r", size))'
TOP = f'seq({FILL}, pop("r"))'
SUM = f'seq({FILL}, while(size, seq(pop("x"), asn("r", add(var("r"), var("x"))))))'
MAYBE = 'when(var("m"), asn("y", const(1)))'
SAVED = f'seq({MAYBE}, seq(while(var("n"), seq(save, {DOWN})), asn("r", has("y"))))'


@pytest.mark.parametrize(
    ("program", "claim", "true"),
    [
        (SIZE, "R = N", True),
        (SIZE, "R <= 20", False),
        (TOP, "R >= 1", True),
        (TOP, "R >= 2", False),
        (SUM, "R >= 0", True),
        (SUM, "R = N", False),
        (SAVED, "R >= 0", True),
        (SAVED, "R = 1", False),
    ],
)
def test_a_claim_about_a_value_that_grows(tmp_path, program, claim, true):
    (tmp_path / "stacks.skel").write_text(SKEL)
    (tmp_path / "stacks.py").write_text(MODULE)
    goal = f"goal {{n: N, m: M, r: 0}} where N >= 9 |- {program} => {{r: R, ...}} where {claim}"
    (proof := tmp_path / "a.proof").write_text(f"language stacks\ndomain symbolic\n{goal}\n")
    result = fixpoint.prove(proof, language=tmp_path / "stacks.skel")
    assert result.proved == true, str(result)
    if true:
        proof.write_text(str(result.certificate))
        assert fixpoint.prove(proof, language=tmp_path / "stacks.skel", exact=True).proved
