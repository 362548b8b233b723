"""An order of a rule's body in which each literal has the values that it needs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from enum import IntEnum

from frozendict import frozendict

from rules.datalog.flattening import GOAL, is_either
from rules.datalog.safety import known
from rules.datalog.syntax import MADE, Aggregate, Atom, Columns, Comparison, Literal, Mode, Rule
from rules.datalog.templates import Fits
from rules.patterns import WILDCARD, variables
from rules.text.errors import InputError


class Readiness(IntEnum):
    READY = 0
    STANDING_IN = 1  # It can be read, but only over a finite part of an infinite relation.
    UNSAFE = 2


# How ready a call is, and why if it is unsafe.
Verdict = tuple[Readiness, InputError | None]


@dataclass(frozen=True)
class Context:
    """What the rules around a rule say about its literals.

    `finite` names a finite part of some moded relations. It stands in where nothing else in the
    rule binds their inputs. Where values are `plain`, a map that is built equals the one that
    prints like it, so it is built as soon as it can be; elsewhere only if nothing can match it.
    `calls` judges a call of one of the user's relations, with these columns given.
    """

    modes: Mapping[str, Mode]
    finite: Mapping[str, str] = frozendict()
    plain: bool = False
    calls: Callable[[Atom, Columns], Verdict] = lambda atom, columns: (Readiness.READY, None)


@dataclass(frozen=True)
class Turn:
    """The literal at `position` of a body, as it is read, with the columns that are given to it."""

    position: int
    literal: Literal
    given: Columns
    readiness: Readiness


def ordered(rule: Rule, modes: Mapping[str, Mode]) -> Rule:
    """The rule with a body that can be read from left to right. An unsafe rule is refused."""
    return replace(rule, body=tuple(turn.literal for turn in turns(rule, Context(modes))))


def turns(rule: Rule, context: Context, given: Columns = ()) -> list[Turn]:
    """The body in a safe order, when these columns of the head are given."""
    order = _Order(rule, context, variables(*(rule.head.args[i] for i in given)))
    found = [order.next() for _ in rule.body]
    wanted = [arg for i, arg in enumerate(rule.head.args) if i not in given]
    for name in variables(*wanted):
        if name not in order.bound:
            raise _unsafe(_unbound_in_head(rule, name), rule.head, name)
    if not all(known(arg, order.bound) for arg in wanted):
        raise _unsafe("_ in the head has no value", rule.head, "_")
    return found


def _unbound_in_head(rule: Rule, name: str) -> str:
    if is_either(rule.head.relation):
        return f"{name} is used outside this `;`, so each side of it must bind {name}"
    if rule.head.relation == GOAL:
        return f"{name} is asked for, so each side of `;` must bind it; or name it _{name}"
    if MADE in rule.head.relation:
        return f"nothing between the braces binds {name}"
    if not rule.body:
        return f'{name} is in the head, but nothing binds it; for text write "{name}"'
    return f"{name} is in the head, but nothing in the body binds it"


def _unsafe(cause: str, literal: Literal, name: str) -> InputError:
    return InputError(f"unsafe rule: {cause}", literal.place and literal.place.word(name))


class _Order:
    def __init__(self, rule: Rule, context: Context, bound: Iterable[str]) -> None:
        self.context = context
        self.bound = set(bound)
        self.remaining = dict(enumerate(rule.body))
        # The variables such as `_P` that one literal keeps to itself. Under `not` they mean "any".
        uses = Counter(n for part in (rule.head, *rule.body) for n in set(variables(*part.args)))
        self.local = {name for name, number in uses.items() if number == 1 and name[0] == "_"}

    def next(self) -> Turn:
        position, readiness = self.choose()
        literal = self.remaining.pop(position)
        given = _columns(literal, self.bound)
        if isinstance(literal, Fits):
            literal = replace(literal, builds=0 not in given)
        elif isinstance(literal, Atom) and readiness and literal.relation in self.context.finite:
            literal = replace(literal, relation=self.context.finite[literal.relation])
        self.bound.update(variables(*literal.args))
        return Turn(position, literal, given, readiness)

    def choose(self) -> tuple[int, Readiness]:
        """Tests go first, so that they guard what follows. Otherwise the written order holds."""
        remaining, bound = self.remaining, self.bound
        ready = (i for i in remaining if self.readiness(remaining[i], bound) is Readiness.READY)
        if (first := next(ready, None)) is not None:
            tests = (i for i, x in remaining.items() if isinstance(x, (Comparison, Fits)))
            for i in () if self.is_guard(remaining[first]) else tests:
                if self.readiness(remaining[i], bound) is Readiness.READY:
                    return i, Readiness.READY
            return first, Readiness.READY
        buildable = [i for i, literal in remaining.items() if self.can_build(literal, bound)]
        if needed := self.needed(buildable):
            return needed[0], Readiness.READY
        weak = [i for i in remaining if self.readiness(remaining[i], bound) < Readiness.UNSAFE]
        if weak:
            fed = self.fed()
            return min(weak, key=lambda i: i in fed), Readiness.STANDING_IN
        if buildable:
            return buildable[0], Readiness.READY
        raise self.stuck()

    def is_guard(self, literal: Literal) -> bool:
        """Such as `integer(X)` before `X > 5`. A call that may not end is no mere test."""
        return (
            isinstance(literal, Atom)
            and literal.relation not in self.context.finite
            and MADE not in literal.relation
            and self.bound.issuperset(variables(*literal.args))
            and self.context.calls(literal, ())[0] is Readiness.READY
        )

    def can_build(self, literal: Literal, bound: Set[str]) -> bool:
        closed = isinstance(literal, Fits) and not literal.template.is_open
        return closed and all(known(arg, bound) for arg in literal.args[1:])

    def needed(self, buildable: Sequence[int]) -> list[int]:
        """Those of the maps that could be built which some literal is waiting for."""

        def after(built: Iterable[int]) -> set[str]:
            return self.bound.union(variables(*(self.remaining[i].args[0] for i in built)))

        everything = after(buildable)
        for i, literal in self.remaining.items() if buildable else ():
            if i not in buildable and self.readiness(literal, everything) is Readiness.READY:
                needed = list(buildable)
                for spare in reversed(buildable):
                    fewer = [j for j in needed if j != spare]
                    if self.readiness(literal, after(fewer)) is Readiness.READY:
                        needed = fewer
                return needed
        return []

    def readiness(self, literal: Literal, bound: Set[str]) -> Readiness:
        given = _columns(literal, bound)
        closed = all(name in bound or name in self.local for name in variables(*literal.args))
        if isinstance(literal, Comparison):
            ready = len(given) == 2 or (
                bool(given) and (literal.operator == "=" or (literal.operator == "!=" and closed))
            )
        elif isinstance(literal, Fits):
            ready = 0 in given or (self.context.plain and self.can_build(literal, bound))
        elif literal.negated and not closed:
            ready = False
        elif not set(range(self.inputs(literal))).issubset(given):
            standing_in = literal.relation in self.context.finite
            return Readiness.STANDING_IN if standing_in else Readiness.UNSAFE
        else:
            return self.context.calls(literal, given)[0]
        return Readiness.READY if ready else Readiness.UNSAFE

    def inputs(self, atom: Atom) -> int:
        if isinstance(atom, Aggregate):
            return len(atom.args) - 1
        if atom.negated and MADE in atom.relation:
            return len(atom.args)
        mode = self.context.modes.get(atom.relation)
        return mode.inputs if mode else 0

    def fed(self) -> set[int]:
        """The literals with an unbound input that is the output of another."""
        modes = self.context.modes
        calls = {
            i: (literal.args, modes[literal.relation].inputs if literal.relation in modes else 0)
            for i, literal in self.remaining.items()
            if isinstance(literal, Atom)
        }
        outputs = {name for args, n in calls.values() for name in variables(*args[n:])} - self.bound
        return {i for i, (args, n) in calls.items() if outputs.intersection(variables(*args[:n]))}

    def stuck(self) -> InputError:
        literal = next(iter(self.remaining.values()))
        needed, hint = literal.args, ""
        if isinstance(literal, Comparison):
            user = f"`{literal.operator}`"
        elif isinstance(literal, Fits):
            if literal.template.is_open:
                cause = "a map or a list with `...` can be matched, but has no value of its own"
                return InputError(f"unsafe rule: {cause}", literal.place)
            needed, user = needed[1:], "this map or list"
        elif isinstance(literal, Aggregate):
            needed, user = needed[:-1], literal.function
            hint = "; a variable that is also used outside the braces must be bound there"
        elif literal.negated:
            user = "not" if MADE in literal.relation else f"not {literal.relation}"
            hint = '; write _ for "any value"'
        else:
            needed, user = needed[: self.inputs(literal)], literal.relation
        unbound = [name for name in variables(*needed) if name not in self.bound]
        if isinstance(literal, Atom) and set(unbound) <= self.local:
            given = _columns(literal, self.bound)
            has_inputs = set(range(self.inputs(literal))).issubset(given)
            if has_inputs and (refusal := self.context.calls(literal, given)[1]):
                return refusal
        name = min(unbound, key=lambda name: name.startswith("_"), default=WILDCARD.name)
        for i, other in self.remaining.items():
            # The variable may stand for a map, which is the one to blame.
            made = other.args[:1] if isinstance(other, Fits) else ()
            if other is not literal and name in variables(*made):
                self.remaining = {i: other}
                return self.stuck()
        if name == WILDCARD.name or MADE in name:
            return _unsafe(f"{user} needs a value in place of _", literal, "_")
        return _unsafe(
            f"{user} needs a value for {name}, but nothing binds it{hint}", literal, name
        )


def _columns(literal: Literal, bound: Set[str]) -> Columns:
    args = literal.args[:-1] if isinstance(literal, Aggregate) else literal.args
    return tuple(i for i, arg in enumerate(args) if known(arg, bound))
