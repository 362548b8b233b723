"""Relations that are safe only when some arguments are given, such as `fact(N, F)` for a known N.

Each way to call one gets a moded copy, whose inputs are the given columns. The auxiliary
relations of `;`, `not (...)` and aggregates are called in the same way.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from rules.datalog.flattening import GOAL, is_either, is_fact
from rules.datalog.ordering import Context, Readiness, Turn, Verdict, turns
from rules.datalog.syntax import MADE, Atom, Columns, Literal, Mode, Rule
from rules.patterns import Var, variables
from rules.text.errors import InputError

# A relation of n columns can be called in 2**n ways.
MAX_CALLS = 10_000

# A relation, and the columns that are given to it.
Call = tuple[str, Columns]


@dataclass
class Plan:
    """Rules that are safe from left to right, and the modes of the copies among them.

    `originals` gives for each copy its relation, and which of its columns each argument is.
    """

    rules: list[Rule] = field(default_factory=list)
    modes: dict[str, Mode] = field(default_factory=dict)
    originals: dict[str, tuple[str, Columns]] = field(default_factory=dict)


class Planner:
    """Finds which calls are safe. It is a greatest fixpoint: a recursive call is taken to be safe
    until one of the rules that it would run turns out not to be.
    """

    def __init__(self, rules: Sequence[Rule], context: Context) -> None:
        self.context = replace(context, calls=self._readiness)
        self.facts: list[Rule] = []
        self.rules: dict[str, list[Rule]] = {}
        for rule in rules:
            own = self.facts if is_fact(rule) else self.rules.setdefault(rule.head.relation, [])
            own.append(rule)
        self.known: dict[Call, Verdict] = {}
        self.orders: dict[Call, list[list[Turn]]] = {}
        self._readers: dict[Call, dict[Call, None]] = defaultdict(dict)
        self._agenda: dict[Call, None] = {}
        self._current: Call = (GOAL, ())

    def plan(self) -> Plan:
        """An unsafe rule is refused, even if the goal does not use it."""
        named = [relation for relation in self.rules if MADE not in relation]
        for relation in named:
            if self._settle((relation, ())):
                self._check_function(relation)
        roots: list[Call] = [(r, ()) for r in named if not self.is_function(r)]
        if GOAL in self.rules:
            if refusal := self._settle((GOAL, ())):
                raise refusal
            roots.append((GOAL, ()))
        plan = Plan(list(self.facts))
        seen = set(roots)
        for call in roots:  # It grows.
            for rule, order in zip(self.rules[call[0]], self.orders[call], strict=True):
                body = tuple(self._linked(turn) for turn in order)
                plan.rules.append(replace(rule, head=self._copy(rule.head, call[1]), body=body))
                new = dict.fromkeys(c for c in map(self._callee, order) if c and c not in seen)
                seen.update(new)
                roots += new
            if self._is_moded(call):
                plan.rules += self._enter(call, plan)
        return plan

    def order(self, goal: Rule) -> list[Turn]:
        """The order in which the body of the one rule for the goal is read."""
        self.plan()
        return self.orders[goal.head.relation, ()][0]

    def _check_function(self, relation: str) -> None:
        """A head variable that is used nowhere else is a slip, not the input of a function."""
        rules = self.rules[relation]
        trusting = replace(self.context, calls=partial(self._trusting, relation))
        if all(self._is_safe(rule, trusting, _unused(rule)) for rule in rules):
            for rule in rules:
                turns(rule, trusting)
        if refusal := self._settle((relation, tuple(range(len(rules[0].head.args))))):
            raise refusal

    def _trusting(self, relation: str, atom: Atom, given: Columns) -> Verdict:
        """Takes one relation's calls of itself to be safe, so that each rule is judged alone."""
        if atom.relation == relation or atom.relation not in self.rules:
            return Readiness.READY, None
        self._settle((atom.relation, ()))
        self._settle((atom.relation, given))
        return self._readiness(atom, given)

    @staticmethod
    def _is_safe(rule: Rule, context: Context, given: Columns) -> bool:
        try:
            turns(rule, context, given)
        except InputError:
            return False
        return True

    def _settle(self, call: Call) -> InputError | None:
        """Decide a call and all that it makes. The result is why it is unsafe, if it is."""
        self._state(call)
        while self._agenda:
            self._current = current = self._agenda.popitem()[0]
            relation, given = current
            state: Verdict
            try:
                orders = [turns(rule, self.context, given) for rule in self.rules[relation]]
            except InputError as error:
                state = Readiness.UNSAFE, error
            else:
                self.orders[current] = orders
                levels = (turn.readiness for order in orders for turn in order)
                state = max(levels, default=Readiness.READY), None
            if len(self.known) > MAX_CALLS + 2 * len(self.rules):
                cause = f"the rules call their relations in more than {MAX_CALLS:,} ways"
                raise InputError(cause, self.rules[relation][0].place)
            if state[0] > self.known[current][0]:
                self.known[current] = state
                self._agenda |= self._readers[current]
        return self.known[call][1]

    def _state(self, call: Call) -> Verdict:
        if call not in self.known:
            self.known[call] = Readiness.READY, None
            self._agenda[call] = None
        return self.known[call]

    def _readiness(self, atom: Atom, given: Columns) -> Verdict:
        relation = atom.relation
        if relation not in self.rules:
            return Readiness.READY, None
        if MADE not in relation:
            self._readers[relation, ()][self._current] = None
            if self._state((relation, ()))[0] is not Readiness.UNSAFE:
                return Readiness.READY, None
        self._readers[relation, given][self._current] = None
        readiness, refusal = self._state((relation, given))
        if refusal and MADE not in relation and "; it is called" not in refusal.message:
            refusal = _blamed(refusal, atom, given)
        return readiness, refusal

    def is_function(self, relation: str) -> bool:
        named = relation in self.rules and MADE not in relation
        return named and self._settle((relation, ())) is not None

    def _callee(self, turn: Turn) -> Call | None:
        literal = turn.literal
        if not isinstance(literal, Atom) or literal.relation not in self.rules:
            return None
        specialised = MADE in literal.relation or self.is_function(literal.relation)
        return literal.relation, turn.given if specialised else ()

    @staticmethod
    def _is_moded(call: Call) -> bool:
        relation, given = call
        return bool(given) or (MADE in relation and relation != GOAL and not is_either(relation))

    def _copy(self, atom: Atom, given: Columns) -> Atom:
        if not self._is_moded((atom.relation, given)):
            return atom
        args = tuple(atom.args[i] for i in _inputs_first(given, len(atom.args)))
        return replace(atom, relation=f"{atom.relation}{MADE}{list(given)}", args=args)

    def _linked(self, turn: Turn) -> Literal:
        literal, call = turn.literal, self._callee(turn)
        return self._copy(literal, call[1]) if call and isinstance(literal, Atom) else literal

    def _enter(self, call: Call, plan: Plan) -> Iterator[Rule]:
        """Note a copy. It also has the facts of its relation, which keep their own name."""
        relation, given = call
        arity = len(self.rules[relation][0].head.args)
        whole = Atom(relation, tuple(Var(f"{MADE}{i}") for i in range(arity)))
        copy = self._copy(whole, given)
        plan.modes[copy.relation] = Mode(len(given), arity - len(given))
        plan.originals[copy.relation] = relation, _inputs_first(given, arity)
        if MADE not in relation:
            yield Rule(copy, (whole,))


def _inputs_first(given: Columns, arity: int) -> Columns:
    return (*given, *(i for i in range(arity) if i not in given))


def _unused(rule: Rule) -> Columns:
    """The columns of the head that hold a variable which occurs nowhere else in the rule."""
    names = [name for part in (rule.head, *rule.body) for name in variables(*part.args)]
    args = enumerate(rule.head.args)
    return tuple(i for i, arg in args if isinstance(arg, Var) and names.count(arg.name) < 2)


def _blamed(refusal: InputError, atom: Atom, given: Columns) -> InputError:
    """The cause in a function's rule, and the call that left its argument without a value."""
    if atom.place is None or len(given) == len(atom.args):
        return refusal
    call = " ".join(atom.place.text.split())
    return InputError(f"{refusal.message}; it is called as {call} at {atom.place}", refusal.place)
