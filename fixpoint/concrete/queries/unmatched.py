"""Why a goal has no answer: the first of its literals that nothing matches.

Ever longer beginnings of the goal are asked as goals of their own. If the literal that fails is
one of the user's relations, its rules are searched in the same way.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fixpoint.concrete.queries.database import Database, Warnings, own
from fixpoint.concrete.queries.solving import solve
from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget, LimitReached
from rules.datalog.flattening import GOAL, is_fact
from rules.datalog.syntax import MADE, Aggregate, Atom, Literal, Rule
from rules.datalog.templates import Fits
from rules.patterns import Const, Var, variables
from rules.text.errors import InputError, located
from rules.text.notation import show
from rules.text.places import Place

# The search may cost a few times what the query did, and no more.
_EFFORT, _LEAST_STEPS = 8, 200_000
# A longer report would not be read.
_MOST_DEPTH, _MOST_RULES, _WIDTH = 3, 4, 60
# No reader takes a name with a line end in it, unless it is quoted.
_SO_FAR, _ASKED = "\nso far", "\nasked"


@dataclass(frozen=True)
class Unmatched:
    """A literal that had no match, given those that are read before it."""

    message: str
    place: Place | None

    def __str__(self) -> str:
        return located(self.message, self.place)


def unmatched(database: Database, rules: Sequence[Rule], spent: Budget) -> list[Unmatched]:
    """For a goal that was found to have no answer. The goal's own literal comes first."""
    limits = spent.limits
    steps = min(limits.max_steps, _EFFORT * spent.steps + _LEAST_STEPS)
    database.warnings = Warnings()  # What only the search comes upon is no fault of the query.
    found: list[Unmatched] = []
    with Budget(replace(limits, max_steps=steps)) as budget:
        search = _Search(database, [r for r in rules if r.head.relation != GOAL], budget)
        try:
            for goal in [rule for rule in rules if rule.head.relation == GOAL][:_MOST_RULES]:
                found += search.explain(goal.body, [], ())
        except (LimitReached, InputError):
            cause = "the search for the literal that has no match was cut short"
            return found or [Unmatched(cause, None)]
    return found


@dataclass
class _Search:
    database: Database
    rules: list[Rule]
    budget: Budget

    def explain(
        self, body: Sequence[Literal], extra: list[Rule], callers: tuple[str, ...]
    ) -> Iterator[Unmatched]:
        """In a rule of one of the `callers`, the first literal holds what was asked of it."""
        goal = Rule(Atom(GOAL, ()), tuple(body))
        turns = self.database.planner([*self.rules, *extra, goal]).order(goal)
        turns = sorted(turns, key=lambda turn: bool(callers) and turn.position > 0)
        order = [body[turn.position] for turn in turns]
        examples: dict[int, Mapping[str, Any] | None] = {0: {}}

        def fails(position: int) -> bool:
            examples[position + 1] = self.example(order[: position + 1], extra)
            return examples[position + 1] is None

        # The whole of the goal is known to fail, but not the whole of each rule.
        first = bisect_left(range(len(order) - (not callers)), True, key=fails)
        if first == len(order) or order[first].place is None:
            return
        literal, before = order[first], order[:first]
        yield Unmatched(self.message(literal, examples[first] or {}, callers), literal.place)
        if not isinstance(literal, Atom) or literal.negated or len(callers) >= _MOST_DEPTH:
            return
        own_rules = [r for r in self.rules if r.head.relation == literal.relation]
        if literal.relation in callers or isinstance(literal, Aggregate):
            return
        name, given = f"{_ASKED} {len(callers)}", turns[first].given
        asked = Rule(Atom(name, tuple(literal.args[i] for i in given)), tuple(before))
        for rule in [rule for rule in own_rules if not is_fact(rule)][:_MOST_RULES]:
            entry = Atom(name, tuple(rule.head.args[i] for i in given))
            inner = (*callers, literal.relation)
            yield from self.explain((entry, *rule.body), [*extra, asked], inner)

    def example(self, body: Sequence[Literal], extra: list[Rule]) -> Mapping[str, Any] | None:
        """One way in which some literals hold, if there is any."""
        binding = (x for x in body if not (x.negated if isinstance(x, Atom) else x.operator != "="))
        names = [*dict.fromkeys(name for x in binding for name in variables(*x.args))]
        args = tuple(map(Var, names))
        seen: list[tuple[Any, ...]] = []

        def note(*values: Any) -> bool:
            seen.append(values)
            return True

        # A goal without variables stops at its first answer, so a filter takes the values down.
        noting = own(f"note {len(self.database.externals)}")
        self.database.externals[noting] = External("note", len(names), 0, note)
        self.database.offer(noting, noting, len(names))
        so_far = Rule(Atom(_SO_FAR, args), tuple(body))
        goal = Rule(Atom(GOAL, ()), (so_far.head, Atom(noting, args)))
        solution = solve(self.database, [*self.rules, *extra, so_far, goal], self.budget, False)
        if solution.limit and not seen:
            raise solution.limit
        return dict(zip(names, seen[0], strict=True)) if seen else None

    def message(self, literal: Literal, example: Mapping[str, Any], callers: Sequence[str]) -> str:
        assert literal.place is not None
        language = self.database.language
        shown = language.show if language else show
        text = " ".join(literal.place.text.split())
        text = text if len(text) <= _WIDTH else text[: _WIDTH - 1] + "…"
        caller = callers[-1] if callers else ""
        where = "on this side of `;`, " if MADE in caller else caller and f"in a rule of {caller}, "
        parts = [f"{where}`{text}` has no match"]
        names = [name for name in dict.fromkeys(variables(*literal.args)) if name in example]
        values = [
            f"{n} = {shown(example[n], _WIDTH)}" for n in names if n.lstrip("_").isidentifier()
        ]
        if isinstance(literal, Fits) and names and Var(names[0]) == literal.args[0]:
            values = [shown(example[names[0]], _WIDTH)]
        if values:
            parts.append(f"for example, it fails on {', '.join(values)}")
        return "; ".join([*parts, *self.hints(literal)])

    def hints(self, literal: Literal) -> Iterator[str]:
        if isinstance(literal, Fits):
            exact = not literal.template.is_open
        else:
            exact = any(isinstance(a, Const) and isinstance(a.value, Mapping) for a in literal.args)
        if exact and literal.place and "{" in literal.place.text:
            yield "a map matches only if it lists every entry, or ends in `...`"
        if isinstance(literal, Aggregate) and literal.function in ("min", "max"):
            yield f"{literal.function} of nothing has no value"
        elif isinstance(literal, Atom) and not literal.negated:
            facts = self.database.facts.get(literal.relation)
            defined = any(rule.head.relation == literal.relation for rule in self.rules)
            if facts and not facts() and not defined:
                yield f"{literal.relation} has no facts"
            elif literal.relation == "result" and self.database.language and not defined:
                names = [arg.name for arg in literal.args if isinstance(arg, Var)]
                if len(names) == len(literal.args):
                    yield "`fixpoint run` says why a run has no result"
