"""Skeletons as Datalog rules over `triple(State, Term, Result)`: the concrete interpretation."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass, field

from frozendict import frozendict

from rules.datalog.syntax import TRIPLE, Atom, Mode, Rule, RuleSet
from rules.interpretation import interpret
from rules.patterns import Compound, Pattern, Var, variables
from rules.skeletons import RESULT, STATE, Branches, Filter, Hook, SkeletalSemantics, Skeleton

Atoms = tuple[Atom, ...]


def fresh(name: str, taken: Container[str]) -> str:
    while name in taken:
        name += "_"
    return name


class Renaming:
    """Skeletal variables as Datalog variables, which start with a capital and stay distinct."""

    def __init__(self) -> None:
        self._variables: dict[str, Var] = {}
        self._taken: set[str] = set()

    def __call__(self, name: str) -> Var:
        if name not in self._variables:
            capital = name[0].upper() + name[1:]
            renamed = fresh(capital if capital[0].isupper() else f"V{name}", self._taken)
            self._taken.add(renamed)
            self._variables[name] = Var(renamed)
        return self._variables[name]

    def term(self, term: Pattern) -> Pattern:
        match term:
            case Var(name):
                return self(name)
            case Compound(constructor, args):
                return Compound(constructor, tuple(map(self.term, args)))
        return term


@dataclass
class _Translation:
    """The state is the atoms so far. A set of branches becomes a relation, with a rule each."""

    skeleton: Skeleton
    modes: dict[str, Mode]
    filters: Container[str]
    rename: Renaming = field(default_factory=Renaming)
    auxiliary: list[Rule] = field(default_factory=list)
    merges: int = 0

    def empty(self, state: Atoms) -> Atoms:
        return state

    def hook(self, hook: Hook, state: Atoms) -> Atoms:
        args = self.rename(hook.state), self.rename.term(hook.term), self.rename(hook.result)
        return (*state, Atom(TRIPLE, args, place=hook.place))

    def filter(self, filter: Filter, state: Atoms) -> Atoms:
        args = tuple(map(self.rename, filter.inputs + filter.outputs))
        return (*state, Atom(filter.name, args, place=filter.place))

    def merge(self, branches: Branches, results: Sequence[Atoms], state: Atoms) -> Atoms:
        bodies = [result[len(state) :] for result in results]
        term = self.rename.term(self.skeleton.head)
        of_term = set(variables(term))
        used = {name for body in bodies for atom in body for name in variables(*atom.args)}
        known = [self.rename(STATE).name, *(n for atom in state for n in variables(*atom.args))]
        inputs = [Var(n) for n in dict.fromkeys(known) if n in used and n not in of_term]
        self.merges += 1
        relation = f"{self.skeleton.constructor}_{self.merges}"
        while relation in self.modes or relation in self.filters:
            relation += "_"
        self.modes[relation] = Mode(len(inputs) + 1, len(branches.shared), len(inputs), True)
        args = (*inputs, term, *map(self.rename, branches.shared))
        head = Atom(relation, args, place=branches.place)
        self.auxiliary += [Rule(head, body, self.skeleton.name, branches.place) for body in bodies]
        return (*state, head)


def concrete_rules(semantics: SkeletalSemantics) -> RuleSet:
    """The rules of well-formed skeletons: one for each skeleton, and one for each branch."""
    modes = {TRIPLE: Mode(2, 1, program=1)}
    rules: list[Rule] = []
    for skeleton in semantics.skeletons:
        translation = _Translation(skeleton, modes, semantics.filter)
        rename = translation.rename
        head = Atom(TRIPLE, (rename(STATE), rename.term(skeleton.head), rename(RESULT)))
        body = interpret(translation, skeleton.body, ())
        rules += [Rule(head, body, skeleton.name, skeleton.place), *translation.auxiliary]
    externals = {f.name: Mode(len(f.inputs), len(f.outputs)) for f in semantics.filters}
    return RuleSet(tuple(rules), frozendict(modes), frozendict(externals))
