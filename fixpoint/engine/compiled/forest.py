"""The derivations of a run, and its set of triples.

Each answer comes as a node. A rule that ends in a tail call leaves a frame, a continuation that
makes its node from the callee's. `tasks` has the layout of both.

Where paths meet in a loop, every iteration has every later answer. The machine concludes each
answer along one path only, and notes the tail calls that it tabled. The other nodes are shared:
the callee's answers are handed up as a set, and a node is put together when it is read.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import filterfalse, islice, repeat
from typing import Any

from fixpoint.engine.compiled.tasks import ANSWER, FRAME_INPUTS, FRAME_RULE, REST, RESUME, Node
from fixpoint.support.limits import Budget
from rules.datalog.syntax import RuleSet
from rules.keys import Keys

TailCall = tuple[str, tuple[Any, ...], Any]  # The relation, the inputs and the frame.
# One call's answers, by token: a node, or the link that brought the answer.
_Answers = dict[Any, Any]


def _concluder(log: Callable[[Node], None]) -> Callable[[Any, Any], Any]:
    def conclude(last: Node, frame: Any) -> Any:
        _, then, inputs, premises, rule = frame
        log(node := (rule, inputs, last[ANSWER], (*premises, last)))
        return then[RESUME], node, then

    return conclude


@dataclass(slots=True, eq=False)
class _Link:
    """The `frames`, innermost first, make each answer of the callee one of the caller."""

    frames: list[Any]
    callee: _Answers
    caller: _Answers
    handed: int = 0
    queued: bool = True


class _Calls:
    """Calls by their last input and then by their first: a run has few terms and many states."""

    def __init__(self) -> None:
        self.token = Keys().token
        self._groups: dict[tuple[str, Any], dict[Any, Any]] = defaultdict(dict)
        self.by_identity: dict[str, dict[int, dict[Any, Any]]] = defaultdict(dict)

    def group(self, relation: str, last: Any) -> dict[Any, Any]:
        known = self.by_identity[relation]
        group = known.get(id(last))
        if group is None:
            group = known[id(last)] = self._groups[relation, self.token(last)]
        return group

    def answers(self, relation: str, inputs: tuple[Any, ...]) -> _Answers:
        first, last = inputs if len(inputs) == 2 else (inputs, None)
        answers: _Answers = self.group(relation, last).setdefault(self.token(first), {})
        return answers


class Forest:
    """Every node that a run made, and each frame that waited on a table with an owner."""

    def __init__(self, rules: RuleSet, forking: Collection[str]) -> None:
        self.rules, self._forking = rules, forking
        self.nodes: list[Node] = []
        self.tail_calls: list[TailCall] = []
        self.conclude = _concluder(self.nodes.append)

    @property
    def forked(self) -> bool:
        """If not, each call has one answer at most."""
        return bool(self._forking)

    def triples(self, budget: Budget) -> list[Any]:
        """An entry for each triple, premises first. `node_of` reads one."""
        calls = _Calls()
        links = [*self._links(calls)] if self.forked else []
        entries = self._distinct(calls)
        for link, tokens in _hand_up(links):
            budget.spend(0)
            if not self._is_auxiliary(link.frames[-1]):
                entries += zip(repeat(link.caller), tokens)
        return entries

    def _is_auxiliary(self, frame: Any) -> bool:
        return self.rules.modes[frame[FRAME_RULE].head.relation].auxiliary

    def _links(self, calls: _Calls) -> Iterator[_Link]:
        passed: set[int] = set()
        for relation, inputs, frame in self.tail_calls:
            callee, conclude, frames = calls.answers(relation, inputs), self.conclude, []
            while frame[RESUME] is conclude:
                frames.append(frame)
                if frame[REST][RESUME] is not conclude or not self._is_auxiliary(frame):
                    caller = calls.answers(frame[FRAME_RULE].head.relation, frame[FRAME_INPUTS])
                    yield _Link(frames, callee, caller)
                    if id(frame) in passed:
                        break
                    passed.add(id(frame))
                    callee, frames = caller, []
                frame = frame[REST]

    def _distinct(self, calls: _Calls) -> list[Any]:
        """The first node of each triple. Auxiliary nodes are noted only if a link needs them."""
        token, forked, modes = calls.token, self.forked, self.rules.modes
        wanted = {
            id(rule): (calls.by_identity[name], modes[name].auxiliary)
            for rule in self.rules.rules
            if not modes[name := rule.head.relation].auxiliary or name in calls.by_identity
        }
        firsts = []
        state = key = object()
        for node in self.nodes:
            rule, inputs, answer, _ = node
            if (about := wanted.get(id(rule))) is None:
                continue
            first, last = inputs if len(inputs) == 2 else (inputs, None)
            if first is not state:
                state, key = first, token(first)
            group = about[0].get(id(last)) or calls.group(rule.head.relation, last)
            if forked:
                earliest = group.setdefault(key, {}).setdefault(token(answer), node)
            else:
                earliest = group.setdefault(key, node)
            if earliest is node and not about[1]:
                firsts.append(node)
        return firsts


def _hand_up(links: list[_Link]) -> Iterator[tuple[_Link, list[Any]]]:
    """Each link with the answers that it is first to bring. Late calls go first, in bulk."""
    onward: dict[int, list[int]] = defaultdict(list)
    for number, link in enumerate(links):
        onward[id(link.callee)].append(number)
    queue = [*range(1 - len(links), 1)] if links else []
    while queue:
        link = links[-heappop(queue)]
        callee, caller = link.callee, link.caller
        unseen = islice(reversed(callee), len(callee) - link.handed)
        link.handed, link.queued = len(callee), False
        if new := [*filterfalse(caller.__contains__, unseen)]:
            caller.update(zip(new, repeat(link)))
            yield link, new
            for number in onward.get(id(caller), ()):
                if not links[number].queued:
                    links[number].queued = True
                    heappush(queue, -number)


def node_of(entry: Any) -> Any:
    if len(entry) != 2:
        return entry
    answers, token = entry
    path = []
    while type(found := answers[token]) is _Link:
        path.append(found)
        answers = found.callee
    for link in reversed(path):
        for _, _, inputs, premises, rule in link.frames:
            found = rule, inputs, found[ANSWER], (*premises, found)
        link.caller[token] = found
    return found
