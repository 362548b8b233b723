"""Random programs, and random well-formed languages over small finite sorts."""

import itertools
from dataclasses import dataclass

from frozendict import frozendict
from hypothesis import strategies as st

from fixpoint.loading.loading import define_language
from rules.patterns import Compound, Var
from rules.skeletons import (
    BaseSort,
    Branches,
    Constructor,
    Filter,
    FilterSignature,
    FlowSort,
    Hook,
    ProgramSort,
    SkeletalSemantics,
    Skeleton,
)
from rules.terms import Term


def node(constructor, *parts):
    return st.tuples(*parts).map(lambda args: Term(constructor, args))


names = st.sampled_from("xyz")
numbers = st.integers(-2, 3)
stores = st.fixed_dictionaries(
    {"x": numbers, "y": numbers}, optional={"z": numbers | st.booleans()}
).map(frozendict)


def _expressions(extended):
    leaves = node("const", numbers) | node("var", names)

    def grow(e):
        usual = [node("add", e, e), node("add", e, leaves), node("eq", e, e), node("neg", e)]
        more = [node("ref", e), node("deref", e), node("deref", node("ref", e)), node("in")]
        return st.one_of(usual + more * extended)

    return st.one_of(leaves, node("add", leaves, leaves), st.recursive(leaves, grow, max_leaves=3))


def _statements(extended):
    e = _expressions(extended)
    test = node("eq", node("var", names), e)
    guard = st.one_of(test, node("neg", test), node("neg", test), e)
    leaves = [node("skip"), node("asn", names, e), node("asn", names, e)]
    if extended:
        pointer = node("var", names)
        leaves += [node("throw"), node("out", e), node("set", pointer, e)]
        leaves += [node("asn", names, node("ref", e)), node("asn", names, node("in"))]

    def counting(name, bound, body):
        variable = Term("var", (name,))
        step = Term("asn", (name, Term("add", (variable, Term("const", (1,))))))
        until = Term("neg", (Term("eq", (variable, Term("const", (bound,)))),))
        return Term("while", (until, Term("seq", (body, step))))

    def grow(s):
        usual = [node("seq", s, s), node("if", guard, s, s), node("while", guard, s)]
        usual.append(st.builds(counting, names, st.integers(2, 4), s))
        return st.one_of(usual + [node("try", s, s)] * extended)

    return st.recursive(st.one_of(leaves), grow, max_leaves=6)


while_programs = _statements(False)
xwhile_programs = _statements(True)
xwhile_states = st.fixed_dictionaries({"input": st.lists(numbers, max_size=3), "store": stores})
lambda_programs = st.recursive(
    node("var", names) | node("const", numbers) | node("lam", names, node("var", names)),
    lambda e: st.one_of(
        node("app", node("lam", names, e), e),
        node("app", e, e),
        node("lam", names, e),
        node("let", names, e, e),
        node("add", e, e),
    ),
    max_leaves=8,
)

# The values of each flow sort and base sort. 1 and True must stay apart.
VALUES = {"a": (0, 1, True), "b": ("p", "q"), "k": (0, 1)}


@dataclass
class RandomLanguage:
    """`tables` gives each filter as a mapping from `repr(inputs)` to its tuples of outputs."""

    semantics: SkeletalSemantics
    tables: dict
    term: Term
    state: object

    def __repr__(self):
        return f"{self.semantics}\n{self.tables}\n{self.state!r} |- {self.term}"

    def load(self):
        filters = {f.name: _function(f, self.tables[f.name]) for f in self.semantics.filters}
        return define_language(self.semantics, filters | {"read_state": lambda box: box[0]})

    def call(self, language):
        return language.call(self.term, (self.state,))


def _function(signature, table):
    def shaped(outputs):
        return outputs[0] if len(outputs) == 1 else outputs or True

    def many(*inputs):
        yield from map(shaped, table[repr(inputs)])

    def one(*inputs):
        return next(many(*inputs), None)

    return many if any(len(rows) > 1 for rows in table.values()) else one


class _Drawing:
    def __init__(self, random):
        self.random = random
        self.sorts = [ProgramSort("p", "a", "a"), ProgramSort("q", *random.choices("ab", k=2))]
        self.constructors = [Constructor("p0", (), "p"), Constructor("q0", ("k",), "q")]
        for index in range(random.randint(1, 3)):
            arguments = tuple(random.choices("ppqk", k=random.randint(1, 3)))
            self.constructors.append(Constructor(f"c{index}", arguments, random.choice("ppq")))
        self.program = {sort.name: sort for sort in self.sorts}
        self.filters, self.tables = [], {}
        self.fresh = (f"v{index}" for index in itertools.count())

    def term(self, sort, depth):
        if sort == "k":
            return self.random.choice(VALUES["k"])
        fitting = [c for c in self.constructors if c.sort == sort]
        c = self.random.choice(fitting[-2:] if depth else fitting[:1])
        return Term(c.name, tuple(self.term(argument, depth - 1) for argument in c.arguments))

    def filter(self, scope, outputs):
        random = self.random
        usable = [name for name, sort in scope.items() if sort in VALUES]
        inputs = random.sample(usable, random.randint(1, min(2, len(usable))))
        signature = FilterSignature(
            f"f{len(self.filters)}", tuple(scope[name] for name in inputs), tuple(outputs.values())
        )
        rows = list(
            itertools.product(*(VALUES.get(s) or [self.term(s, 0)] for s in signature.outputs))
        )
        counts = random.choice([[1], [0, 1, 1, 1], [0, 1, 1, 2]]) if outputs else [0, 1, 1]
        self.filters.append(signature)
        self.tables[signature.name] = {
            repr(given): random.sample(rows, min(len(rows), random.choice(counts)))
            for given in itertools.product(*(VALUES[sort] for sort in signature.inputs))
        }
        scope |= outputs
        return Filter(signature.name, tuple(inputs), tuple(outputs))

    def hook(self, scope, head, result=None, wanted=None):
        terms = [(Var(name), sort) for name, sort in scope.items() if sort in self.program]
        terms = [*terms, *terms, head, (Compound("p0"), "p")]
        choices = [
            (state, term, self.program[sort].output)
            for term, sort in terms
            for state in scope
            if scope[state] == self.program[sort].input
            and wanted in (None, self.program[sort].output)
        ]
        if not choices:
            return None
        state, term, sort = self.random.choice(choices)
        result = result or next(self.fresh)
        scope[result] = sort
        return Hook(state, term, result)

    def branches(self, scope, head, shared, depth):
        bodies = [
            self.body({**scope}, head, shared, depth - 1) for _ in range(self.random.randint(2, 3))
        ]
        scope |= shared
        return Branches(tuple(bodies), tuple(shared))

    def body(self, scope, head, must_define, depth):
        random, bones = self.random, []
        for _ in range(random.randint(0, 2)):
            outputs = {next(self.fresh): s for s in random.choices("aabbp", k=random.randint(0, 2))}
            kind = random.randrange(5 if depth else 4)
            if kind == 4:
                bones.append(self.branches(scope, head, outputs, depth))
            else:
                bones.append((kind < 2 and self.hook(scope, head)) or self.filter(scope, outputs))
        kind = random.randrange(4 if depth else 2)
        if kind >= 2:
            return (*bones, self.branches(scope, head, must_define, depth))
        last = (
            kind
            and len(must_define) == 1
            and self.hook(scope, head, *next(iter(must_define.items())))
        )
        return (*bones, last or self.filter(scope, must_define))

    def skeleton(self, c):
        sort = self.program[c.sort]
        variables = {f"t{index}": argument for index, argument in enumerate(c.arguments)}
        head = Compound(c.name, tuple(map(Var, variables))), c.sort
        body = self.body({"x_s": sort.input, **variables}, head, {"x_o": sort.output}, 2)
        return Skeleton(c.name.upper(), c.name, tuple(variables), body)


def random_language(random):
    """Nondeterministic, cyclic and left-recursive at random, with filters that output terms."""
    drawing = _Drawing(random)
    skeletons = tuple(map(drawing.skeleton, drawing.constructors))
    sorts = (BaseSort("k"), FlowSort("a"), FlowSort("b"), *drawing.sorts)
    semantics = SkeletalSemantics(
        sorts, tuple(drawing.constructors), tuple(drawing.filters), skeletons
    )
    sort = drawing.program[drawing.constructors[-1].sort]
    state = random.choice(VALUES[sort.input])
    return RandomLanguage(semantics, drawing.tables, drawing.term(sort.name, 2), state)


random_languages = st.randoms(use_true_random=True).map(random_language)
