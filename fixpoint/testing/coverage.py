"""Which skeletons and branches have run: a copy of the rules, with a probe in each, tells."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Hashable, Mapping, Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Any

from frozendict import frozendict

from fixpoint.engine.externals import Probe
from fixpoint.loading.language import Language
from fixpoint.loading.skel.language import SkelLanguage
from fixpoint.testing.guards import with_rules
from rules.datalog.safety import MADE
from rules.datalog.syntax import TRIPLE, Atom, Mode, Rule, RuleSet
from rules.patterns import Compound, Const, Pattern
from rules.skel.values import is_tuple
from rules.terms import Term
from rules.text.places import Place

_STARTS, _GIVES = f"{MADE}starts", f"{MADE}gives"

# The index of a part, with None as it starts, and with the kind of its result as it ends.
Event = tuple[int, Hashable]


@dataclass(frozen=True)
class Part:
    """A skeleton, or a case or a branch of one. In a Skel file, values stand for skeletons."""

    skeleton: str
    branch: str
    place: Place | None = field(repr=False)

    @property
    def name(self) -> str:
        return f"{self.skeleton}, {self.branch}" if self.branch else self.skeleton


class Coverage:
    """`ran` holds the indices, in `parts`, of those that the probed languages have run."""

    def __init__(self, language: Language) -> None:
        numbers: dict[Part, int] = {}
        self._sites: dict[int, tuple[int, int]] = {}  # For a rule, its part and its probe's index.
        rules = language.rules
        for siblings in rules.by_relation.values():
            for rule in siblings:
                if part := _part(rule, siblings, language):
                    number = numbers.setdefault(part, len(numbers))
                    self._sites[id(rule)] = number, _probe_index(rule, siblings, rules)
        self._rules = rules  # An identity is a key only while its object lives.
        self.parts = list(numbers)
        self.ran: set[int] = set()
        self.is_partial = False  # Whether a limit cut a test short.

    @property
    def missed(self) -> list[Part]:
        parts = (part for number, part in enumerate(self.parts) if number not in self.ran)
        return sorted(parts, key=lambda p: (p.place.source.name, p.place.start) if p.place else ())

    def frontier(self) -> list[int]:
        """The parts that have run, and that hold or stand beside a branch that has not."""
        near = (self._neighbours[n] for n in range(len(self.parts)) if n not in self.ran)
        return sorted(self.ran.intersection(chain.from_iterable(near)))

    @cached_property
    def _neighbours(self) -> Mapping[int, set[int]]:
        rules, found = self._rules, defaultdict[int, set[int]](set)
        for rule in rules.rules:
            for call in rule.body:
                if isinstance(call, Atom) and rules.modes.get(call.relation, Mode(0, 0)).auxiliary:
                    branches = rules.by_relation[call.relation]
                    sites = (self._sites.get(id(each)) for each in (rule, *branches))
                    group = {site[0] for site in sites if site}
                    for branch in filter(None, (self._sites.get(id(b)) for b in branches)):
                        found[branch[0]] |= group
        return found

    def probed(
        self, language: Language, without: Container[int] = (), trail: list[Event] | None = None
    ) -> Language:
        """The language, or one that adds rules to it, as it runs when its parts are counted.

        `trail` gets the events of its runs.
        """

        def starts(number: int) -> bool:
            self.ran.add(number)
            if trail is not None:
                trail.append((number, None))
            return True

        def gives(number: int, result: Any) -> bool:
            assert trail is not None
            trail.append((number, _kind(result, 1)))
            return True

        def with_probes(rule: Rule) -> Rule:
            number, index = self._sites.get(id(rule), (None, 0))
            if number is None or number in without:
                return rule
            body = [*rule.body[:index], Atom(_STARTS, (Const(number),)), *rule.body[index:]]
            if trail is not None and not _ends_in_call(rule, language.rules):
                body.append(Atom(_GIVES, (Const(number), rule.head.args[-1])))
            return replace(rule, body=tuple(body))

        probes = Probe(_STARTS, 1, 0, starts), Probe(_GIVES, 2, 0, gives)
        modes = {probe.name: Mode(probe.inputs, 0) for probe in probes}
        rules = replace(
            language.rules,
            rules=tuple(map(with_probes, language.rules.rules)),
            externals=frozendict({**language.rules.externals, **modes}),
        )
        return with_rules(language, rules, {**language.filters, **{p.name: p for p in probes}})


def _kind(value: Any, depth: int) -> Hashable:
    """A rough likeness of a value, of which a language has few."""
    kind = type(value)
    if kind is bool or kind is int:
        return kind.__name__, value < 0, value > 0, value > 7
    if kind is Term and not is_tuple(value):
        return str(value.constructor)
    if depth and (kind is Term or isinstance(value, tuple)):
        return tuple(_kind(part, depth - 1) for part in getattr(value, "args", value)[:3])
    return kind.__name__, isinstance(value, Sized) and min(len(value), 2)


def _part(rule: Rule, siblings: Sequence[Rule], language: Language) -> Part | None:
    """None for a rule that nobody wrote: the rest of a long one, or a partial application."""
    relation = rule.head.relation
    if isinstance(language, SkelLanguage) and relation == language.checked.unit.apply:
        closure = getattr(rule.head.args[0], "constructor", "")
        place = language.checked.unit.closures.get(closure)
        if not isinstance(place, Place):
            return None
        siblings = [other for other in siblings if _overlap(other.head.args[0], rule.head.args[0])]
        if len(siblings) == 1:
            return Part(rule.name, f"function at line {place.line}", place)
    if len(siblings) == 1 and language.rules.modes[relation].auxiliary:
        return None
    if len(siblings) == 1 or (language.skeletal and relation == TRIPLE):
        return Part(rule.name, "", rule.place)
    if rule.place and any(other.place != rule.place for other in siblings):
        return Part(rule.name, f"case `{' '.join(rule.place.text.split())[:60]}`", rule.place)
    number = next(n for n, other in enumerate(siblings, 1) if other is rule)
    places = (literal.place for literal in rule.body if literal.place)
    return Part(rule.name, f"branch {number}", next(places, rule.place))


def _probe_index(rule: Rule, siblings: Sequence[Rule], rules: RuleSet) -> int:
    """A rule that its head chooses has run once it starts. Any other may yet be turned down by
    each literal, so it has run when it ends, or hands over to its last call.
    """
    inputs = rule.head.args[: rules.modes[rule.head.relation].inputs]
    if not any(all(map(_overlap, inputs, s.head.args)) for s in siblings if s is not rule):
        return 0
    return len(rule.body) - _ends_in_call(rule, rules)


def _ends_in_call(rule: Rule, rules: RuleSet) -> bool:
    return any(isinstance(last, Atom) and last.relation in rules.modes for last in rule.body[-1:])


def _overlap(a: Pattern, b: Pattern) -> bool:
    if not (isinstance(a, Compound) and isinstance(b, Compound)):
        return True
    return a.constructor == b.constructor and all(map(_overlap, a.args, b.args))
