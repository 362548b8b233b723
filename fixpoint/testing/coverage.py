"""Which skeletons and branches have run: a copy of the rules, with a probe in each, tells."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace

from frozendict import frozendict

from fixpoint.engine.externals import Probe
from fixpoint.loading.language import Language
from fixpoint.testing.guards import with_rules
from rules.datalog.safety import MADE
from rules.datalog.syntax import TRIPLE, Atom, Mode, Rule, RuleSet
from rules.patterns import Compound, Const, Pattern
from rules.text.places import Place

_PROBE = f"{MADE}probe"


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
        for relation, siblings in rules.by_relation.items():
            # Such a relation is only the rest of a long rule.
            if len(siblings) == 1 and rules.modes[relation].auxiliary:
                continue
            for rule in siblings:
                number = numbers.setdefault(_part(rule, siblings, language), len(numbers))
                self._sites[id(rule)] = number, _probe_index(rule, siblings, rules)
        self._rules = rules  # An identity is a key only while its object lives.
        self.parts = list(numbers)
        self.ran: set[int] = set()
        self.is_partial = False  # Whether a limit cut a test short.
        self._trail: list[int] | None = None

    @property
    def missed(self) -> list[Part]:
        parts = (part for number, part in enumerate(self.parts) if number not in self.ran)
        return sorted(parts, key=lambda p: (p.place.source.name, p.place.start) if p.place else ())

    def follow(self) -> list[int]:
        """A list that gets the index of each part that runs, until the next call."""
        self._trail = []
        return self._trail

    def probed(self, language: Language, without: Container[int] = ()) -> Language:
        """The language, or one that adds rules to it, as it runs when its parts are counted."""

        def probe(number: int) -> bool:
            self.ran.add(number)
            if self._trail is not None:
                self._trail.append(number)
            return True

        def with_probe(rule: Rule) -> Rule:
            number, index = self._sites.get(id(rule), (None, 0))
            if number is None or number in without:
                return rule
            atom = Atom(_PROBE, (Const(number),))
            return replace(rule, body=(*rule.body[:index], atom, *rule.body[index:]))

        rules = replace(
            language.rules,
            rules=tuple(map(with_probe, language.rules.rules)),
            externals=frozendict({**language.rules.externals, _PROBE: Mode(1, 0)}),
        )
        filters = {**language.filters, _PROBE: Probe(_PROBE, 1, 0, probe)}
        return with_rules(language, rules, filters)


def _part(rule: Rule, siblings: Sequence[Rule], language: Language) -> Part:
    if len(siblings) == 1 or (language.skeletal and rule.head.relation == TRIPLE):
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
    last = rule.body[-1] if rule.body else None
    return len(rule.body) - (isinstance(last, Atom) and last.relation in rules.modes)


def _overlap(a: Pattern, b: Pattern) -> bool:
    if not (isinstance(a, Compound) and isinstance(b, Compound)):
        return True
    return a.constructor == b.constructor and all(map(_overlap, a.args, b.args))
