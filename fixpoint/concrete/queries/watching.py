"""A language's rules, with probes that note the calls, facts and premises that a query needs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from fixpoint.concrete.queries.library import (
    called,
    found,
    fresh_variables,
    premise,
    premise_variables,
    spread,
)
from fixpoint.concrete.queries.needs import Use, constructors, may_match
from fixpoint.engine.compiled.compiler import CompiledRules
from fixpoint.engine.externals import External, Probe
from fixpoint.loading.language import Language
from rules.datalog.magic import named
from rules.datalog.safety import MADE
from rules.datalog.syntax import Atom, Literal, Mode, Rule, RuleSet
from rules.patterns import WILDCARD, Compound, Const, Pattern


class Watched:
    """A run of `compiled` adds rows to `noted`, by relation. `joins` finish the premises.

    `outward` gives a value of the run in the form that the query's patterns have.
    """

    def __init__(
        self, language: Language, uses: Mapping[str, set[Use]], outward: Callable[[Any], Any]
    ) -> None:
        self._outward = outward
        self.noted: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        self.joins: list[Rule] = []
        self._modes = modes = language.rules.modes
        self._filters = dict(language.filters)
        self._uses = dict(uses)
        self._watch_auxiliaries(language.rules)
        rules = [rule for relation in modes for rule in self._noting_calls(relation)]
        rules += [new for rule in language.rules.rules for new in self._noting_facts(rule)]
        externals = {name: Mode(f.inputs, f.outputs) for name, f in self._filters.items()}
        self.compiled = CompiledRules(RuleSet(tuple(rules), modes, externals), self._filters)

    def _watch_auxiliaries(self, rules: RuleSet) -> None:
        """The premises of an auxiliary relation are its caller's too."""
        pending = [name for name in self._modes if found(premise(name)) in self._uses]
        while pending:
            relation = pending.pop()
            for rule in rules.by_relation[relation]:
                for call in self._calls(rule) if self._fits(rule, found(premise(relation))) else ():
                    inner = found(premise(call.relation))
                    if self._modes[call.relation].auxiliary and self._uses.get(inner) != {None}:
                        self._uses[inner] = {None}
                        pending.append(call.relation)

    def _calls(self, rule: Rule) -> list[Atom]:
        return [a for a in rule.body if isinstance(a, Atom) and a.relation in self._modes]

    def _programs(self, relation: str, *watched: str) -> list[Pattern]:
        """What the program must match, in the facts that are needed of some watched relations."""
        index = self._modes[relation].program
        uses = [use for name in watched for use in self._uses.get(name, ())]
        return [WILDCARD if use is None or index is None else use[index] for use in uses]

    def _fits(self, rule: Rule, watched: str) -> bool:
        index = self._modes[rule.head.relation].program
        heads = constructors(self._programs(rule.head.relation, watched))
        if heads and index is not None and isinstance(own := rule.head.args[index], Compound):
            return (own.constructor, len(own.args)) in heads
        return heads != []

    def _wanted(self, patterns: Sequence[Pattern], program: Pattern) -> Atom:
        """A plain filter, so a hot unit asks it once for its piece of program."""
        name = f"{MADE}wanted {len(self._filters)}"

        def wanted(term: Any) -> bool:
            return any(may_match(pattern, self._outward(term)) for pattern in patterns)

        self._filters[name] = External(name, 1, 0, wanted)
        return Atom(name, (program,))

    def _probe(self, relation: str, args: tuple[Pattern, ...], holds: bool = True) -> Atom:
        add = self.noted[relation].append

        def note(*row: Any) -> bool:
            add(row)
            return holds

        self._filters[relation] = Probe(relation, len(args), 0, note)
        return Atom(relation, args)

    def _noting_calls(self, relation: str) -> Iterator[Rule]:
        """Rules that are tried beside the language's own. Each notes the call, and refuses."""
        mode, patterns = self._modes[relation], self._programs(relation, called(relation))
        inputs: list[Pattern] = [*fresh_variables("in", mode.inputs)]
        never = (Const(False),) * mode.outputs
        heads = constructors(patterns)
        for head in [None] if heads is None else heads:
            tests = []
            if head and mode.program is not None:
                inputs[mode.program] = Compound(head[0], fresh_variables("part", head[1]))
                tests = [self._wanted(patterns, inputs[mode.program])]
            note = self._probe(called(relation), tuple(inputs), holds=False)
            yield Rule(Atom(relation, (*inputs, *never)), (*tests, note))

    def _noting_facts(self, rule: Rule) -> Iterator[Rule]:
        """A rule that notes its fact and its premises when it ends."""
        relation = rule.head.relation
        watched = [w for w in (found(relation), found(premise(relation))) if self._fits(rule, w)]
        if not watched:
            yield rule
            return
        body = [named(x) if x in self._calls(rule) else x for x in rule.body]
        rule = replace(rule, head=named(rule.head), body=tuple(body))
        if found(relation) in watched:
            body.append(self._probe(found(relation), rule.head.args))
        if found(premise(relation)) in watched:
            body += (self._noting_premise(rule.head, call) for call in self._calls(rule))
        patterns, index = self._programs(relation, *watched), self._modes[relation].program
        tests: list[Literal] = []
        if index is not None and constructors(patterns) is not None:
            # For all other terms the rule stays as it is, and its last call stays a tail call.
            tests.append(wanted := self._wanted(patterns, rule.head.args[index]))
            yield replace(rule, body=(replace(wanted, negated=True), *rule.body))
        yield replace(rule, body=(*tests, *body))

    def _noting_premise(self, head: Atom, call: Atom) -> Atom:
        premises = found(premise(head.relation))
        if not self._modes[call.relation].auxiliary:
            return self._probe(premises, (*head.args, *spread(self._modes, call)))
        link = f"{MADE}link {len(self.joins)}"
        outer, inner = (
            fresh_variables("outer", len(head.args)),
            fresh_variables("inner", len(call.args)),
        )
        above = premise_variables(self._modes)
        through = Atom(found(premise(call.relation)), (*inner, *above))
        self.joins.append(
            Rule(Atom(premises, (*outer, *above)), (Atom(link, (*outer, *inner)), through))
        )
        return self._probe(link, (*head.args, *call.args))
