"""Datalog rules as the inference rules of a paper: one for each path, with equations solved."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, islice

from rules.datalog.syntax import Atom, Comparison, Literal, Rule, RuleSet
from rules.patterns import (
    MAX_NESTING,
    WILDCARD,
    Compound,
    Const,
    Pattern,
    Var,
    substitute,
    variables,
)
from rules.printers.latex.templates import slots
from rules.terms import Term
from rules.text.errors import InputError

# A skeleton with more paths keeps its branches as judgements of their own.
MAX_PATHS = 16
# A filled template is a pattern, or a premise, whose name is this mark and the template.
TEMPLATE = "\0"
# A variable of an inlined branch is its own name, this mark and a number.
COPY = "\1"

_EQUATION = re.compile(r"\s*#([0-9]+)\s*=([^=]*)")


@dataclass(frozen=True)
class Inference:
    """`cases` name the branches that it takes. `as_written` are its literals before any solving."""

    rule: Rule
    conclusion: Atom
    premises: tuple[Literal, ...]
    cases: tuple[str, ...]
    as_written: tuple[Literal, ...]


def inferences(rules: RuleSet, filters: Mapping[str, str | None]) -> Iterator[Inference]:
    """`filters` has the templates of filters, and None for those that are silent."""

    def is_branch(relation: str) -> bool:
        return relation in rules.modes and rules.modes[relation].auxiliary

    pending = [rule for rule in reversed(rules.rules) if not is_branch(rule.head.relation)]
    shown: set[str] = set()
    while pending:
        rule = pending.pop()
        paths = [*islice(_paths(rule.body, rules, count()), MAX_PATHS + 1)]
        if len(paths) > MAX_PATHS:
            paths = [(rule.body, ())]
            for atom in reversed(rule.body):
                if (
                    isinstance(atom, Atom)
                    and is_branch(atom.relation)
                    and atom.relation not in shown
                ):
                    shown.add(atom.relation)
                    pending += reversed(rules.by_relation[atom.relation])
        for body, cases in paths:
            solver = _Solver(rules, filters, set(variables(*rule.head.args)))
            if (premises := solver.solved(rule.head, body)) is not None:
                conclusion = replace(rule.head, args=tuple(map(solver.resolved, rule.head.args)))
                yield Inference(rule, conclusion, premises, cases, (rule.head, *body))


def _with_args(literal: Literal, args: Sequence[Pattern]) -> Literal:
    if isinstance(literal, Atom):
        return replace(literal, args=tuple(args))
    return replace(literal, left=args[0], right=args[1])


def _paths(
    body: Sequence[Literal], rules: RuleSet, copies: Iterator[int]
) -> Iterator[tuple[tuple[Literal, ...], tuple[str, ...]]]:
    """Each way to put one branch in place of each set of branches, with the names of those."""
    stack: list[tuple[tuple[Literal, ...], tuple[str, ...], int]] = [(tuple(body), (), 0)]
    while stack:
        body, cases, at = stack.pop()
        for index, call in enumerate(body[at:], at):
            mode = rules.modes.get(call.relation) if isinstance(call, Atom) else None
            if mode and mode.auxiliary and isinstance(call, Atom):
                branches = rules.by_relation[call.relation]
                for branch in reversed(branches):
                    inlined = _inlined(branch, call, f"{COPY}{next(copies)}")
                    case = (_case(branch, call, rules),) if len(branches) > 1 else ()
                    stack.append(
                        ((*body[:index], *inlined, *body[index + 1 :]), cases + case, index)
                    )
                break
        else:
            yield tuple(body), cases


def _inlined(branch: Rule, call: Atom, suffix: str) -> list[Literal]:
    names = variables(*(arg for literal in (branch.head, *branch.body) for arg in literal.args))
    copy = {name: Var(name + suffix) for name in names}
    head, *body = (
        _with_args(literal, [substitute(arg, copy) for arg in literal.args])
        for literal in (branch.head, *branch.body)
    )
    return [*(Comparison("=", a, b) for a, b in zip(head.args, call.args, strict=True)), *body]


def _case(branch: Rule, call: Atom, rules: RuleSet) -> str:
    """What tells a branch from its siblings: the constructor it matches, or its first filter."""
    inputs = rules.modes[call.relation].inputs
    matched = [
        a for a, b in zip(branch.head.args[:inputs], call.args, strict=False) if type(b) is Var
    ]
    for first in branch.body[:1]:
        if isinstance(first, Comparison) and first.operator == "=":
            matched.append(first.left)
        elif isinstance(first, Atom) and first.relation in rules.externals:
            matched.append(Compound(re.sub("^is_?(?=.)", "", first.relation)))
    found = (pattern for pattern in map(opened, matched) if isinstance(pattern, Compound))
    return next((p.constructor for p in found if not re.fullmatch(r"tuple\d+", p.constructor)), "")


def opened(pattern: Pattern) -> Pattern:
    """A constant term as a constructor of constants."""
    if isinstance(pattern, Const) and type(pattern.value) is Term:
        return Compound(pattern.value.constructor, tuple(map(Const, pattern.value.args)))
    return pattern


def is_unnamed(name: str) -> bool:
    """Whether the translation to rules chose this name, and not the language's author."""
    return bool(re.fullmatch(r"(X_o|Result|V|Any)(_[0-9]+)?", name.partition(COPY)[0]))


def _depth(pattern: Pattern) -> int:
    return 1 + max(map(_depth, pattern.args), default=0) if isinstance(pattern, Compound) else 0


@dataclass
class _Solver:
    rules: RuleSet
    filters: Mapping[str, str | None]
    of_head: set[str]
    equal: dict[str, Pattern] = field(default_factory=dict)
    refined: set[str] = field(default_factory=set)  # Their names say what they are, so they stay.
    nested: int = 0  # At least the depth that `equal` can give a pattern.

    def resolved(self, pattern: Pattern) -> Pattern:
        while isinstance(pattern, Var) and pattern.name in self.equal:
            pattern = self.equal[pattern.name]
        if isinstance(pattern, Compound):
            return Compound(pattern.constructor, tuple(map(self.resolved, pattern.args)))
        return pattern

    def solved(self, head: Atom, body: Sequence[Literal]) -> tuple[Literal, ...] | None:
        """The premises that are left. None if the path is impossible."""
        matched: list[Literal] = []
        for literal in body:
            if not (isinstance(literal, Comparison) and literal.operator == "="):
                matched.append(literal)
            elif not self._unify(literal.left, literal.right, matched):
                return None
        used = Counter(
            variables(*(self.resolved(a) for part in (head, *matched) for a in part.args))
        )
        kept = [premise for literal in matched for premise in self._templated(literal, used)]
        premises = [_with_args(part, [*map(self.resolved, part.args)]) for part in kept]
        return tuple(dict.fromkeys(premise for premise in premises if not _is_obvious(premise)))

    def _bind(self, variable: Pattern, value: Pattern) -> bool:
        variable, value = self.resolved(variable), self.resolved(value)
        if variable == value or WILDCARD in (variable, value):
            return True
        if not isinstance(variable, Var) or variable.name in variables(value):
            return False
        # Patterns are walked recursively, so a long chain of them stays a list of premises.
        self.nested += _depth(value)
        if self.nested > 3 * MAX_NESTING and isinstance(value, Compound):
            return False
        self.equal[variable.name] = value
        return True

    def _unify(self, left: Pattern, right: Pattern, rest: list[Literal]) -> bool:
        a, b = self.resolved(left), self.resolved(right)
        if isinstance(a, Var) and isinstance(b, Var) and is_unnamed(b.name) > is_unnamed(a.name):
            a, b = b, a
        if self._bind(a, b) or self._bind(b, a):
            return True
        one, other = opened(a), opened(b)
        if isinstance(one, Compound) and isinstance(other, Compound):
            pairs = zip(one.args, other.args, strict=False)
            return one.constructor == other.constructor and all(
                self._unify(*p, rest) for p in pairs
            )
        rest.append(Comparison("=", a, b))
        return True

    def _templated(self, literal: Literal, used: Mapping[str, int]) -> Iterator[Literal]:
        """What is left of a literal once its template has said what it can of its variables."""
        if not isinstance(literal, Atom) or literal.relation not in self.filters:
            yield literal
            return
        template, args = self.filters[literal.relation], literal.args
        size = self.rules.externals[literal.relation].inputs
        if template is None:
            yield from self._silent(literal, args[:size], args[size:])
            return
        defined, value = None, Compound(TEMPLATE + template, args)
        if len(args) > size and all(slot < size for slot in slots(template)):
            outputs = ", ".join(f"#{n + 1}" for n in range(size, len(args)))
            # A result that nothing uses must stay, as the filter may refuse.
            if len(args) == size + 1 and all(
                used[v] > 1 for v in variables(self.resolved(args[-1]))
            ):
                defined = args[-1]
            template = f"{outputs if len(args) == size + 1 else f'({outputs})'} = {template}"
        elif equation := _EQUATION.fullmatch(template):
            defined = args[int(equation[1]) - 1]
            value = Compound(TEMPLATE + equation[2].strip(), args)
        if defined is None or not self._bind(defined, _only_used(value)):
            self.refined.update(variables(*map(self.resolved, args[size:])))
            yield Atom(TEMPLATE + template, _only_used(Compound(template, args)).args)

    def _silent(
        self, filter: Atom, inputs: Sequence[Pattern], outputs: Sequence[Pattern]
    ) -> Iterator[Literal]:
        if outputs and len(inputs) != len(outputs):
            raise InputError(
                f"LATEX: {filter.relation} cannot be silent, as it does not have one output "
                "for each input; give it a template",
                filter.place,
            )
        for given, result in zip(
            map(self.resolved, inputs), map(self.resolved, outputs), strict=False
        ):
            # After `isInt(v) ?> n` the value is known as n, and after `intVal(n) ?> v` it still is.
            renames = (
                isinstance(given, Var)
                and isinstance(result, Var)
                and given.name not in self.refined | {"X_s"}
                and result.name not in self.of_head
            )
            first, second = (given, result) if renames else (result, given)
            if not (self._bind(first, second) or self._bind(second, first)):
                yield Comparison("=", result, given)
            self.refined.update(variables(self.resolved(result)))


def _only_used(filled: Compound) -> Compound:
    used = slots(filled.constructor)
    args = (arg if index in used else WILDCARD for index, arg in enumerate(filled.args))
    return Compound(filled.constructor, tuple(args))


def _is_obvious(premise: Literal) -> bool:
    """Whether it says that two terms differ which have different constructors."""

    def clash(left: Pattern, right: Pattern) -> bool:
        a, b = opened(left), opened(right)
        if not (isinstance(a, Compound) and isinstance(b, Compound)):
            return False
        if TEMPLATE in a.constructor + b.constructor:
            return False
        return a.constructor != b.constructor or any(map(clash, a.args, b.args))

    return isinstance(premise, Comparison) and premise.operator == "!=" and clash(*premise.args)
