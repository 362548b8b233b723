"""Languages in many styles, each with a true claim and a false one about the same program."""

from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
FOLDERS = [HERE / "languages", HERE.parent / "cases" / "symbolic", HERE.parents[1] / "examples"]


def language(name):
    """What `-l` takes."""
    name, _, file = name.partition("/")
    return next((f / name / file for f in FOLDERS if any((f / name).glob("*.sk*"))), name)


class Claim(NamedTuple):
    language: str
    state: str
    term: str
    true: str
    false: str

    def text(self, result):
        return f"domain symbolic\nterm t = {self.term}\ngoal {self.state} |- $t => {result}\n"


DOUBLE = "jz a 5; dec a; inc b; inc b; jump 0"
REGISTERS = "{a: A, b: B} where A >= 0"
DOUBLED = "{a: 0, b: B + 2 * A}", "{a: 0, b: R} where R < B + 7"
LOOP = 'While (Var "x", Seq (Set ("x", Add (Var "x", Num -1)), Set ("y", Add (Var "y", Num 2))))'
COUNTED = "{x: 0, y: 2 * N}", "{x: 0, y: Y} where Y != 6"
SUM = "load n; jz 11; load s; load n; add; store s; load n; push 1; sub; store n; jump 0"
CALLS = "call 3; call 3; jump 8; load n; push 1; add; store n; return"
LIST = "l := []; repeat l := n :: l; n := n + 1 end"
PARITY = (
    "def even(n, u) if n == 0 then r := 1 else r := odd(n - 1, 0) end end "
    "def odd(n, u) if n == 0 then r := 0 else r := even(n - 1, 0) end end x := even(n, 0)"
)

CLAIMS = {
    "pc as an index": Claim("registers", REGISTERS, f"indexed {DOUBLE}", *DOUBLED),
    "pc compared with addresses": Claim("registers", REGISTERS, f"searched {DOUBLE}", *DOUBLED),
    "pc in a chain of ifs": Claim("registers", REGISTERS, "wired", *DOUBLED),
    "pc in nested loops": Claim(
        "registers",
        "{a: A, b: B, c: 0, t: 0} where A >= 0, B >= 0",
        "searched jz a 11; dec a; jz b 7; dec b; inc c; inc t; jump 2; "
        "jz t 0; dec t; inc b; jump 7",
        "{a: 0, b: B, c: A * B, t: 0}",
        "{c: C, ...} where C != 6",
    ),
    "stack machine": Claim(
        "stack",
        "() where N >= 0",
        f'run "{SUM}" {{n: N, s: 0}}',
        "{n: 0, s: S, stack: []} where 2 * S = N * (N + 1)",
        "{n: 0, s: S, stack: []} where S < 10",
    ),
    "return addresses on a stack": Claim(
        "stack", "()", f'run "{CALLS}" {{n: N}}', "{n: N + 2, stack: []}", "{n: N + 1, ...}"
    ),
    "rewritten term": Claim("rewriting", "{x: N, y: 0} where N >= 0", LOOP, *COUNTED),
    "rewritten nested loops": Claim(
        "rewriting",
        "{n: N, y: 0, x: 0} where N >= 0",
        f'While (Var "n", Seq (Set ("x", Num 3), Seq ({LOOP}, Set ("n", Add (Var "n", Num -1)))))',
        "{n: 0, x: 0, y: 6 * N}",
        "{y: Y, ...} where Y < 12",
    ),
    "terms in the state": Claim(
        "rewriting", "() where N >= 0", f"stacked {{x: N, y: 0}} ({LOOP})", *COUNTED
    ),
    "monad with a record": Claim(
        "monadic",
        "{x: N, y: 0} where N >= 0",
        LOOP,
        "(Ok (), (memory = {x: 0, y: 2 * N}, ticks = 2 * N))",
        "(Ok (), (memory = _, ticks = T)) where T < 5",
    ),
    "monad with exceptions": Claim(
        "monadic",
        "{x: N, y: 0}",
        'Try (While (Var "x", Throw), Set ("y", Num 1))',
        "(Ok (), (memory = {x: N, y: Y}, ticks = Y)) where N > 0 implies Y = 1",
        "(Ok (), (memory = {x: N, y: 0}, ticks = _))",
    ),
    "branches": Claim(
        "guards",
        "{x: 0, i: 0}",
        "repeat either x := x + 1 or x := x + 3 end; i := i + 1 end",
        "{x: X, i: I} where I <= X, X <= 3 * I",
        "{x: X, i: I} where X != 2 * I + 2",
    ),
    "generator": Claim(
        "guards",
        "{n: N}",
        "x := sign + sign + n",
        "{n: N, x: X} where X != N + 1",
        "{n: N, x: X} where X != N",
    ),
    "any integer": Claim(
        "guards",
        "{s: 0}",
        "repeat x := any; assume 0 < x; s := s + x + between(5, 9) end",
        "{s: S, ...} where S = 0 or S > 5",
        "{s: S, ...} where S = 0 or S > 6",
    ),
    "list built in a loop": Claim(
        "guards",
        "{n: 1}",
        f"{LIST}; x := head tail l",
        "{x: X, ...} where X >= 1",
        "{x: X, ...} where X <= 2",
    ),
    "mutual recursion": Claim(
        "proc", "{n: N} where N >= 0", PARITY, "{n: N, x: 1 - N mod 2}", "{n: N, x: N mod 2}"
    ),
    "closures": Claim(
        "lambda",
        "{n: N}",
        r"let twice = \f. \x. f (f x) in twice twice (\x. x + 3) n",
        "N + 12",
        "N + 6",
    ),
    "recursive closures": Claim(
        "ml",
        'Bind ("n", Int N, Empty) where N >= 0',
        "let rec d (n : int) : int = if n < 1 then 0 else 2 + d (n - 1) in d (d n)",
        "Int (4 * N)",
        "Int R where R < 9",
    ),
    "closures that grow": Claim(
        "ml",
        'Bind ("n", Int N, Empty) where N >= 0',
        "let rec add (n : int) : int -> int = if n < 1 then fun (x : int) -> 1 else "
        "let f = add (n - 1) in fun (x : int) -> 1 + f x in add n 0",
        "Int R where R >= 1",
        "Int R where R < 4",
    ),
    "threads": Claim(
        "threads",
        "{x: N}",
        "x := x + 1 || x := x + 1",
        "{x: X} where N < X, X <= N + 2",
        "{x: N + 2}",
    ),
    "heap": Claim(
        "xwhile",
        "{store: {n: N}} where N >= 0",
        "p := ref(0); while not (n = 0) do p <- !p + 2; n := n - 1 end; r := !p",
        "{store: {r: 2 * N, ...}, ...}",
        "{store: {r: R, ...}, ...} where R < 5",
    ),
    "heap that grows": Claim(
        "xwhile",
        "{store: {n: N}} where N >= 0",
        "while not (n = 0) do p := ref(n); n := n - 1 end",
        "{raised: false, store: {n: 0, ...}, ...}",
        "{store: {n: 0}, ...}",
    ),
    "streams": Claim(
        "xwhile",
        "{input: [A, B]}",
        "x := in; out(x + in); out(x)",
        "{input: [], output: [A + B, A], ...}",
        "{output: [A, A + B], ...}",
    ),
    "output that grows": Claim(
        "xwhile",
        "{store: {n: N, s: 0}} where N >= 0",
        "while not (n = 0) do out(n); n := n - 1; s := s + 1 end",
        "{store: {n: 0, s: N}, ...}",
        "{output: [], ...}",
    ),
    "exceptions": Claim(
        "xwhile",
        "{store: {n: N, i: 0}} where N >= 0",
        "try while 0 = 0 do if i = n then throw end; i := i + 1 end catch i := i + 1 end",
        "{raised: false, store: {n: N, i: N + 1}, ...}",
        "{raised: true, ...}",
    ),
    "random walk": Claim(
        "choice",
        "{n: N} where N >= 0",
        "x := 0; i := 0; while i < n do either x := x + 1 or x := x - 1 end; i := i + 1 end",
        "{x: X, ...} where -N <= X, X <= N, (X + N) mod 2 = 0",
        "{x: X, ...} where X > -3",
    ),
    "dice": Claim(
        "choice",
        "{}",
        "a := choose(1, 6); b := choose(1, 6); assume a + b = 9",
        "{a: A, b: 9 - A} where A >= 3",
        "{a: A, b: 9 - A} where A >= 4",
    ),
    "Skel with data": Claim(
        "skel/loops.sk",
        "{x: N, y: 0} where N >= 0",
        'Loop (Neg (Same (Get "x", Lit 0)), Then (Set ("x", Sum (Get "x", Lit -1)), '
        'Set ("y", Sum (Get "y", Lit 2))))',
        "{x: Num 0, y: Num (2 * N)}",
        "{x: Num 0, y: Num Y} where Y < 3",
    ),
}
