"""One call of the compiled engine, from start to verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fixpoint.engine.compiled.compiler import CompiledRules
from fixpoint.engine.compiled.forest import Forest
from fixpoint.engine.compiled.machine import Machine, Overlap, Refusal
from fixpoint.engine.compiled.tables import Table, find_cycle
from fixpoint.engine.externals import FilterError
from fixpoint.support.limits import Budget, LimitReached, rare_collections
from rules.keys import Keys
from rules.text.errors import FixpointError


@dataclass(frozen=True)
class Solution:
    """`answers` is complete unless there is a `limit`.

    An answer is the one output of the call, or a tuple of several. With derivations it is a node
    of the `forest`. Without an answer or a limit, the `cycle` of calls says why, or else the
    `refusals` do.
    """

    answers: Sequence[Any]
    forest: Forest
    limit: LimitReached | None = None
    cycle: Sequence[Table] = ()
    refusals: Sequence[Refusal] = ()


def solve(
    compiled: CompiledRules,
    relation: str,
    inputs: tuple[Any, ...],
    budget: Budget,
    derive: bool = False,
) -> Solution:
    # The tables are freed inside, or the collector would first walk through them all.
    with rare_collections(lasting=derive):
        return _solve(compiled, relation, inputs, budget, derive)


def _solve(
    compiled: CompiledRules, relation: str, inputs: tuple[Any, ...], budget: Budget, derive: bool
) -> Solution:
    forking: set[str] = set()
    fault: BaseException | None = None
    doubtful: Solution | None = None
    while True:
        machine = Machine(compiled, budget, derive, forking)
        if fault:
            machine.linker.checked_calls = float("inf")
        if doubtful:
            machine.table_all()
        root = machine.start(relation, inputs)
        try:
            machine.run()
            Keys().token(tuple(answer[2] if derive else answer for answer in root.answers))
        except Overlap as overlap:
            forking.add(overlap.args[0])
        except LimitReached as limit:
            if fault:
                raise FilterError(f"a filter gave a value that cannot be used: {fault}") from fault
            if doubtful and doubtful.refusals:
                return doubtful
            return Solution(root.answers, machine.forest(), limit.with_traceback(None))
        except (FixpointError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            if fault:
                raise
            # Late calls of filters are not checked, so the culprit has to be found again.
            machine.blame()
            fault = error
        else:
            if root.answers:
                return Solution(root.answers, machine.forest())
            cycle = find_cycle(machine.tables.values())
            refusals = machine.refusals or machine.tentative
            solution = Solution((), machine.forest(), None, cycle, refusals)
            if cycle or doubtful or not machine.merged:
                return solution
            # A path may have met itself, on a cycle none of whose calls happened to be tabled.
            doubtful = solution
        finally:
            machine.close()
