"""Skeletons as rules over abstract values (section 5), and state splitting (section 6.2).

These are the rules that the checker executes. Each bone is one literal that takes a flag, `go`
or `halt`, and gives one. After `halt` every output is `bottom`. The external predicates are

    abstract_F(K, ins, K', outs)    the abstract filter F, strict in ⊥
    flag(Sort, V, K)                K is `halt` if V is ⊥, and otherwise `go`
    leq(K, Sort, A, B)              K is `halt`, or A ⊑ B
    either(K1, K2, K)               K is `go` if K1 or K2 is
    agree(Sort, K1, A, K2, B, C)    C is above those of A and B whose flag is `go`
    sorts(T, Sort, In, Out)         the sorts of the term T, of its states and of its results
    candidate(S, T, S', T', V)      (S', T', V) is a candidate; S and T steer the index
    candidates(S, T, Parts, V)      Parts are the states of some candidates whose terms are above
                                    T and whose results are below V
    covers(Sort, S, Parts)          γ(S) ⊆ ⋃ γ(Parts)
    proposed(S, T, V, Parts)        Parts are any states at all
    member(Parts, P)                P is one of Parts
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from frozendict import frozendict

from rules.datalog.syntax import Atom, Mode, Rule, RuleSet
from rules.interpretation import interpret
from rules.interpretations.concrete import fresh
from rules.patterns import WILDCARD, Compound, Const, Pattern, Var, substitute
from rules.skeletons import (
    RESULT,
    STATE,
    Body,
    Bone,
    Branches,
    Filter,
    Hook,
    SkeletalSemantics,
    Skeleton,
)
from rules.terms import Term

GO, HALT, BOTTOM = Term("go"), Term("halt"), Term("bottom")


def filter_relation(name: str) -> str:
    """F#, under a name that no fixed relation has."""
    return f"abstract_{name}"


@dataclass(frozen=True)
class BoneAtom(Atom):
    """A literal, with the bone that it stands for or whose output it weakens."""

    bone: Bone | None = field(default=None, compare=False)


@dataclass(frozen=True)
class _Binding:
    variable: Var
    sort: str
    origin: Bone | None = None


@dataclass(frozen=True)
class _State:
    """The paper's flag and environment as variables, and the literals of this body so far."""

    flag: Var
    environment: Mapping[str, _Binding]
    atoms: tuple[Atom, ...]
    weakened: bool = False  # Whether the literals already hold x_o to the claimed result.


class _Translation:
    """Branches follow one another in one rule, since all of them must be accounted for."""

    def __init__(self, semantics: SkeletalSemantics, skeleton: Skeleton) -> None:
        self.semantics = semantics
        self.skeleton = skeleton
        self.taken: set[str] = set()
        self.flags = 0
        self.claimed = self.variable("Result")
        self.last = {id(branches) for branches in _last_branches(skeleton.body)}

    def rule(self) -> Rule:
        skeleton = self.skeleton
        sort = self.semantics.sort_of(skeleton.constructor).input
        arguments = self.semantics.constructor[skeleton.constructor].arguments
        names = {STATE: sort} | dict(zip(skeleton.variables, arguments, strict=True))
        environment = {name: _Binding(self.variable(name), sort) for name, sort in names.items()}
        start, flag = environment[STATE].variable, self.flag()
        state = _State(flag, environment, (Atom("flag", (Const(sort), start, flag)),))
        head = Atom("derived", (start, _renamed(skeleton.head, state), self.claimed))
        body = self.weakened(interpret(self, skeleton.body, state))
        return Rule(head, body, skeleton.name, skeleton.place)

    def variable(self, name: str) -> Var:
        capital = name[0].upper() + name[1:]
        renamed = fresh(capital if capital[0].isupper() else f"V{name}", self.taken)
        self.taken.add(renamed)
        return Var(renamed)

    def flag(self) -> Var:
        self.flags += 1
        return self.variable(f"K{self.flags}")

    def empty(self, state: _State) -> _State:
        return state

    def hook(self, hook: Hook, state: _State) -> _State:
        match hook.term:
            case Var(name):
                sort = self.semantics.program_sort[state.environment[name].sort]
            case Compound(constructor, _) | Const(Term(constructor, _)):
                sort = self.semantics.sort_of(constructor)
        inputs = state.environment[hook.state].variable, _renamed(hook.term, state)
        return self.bone(hook, "hook", inputs, {hook.result: sort.output}, state)

    def filter(self, filter: Filter, state: _State) -> _State:
        inputs = [state.environment[name].variable for name in filter.inputs]
        outputs = dict(zip(filter.outputs, self.semantics.filter[filter.name].outputs, strict=True))
        return self.bone(filter, filter_relation(filter.name), inputs, outputs, state)

    def bone(
        self,
        bone: Bone,
        relation: str,
        inputs: Sequence[Pattern],
        outputs: Mapping[str, str],
        state: _State,
    ) -> _State:
        flag = self.flag()
        bound = {name: _Binding(self.variable(name), sort, bone) for name, sort in outputs.items()}
        args = (state.flag, *inputs, flag, *(binding.variable for binding in bound.values()))
        atom = BoneAtom(relation, args, place=bone.place, bone=bone)
        return _State(flag, {**state.environment, **bound}, (*state.atoms, atom))

    def merge(self, branches: Branches, results: Sequence[_State], state: _State) -> _State:
        own = [replace(result, atoms=result.atoms[len(state.atoms) :]) for result in results]
        atoms = list(state.atoms)
        if id(branches) in self.last:
            # Nothing reads x_o any more, so the branches can agree on the claimed result itself.
            atoms += [atom for result in own for atom in self.weakened(result)]
            return replace(state, atoms=tuple(atoms), weakened=True)
        flag, agreed = own[0].flag, {name: own[0].environment[name] for name in branches.shared}
        atoms += own[0].atoms
        for result in own[1:]:
            atoms += result.atoms
            for name, before in agreed.items():
                agreed[name] = _Binding(self.variable(name), before.sort, branches)
                left, right = before.variable, result.environment[name].variable
                args = Const(before.sort), flag, left, result.flag, right, agreed[name].variable
                atoms.append(BoneAtom("agree", args, place=branches.place, bone=branches))
            atoms.append(Atom("either", (flag, result.flag, flag := self.flag())))
        return _State(flag, {**state.environment, **agreed}, tuple(atoms))

    def weakened(self, state: _State) -> tuple[Atom, ...]:
        if state.weakened:
            return state.atoms
        result = state.environment[RESULT]
        args = state.flag, Const(result.sort), result.variable, self.claimed
        return (*state.atoms, BoneAtom("leq", args, bone=result.origin))


def _renamed(term: Pattern, state: _State) -> Pattern:
    return substitute(term, {name: bound.variable for name, bound in state.environment.items()})


def _last_branches(body: Body) -> list[Branches]:
    """The sets of branches after which the skeleton ends."""
    if not body or not isinstance(last := body[-1], Branches):
        return []
    return [last, *(inner for branch in last.bodies for inner in _last_branches(branch))]


_CONSTANTS = {term.constructor: Const(term) for term in (GO, HALT, BOTTOM)} | {"_": WILDCARD}


def _rule(name: str, *literals: str) -> Rule:
    """A fixed rule from its head and its body, each literal being words: `not p X Y`."""
    atoms = []
    for literal in literals:
        relation, *words = literal.removeprefix("not ").split()
        args = tuple(_CONSTANTS.get(word) or Var(word) for word in words)
        atoms.append(Atom(relation, args, literal.startswith("not ")))
    return Rule(atoms[0], tuple(atoms[1:]), name)


def abstract_rules(semantics: SkeletalSemantics) -> RuleSet:
    """`justified` is H# of the candidates. There is one rule of `derived` for each skeleton."""
    rules = (
        _rule("Justified", "justified S T V", "derived S T V"),
        *(_Translation(semantics, skeleton).rule() for skeleton in semantics.skeletons),
        _rule("Hook", "hook halt _ _ halt bottom"),
        _rule("Hook", "hook go S T K V", "assumed S T V", "sorts T _ _ Out", "flag Out V K"),
        _rule(
            "Assumed",
            "assumed S T V",
            "sorts T Sort In _",
            "candidate S T S1 T1 V",
            "leq go In S S1",
            "leq go Sort T T1",
        ),
    )
    modes = {
        "justified": Mode(3, 0, program=1),
        "derived": Mode(3, 0, program=1),
        "hook": Mode(3, 2, program=2),
        "assumed": Mode(2, 1, program=1),
    }
    externals = {
        "flag": Mode(2, 1),
        "leq": Mode(4, 0),
        "either": Mode(2, 1),
        "agree": Mode(5, 1),
        "sorts": Mode(1, 3),
        "candidate": Mode(2, 3),
    } | {
        filter_relation(signature.name): Mode(len(signature.inputs) + 1, len(signature.outputs) + 1)
        for signature in semantics.filters
    }
    return RuleSet(rules, frozendict(modes), frozendict(externals))


def split_rules() -> RuleSet:
    """The layer that makes `justified` Sp(H#(Sp(candidates))). It is the same for every language.

    The parts of the outer cover must be `derived`, never `justified` or `assumed`: splitting
    justifies nothing by itself.
    """
    rules = (
        _rule(
            "InnerSplit",
            "assumed S T V",
            "sorts T _ In _",
            "candidates S T Parts V",
            "covers In S Parts",
        ),
        _rule(
            "OuterSplit",
            "justified S T V",
            "sorts T _ In _",
            "proposed S T V Parts",
            "covers In S Parts",
            "not failing Parts T V",
        ),
        _rule("Failing", "failing Parts T V", "member Parts P", "not derived P T V"),
    )
    modes = {
        "assumed": Mode(2, 1, program=1),
        "justified": Mode(3, 0, program=1),
        "failing": Mode(3, 0, program=1),
    }
    externals = {
        "sorts": Mode(1, 3),
        "candidates": Mode(2, 2),
        "covers": Mode(3, 0),
        "proposed": Mode(3, 1),
        "member": Mode(1, 1),
    }
    return RuleSet(rules, frozendict(modes), frozendict(externals))
