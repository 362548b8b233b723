"""Asks Z3 whether some formulas have a common instance. Only its "no" is ever believed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any, NamedTuple

from fixpoint.checker.products import Linearised, is_hard
from fixpoint.support.limits import Budget
from fixpoint.symbolic.formulas import Formula, all_of, free_variables, substitute
from fixpoint.symbolic.integers import Variable
from fixpoint.symbolic.smtlib import Script
from rules.text.scanner import read_integer

# Z3's resource limit for one question, which it counts in its own steps: about two seconds.
QUOTA = 6_000_000
# How often a question with products is asked again, with more lemmas about them.
MAX_LEMMAS = 60
# In the same units: asking at all, each character of a question, and each term that is rewritten.
_OVERHEAD, _PER_CHARACTER, _PER_TERM = 3_000, 4, 15


class Effort(Enum):
    """How far to go with products. After LINEAR, an instance may be wrong about them."""

    LINEAR, LEMMAS, ALL = range(3)


class Answer(NamedTuple):
    """With neither field, Z3 could not tell."""

    impossible: bool = False
    instance: Mapping[Variable, int] | None = None


class Solver:
    """Each question gets a Z3 of its own, so that no answer depends on an earlier question.

    A search, which asks many, may have them `shared`.
    """

    def __init__(self, budget: Budget, shared: bool = False) -> None:
        import z3

        self.budget = budget
        self._context = z3.Context() if shared else None
        self.spent = 0  # In the units of QUOTA.

    def solve(
        self, formulas: Iterable[Formula], quota: int = QUOTA, effort: Effort = Effort.ALL
    ) -> Answer:
        import z3

        facts = [formula for formula in formulas if formula is not True]
        if any(formula is False for formula in facts):
            return Answer(impossible=True)
        context = self._context or z3.Context()
        if not is_hard(facts):
            return self._ask(Script(facts), context, quota)
        weaker, until = Linearised(facts), self.spent + 4 * quota
        for _ in range(MAX_LEMMAS):
            answer = self._ask(Script(weaker.facts), context, quota // 2)
            if answer.instance is None:
                break
            point = dict.fromkeys(free_variables(*facts), 0) | dict(answer.instance)
            if effort is Effort.LINEAR or substitute(all_of(facts), point) is True:
                return Answer(instance=point)
            before = weaker.work
            refined = self.spent < until and weaker.refine(point)
            self.spent += _PER_TERM * (weaker.work - before)
            if not refined:
                break
        if answer.impossible or effort is not Effort.ALL:
            return Answer(impossible=answer.impossible)
        return self._ask(Script(facts), context, quota)

    def _ask(self, script: Script, context: Any, quota: int) -> Answer:
        import z3

        text = "".join(f"(declare-const {name} Int)" for name in script.names.values())
        solver = z3.Then("simplify", "propagate-values", "solve-eqs", "smt", ctx=context).solver()
        self.spent += _PER_CHARACTER * len(script.text)
        solver.from_string(f"{text}(assert {script.text})")
        verdict = self.run(solver, solver.check, quota + 200 * len(script.names))
        if verdict != z3.sat:
            return Answer(impossible=verdict == z3.unsat)
        model = solver.model()
        found = {name.name(): model[name] for name in model.decls() if not name.arity()}
        return Answer(
            instance={
                variable: _integer(found.get(name))
                for variable, name in script.names.items()
                if variable.definition is None
            }
        )

    def run(self, solver: Any, question: Any, quota: int) -> Any:
        """Z3's verdict within a quota, or None. The clock only serves `--timeout`."""
        import z3

        self.budget.spend()
        left = self.budget.limits.timeout - self.budget.seconds
        solver.set(rlimit=quota, timeout=int(min(max(left, 0), 10**6) * 1000) + 50)
        verdict, reason, before = None, "", _work(solver)
        try:
            verdict = question()
        except z3.Z3Exception as error:
            reason = str(error)
        self.spent += _OVERHEAD + min(quota, _work(solver) - before)
        if "keyboard" in reason + solver.reason_unknown():
            raise KeyboardInterrupt
        self.budget.look()
        return verdict


def _work(solver: Any) -> int:
    """What the solver's Z3 has spent so far, on all questions."""
    statistics = solver.statistics()
    return statistics.get_key_value("rlimit count") if "rlimit count" in statistics.keys() else 0  # noqa: SIM118


def _integer(value: Any) -> int:
    return read_integer(value.as_string()) if hasattr(value, "as_long") else 0
