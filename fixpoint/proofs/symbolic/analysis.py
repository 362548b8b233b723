"""`analyze` in the domain `symbolic`: a goal is inferred with its proof, and then checked."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any

from fixpoint.checker.induction import Meanings, is_equation
from fixpoint.checker.result_patterns import ANYTHING
from fixpoint.checker.symbolic_triples import Plan, unfold, with_result
from fixpoint.loading.language import Program, frozen
from fixpoint.loading.unknowns import Unknowns
from fixpoint.proofs.analysis import Analyser, Analysis, Annotation, Method, Unsuited
from fixpoint.proofs.proof import Remark
from fixpoint.proofs.symbolic import SYMBOLIC
from fixpoint.proofs.symbolic.attempts import (
    Attempt,
    assertion_question,
    goal_question,
    obligations,
)
from fixpoint.proofs.symbolic.certificates import Entry, certificate, certified
from fixpoint.proofs.symbolic.explanations import fault_lines, losses, stuck_line, stuck_remark
from fixpoint.proofs.symbolic.files import Candidate, make_candidate
from fixpoint.proofs.symbolic.findings import callees, invariants, summaries
from fixpoint.proofs.symbolic.notation import Side, check_result, own_names, read_side
from fixpoint.proofs.symbolic.printing import Printer
from fixpoint.proofs.symbolic.results import Results
from fixpoint.search.counterexamples.search import Claim, Counterexample, Search, Suspect
from fixpoint.search.symbolic.kinds import is_simple, reads_well
from fixpoint.search.symbolic.refutation import DEPTHS
from fixpoint.search.symbolic.shortening import irredundant
from fixpoint.support.limits import Budget
from fixpoint.symbolic.clauses import Clause
from fixpoint.symbolic.formulas import all_of
from fixpoint.symbolic.integers import Variable
from fixpoint.symbolic.paths import Path
from rules.terms import same
from rules.text.errors import InputError
from rules.text.files import source_of
from rules.text.notation import show
from rules.text.places import Place
from rules.text.scanner import NAME

# The steps that it gets once another domain has given a result. Its own searches end sooner.
QUOTA = 50_000_000
# For a side question, of which a sixth is spent: a few seconds of unfolding.
BRIEF_QUOTA = 120_000
# With no assertion to prove, the result is sharpened until Z3 has done this much.
RESULT_QUOTA = 8_000_000


def _place(text: str, name: str) -> Place:
    return source_of(text, name).at(0, len(text))


def start_candidate(program: Program, state: Any) -> Candidate:
    """The triple that claims nothing of a program's results, from some start states."""
    language = program.language
    text = state if state is None or isinstance(state, str) else show(frozen(state))
    if text is None and "not evaluated" in (remark := language.remark(program.term)):
        raise InputError(f"a state is needed, with --state; {remark}", program.term.place)
    side = None if text is None else read_side(_place(text, "--state"), language)
    names = dict.fromkeys(name.name for name in side.variables()) if side else {}
    variables = {name: Variable(name) for name in names}
    term, source = program.term, program.source
    literals = variables.keys() - own_names(side) if side else ()
    if source and any(word in literals for word in re.findall(NAME, source.text)):
        term = language.parse(source, None, Unknowns({n: variables[n].value for n in literals}))
    anything = Side(ANYTHING, None, _place("_", "the result"))
    if text is None:
        empty = language.module.get("EMPTY_STATE", {})
        text = show(frozen(empty)) if language.skeletal else "()"
    texts = " ".join(text.split()), "$t", "_"
    return make_candidate(language, variables, side, term, anything, texts, side and side.place)


class SymbolicAnalyser(Analyser):
    domain, gives_way = SYMBOLIC, False

    def __init__(self, program: Program, state: Any, method: Method) -> None:
        if method.hints is not None:
            raise Unsuited("the domain symbolic takes no --hints: give candidates to `prove`")
        try:
            self.candidate = start_candidate(program, state)
        except InputError as error:
            raise Unsuited(error.message, error.place) from error
        self.program, self.method = program, method

    @property
    def quota(self) -> int:
        return BRIEF_QUOTA if self.method.brief else QUOTA

    def analyse(self, budget: Budget) -> Analysis:
        return SymbolicAnalysis(self.program, self.candidate, budget, self.method.brief)

    def search(self, wanted: Collection[Hashable], budget: Budget) -> Search:
        """Among the inputs that a program draws, where its start state is the only one."""
        language, term = self.program.language, self.program.term
        call = language.module.call

        def admits(state: Any) -> bool:
            opened = [call("with_inputs", each, None) for each in (state, language.state())]
            return self._draws and same(*opened)

        claim = Claim(language, term, admits, lambda _, result: call("violated", result))
        return Search(claim, budget, wanted, samples=lambda: iter([language.state()]))

    @property
    def _draws(self) -> bool:
        module = self.program.language.module
        return self.candidate.triple.state is None and module.get("with_inputs") is not None

    def suspects(self, search: Search) -> Iterator[Any]:
        return super().suspects(search) if self._draws else iter(())


class SymbolicAnalysis(Analysis):
    domain = SYMBOLIC
    _shown: Meanings | None = None

    def __init__(self, program: Program, candidate: Candidate, budget: Budget, brief: bool) -> None:
        self.program, self.candidate, triple = program, candidate, candidate.triple
        labels = triple.language.module.call("assertions", triple.term, default={})
        self._questions = {label: assertion_question(triple, label) for label in labels}
        # The goal claims nothing yet, but it is not proved while a filter may raise.
        questions = [goal_question(triple), *self._questions.values()]
        attempt = Attempt(unfold(triple, Plan(), budget), questions, budget)
        attempt = attempt.glance() if brief else attempt.infer()
        self._brief = brief
        if not attempt.proved:
            clause = next(c for c in attempt.open if c.purpose in ("raises", "unfollowed"))
            raise Unsuited(
                "\n".join(fault_lines(clause)), clause.term.place if clause.term else None
            )
        self.attempt = attempt
        self._certify(attempt, budget, brief)
        if brief:
            return
        stuck_at, stuck_run = self._stuck = attempt.stuck(infer=True)
        self.summaries = [
            *summaries(self.printer, self.checked.meanings),
            *(() if labels else callees(self.printer)),
            stuck_line(stuck_at, stuck_run, triple),
        ]
        self.warnings = (
            [*losses(attempt.unfolded)] if self.result == "_" or attempt.undecided else []
        )
        if stuck_run and attempt.is_vacuous():
            self.warnings.append("No run gives a result: each one gets stuck.")

    def _certify(self, attempt: Attempt, budget: Budget, brief: bool) -> None:
        """The most that the checker accepts of the result and the assertions."""
        unfolded, inference, proved = attempt.unfolded, attempt.inference, attempt.proved[1:]
        for text in ["_"] if brief else self._results(attempt):
            with suppress(InputError):
                side = read_side(_place(text, "the result"), unfolded.triple.language)
                check_result(side, unfolded.triple.variables)
                triple = replace(unfolded.triple, result=side.pattern, postcondition=side.condition)
                whole = with_result(unfolded, triple)
                clauses = obligations(whole, [goal_question(triple), *proved])
                if inference.unproved(whole.of("goal")):
                    continue
                checked = certified(
                    whole, inference, clauses, budget, self._telling(attempt), not brief
                )
                failed = [clause for clause, _ in checked.failures]
                if not any(clause.purpose != "assertion" for clause in failed):
                    break
        else:
            raise Unsuited("the checker does not accept what was inferred")
        self.result, self.checked, self.printer = text, checked, Printer(whole)
        self.triples = 1 + sum(map(bool, checked.meanings.values()))
        self._proved = {
            label
            for label, question in self._questions.items()
            if question in proved and not any(map(question.wanted, failed))
        }

    def _results(self, attempt: Attempt) -> Iterable[str]:
        unfolded, inference = attempt.unfolded, attempt.inference
        ways = unfolded.results
        if len(ways) > 1:
            ends = inference.unproved([Clause(Path(path), False) for path, _ in ways])
            possible = {end.path.parent for end in ends}
            ways = [way for way in ways if way[0] in possible]
        if not ways:
            if not self._questions and unfolded.relations:
                inference.bound()
            return ["_"]
        results = Results(unfolded, ways)
        inference.extend(results.clauses)
        if self._questions:  # The assertions are what was asked, so the result gets one look.
            inference.glance(results.relation)
        elif unfolded.relations or results.shape.holes:
            inference.sample()
            recursive = any(relation.role == "summary" for relation in unfolded.relations)
            for stage in inference.stages(lambda: ()):
                if stage == "products":
                    inference.glance(results.relation)
                if results.is_determined(inference) and not (recursive and stage == "linear"):
                    break
                if inference.induction.solver.spent > RESULT_QUOTA:
                    break
        return results.texts(inference)

    def _telling(self, attempt: Attempt) -> Meanings:
        """What is worth reading, whether or not the result needs it."""
        if self._questions:
            return {}
        inference, found = attempt.inference, {}
        for relation in attempt.unfolded.relations:
            formulas = [f for f in inference.meanings[relation] if reads_well(f)]
            if relation.role == "summary":
                known = all_of(inference.meanings[relation.entry]) if relation.entry else True
                found[relation] = irredundant(
                    inference.induction, [*filter(is_equation, formulas)], known
                )[:4]
            elif relation.role == "invariant":
                found[relation] = irredundant(
                    inference.induction, [f for f in formulas if is_simple(f)], True
                )[:4]
        return found

    def proved(self, labels: Collection[Hashable]) -> set[Hashable]:
        return self._proved.intersection(labels)

    def certificate(self) -> str:
        labels = [label for label in self._questions if label in self._proved]
        state = self.candidate.texts[0]
        return certificate(
            [Entry(self.printer.unfolded, state, self.result, self.checked.meanings, labels)]
        )

    def suspects(self, search: Search) -> Iterable[Any]:
        call = self.program.language.module.call
        if self._brief:
            self.attempt.refute(DEPTHS[:2], [self._questions[label] for label in search.wanted])
        for label, question in self._questions.items():
            if (run := question.witness) and label in search.wanted:
                yield Suspect(run.start, run.term)  # The search shrinks it, if it admits it.
            if run and label in search.wanted:
                result = next(r for r in run.outcome.results if label in call("violated", r))
                search.found[label] = Counterexample(run.start, run.term, result)
                search.wanted.remove(label)

    def states(self) -> Iterator[Annotation]:
        return invariants(self.printer, self._shown or self.attempt.inference.meanings)

    def shortened(self, proved: Collection[Hashable]) -> Analysis | None:
        short, full = copy(self), self.attempt.inference.meanings
        short._shown = {
            r: self.checked.meanings.get(r, ()) for r in self.printer.unfolded.relations
        }
        loops = [relation for relation in short._shown if relation.role == "invariant"]
        return short if any(len(short._shown[r]) < len(full[r]) for r in loops) else None

    def stuck(self) -> Sequence[Remark]:
        return [stuck_remark(*self._stuck, self.printer.language)] if self._stuck[0] else []
