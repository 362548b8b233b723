"""The Horn clauses of symbolic triples: to read, and as SMT-LIB for other solvers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from fixpoint.proofs.symbolic.explanations import losses, stuck_remark
from fixpoint.proofs.symbolic.printing import Printer, show_expression, show_formula
from fixpoint.proofs.symbolic.problems import Problem
from fixpoint.search.symbolic.horn import horn_text
from fixpoint.search.symbolic.kinds import without_weaker
from fixpoint.symbolic.clauses import Clause, Relation
from fixpoint.symbolic.formulas import (
    Comparison,
    Formula,
    Holds,
    Junction,
    bottom_up,
    children,
    conjuncts,
)
from fixpoint.symbolic.integers import Polynomial, Variable
from rules.text.notation import show

_STEMS = {"invariant": "loop", "entry": "call", "summary": "return", "folded": "folded"}
_DEFINITIONS = {"+": "{}", "//": "floor({} / {})", "%": "{} mod {}", "/": "truncate({} / {})"}
# A longer formula is named where it is shared or nested, so that the text is linear in the clauses.
_LINE, _INLINE = 100, 400


def _relation_names(problems: Sequence[Problem]) -> dict[Relation, str]:
    counts, names = Counter[str](), {}
    for relation in (r for problem in problems for r in problem.unfolded.relations):
        counts[stem := _STEMS[relation.role]] += 1
        names[relation] = f"{stem}{counts[stem]}"
    return names


def _legend(problem: Problem, names: dict[Relation, str]) -> Iterator[str]:
    printer = Printer(problem.unfolded, problem.name)
    yield problem.title
    for relation in problem.unfolded.relations:
        own = printer.names(relation)
        parameters = ", ".join(own[parameter] for parameter in relation.parameters)
        yield f"{names[relation]}({parameters}): {printer.line(relation, None)}"
    yield from losses(problem.unfolded)


def _comment(mark: str, lines: Iterable[str]) -> list[str]:
    """Each stays on one line, whatever a user's text holds."""
    return [" ".join([mark, *line.split()]) for line in lines]


def as_smtlib(problems: Sequence[Problem]) -> str:
    names = _relation_names(problems)
    about = [line for problem in problems for line in _legend(problem, names)]
    about.append("sat: the relations have meanings under which every clause holds.")
    clauses = [c for p in problems for c in (*p.unfolded.of("flow"), *p.queries)]
    lines = [*_comment(";", about), "(set-logic HORN)", horn_text(clauses, names), "(check-sat)"]
    return "\n".join(filter(None, lines))


def as_text(problems: Sequence[Problem]) -> tuple[str, list[tuple[str, str]]]:
    """The whole text, and each clause with its purpose."""
    names, paragraphs, listed = _relation_names(problems), list[str](), list[tuple[str, str]]()
    for problem in problems:
        unfolded, printer = problem.unfolded, Printer(problem.unfolded, problem.name)
        results = [Clause(path, True, "result", value) for path, value in unfolded.results]
        clauses = [*unfolded.of("flow"), *results, *problem.queries, *unfolded.of("stuck")]
        own = [(clause.purpose, _Writer(printer, names, clause).text()) for clause in clauses]
        paragraphs += ["\n".join(_comment("%", _legend(problem, names)))]
        paragraphs += filter(None, ["\n".join(dict.fromkeys(text for _, text in own))])
        listed += dict.fromkeys(own)
    return "\n\n".join(paragraphs), listed


def _tightest(facts: Sequence[Formula]) -> list[Formula]:
    """Without the bounds that another bound of the same polynomial implies."""
    kept = {*without_weaker([fact for fact in facts if type(fact) is Comparison])}
    return [fact for fact in facts if type(fact) is not Comparison or fact in kept]


class _Writer:
    """Of one clause, whose variables each get a name of their own."""

    def __init__(self, printer: Printer, relations: dict[Relation, str], clause: Clause) -> None:
        self.printer, self.relations, self.clause = printer, relations, clause
        self.facts = _tightest([part for fact in clause.path.facts() for part in conjuncts(fact)])
        inside = printer.text.inside(clause.about) if clause.purpose == "result" else ()
        roots = [*self.facts, clause.head, *(p for p in inside if type(p) is Polynomial)]
        self.nodes = [*bottom_up(roots)]
        self.uses = Counter(part for node in self.nodes for part in children(node))
        self.names, self.texts = dict(printer.given), dict[Any, str]()
        taken, counts = {*self.names.values()}, Counter[str]()
        # A variable with no name of its own is called after a parameter that it is passed for.
        passed = {
            arg.variable: parameter.name
            for node in reversed(self.nodes)
            if type(node) is Holds
            for parameter, arg in zip(node.relation.parameters, node.args, strict=True)
            if type(arg) is Polynomial
        }
        for node in self.nodes:
            if type(node) is Variable and node not in self.names:
                stem = node.name if node.name[:1].isupper() else passed.get(node) or node.name
                name = stem = stem[:1].upper() + stem[1:] or "V"
                while name in taken:
                    counts[stem] += 1
                    name = f"{stem.rstrip(chr(39))}{counts[stem]}"
                taken.add(name)
                self.names[node] = name

    def text(self) -> str:
        definitions, named = [], list[str]()
        for node in self.nodes:
            if type(node) is Variable and node.definition:
                operation, *sides = node.definition
                texts = [show_expression(side, self.names) for side in sides]
                texts = [f"({t})" if " " in t and operation != "+" else t for t in texts]
                form = _DEFINITIONS.get(operation, f"{{}} {operation} {{}}")
                value = " + ".join(texts) if operation == "+" and sides[1] != 0 else None
                definitions.append(f"{self.names[node]} = {value or form.format(*texts)}")
            elif type(node) is Comparison:
                self.texts[node] = show_formula(node, self.names)
            elif type(node) is Holds:
                args = ", ".join(show_expression(arg, self.names) for arg in node.args)
                self.texts[node] = f"{self.relations[node.relation]}({args})"
            elif type(node) is Junction:
                word = " and " if node.conjunctive else " or "
                self.texts[node] = text = f"({word.join(self._parts(node))})"
                if len(text) > _INLINE and self.uses[node]:
                    self.texts[node] = f"case{len(named) + 1}"
                    named.append(f"\n  where {self.texts[node]} is {text}")
        head, remark = self._head()
        body = [*dict.fromkeys(map(self._fact, self.facts)), *definitions]
        text = f"{head} :- {', '.join(body)}" if body else head
        if (len(text) > _LINE or "\n" in text) and body:
            text = f"{head} :-\n  " + ",\n  ".join(body)
        return f"{text}{''.join(named)}." + "".join(_comment("  %", filter(None, [remark])))

    def _shown(self, formula: Formula) -> str:
        return show(formula) if isinstance(formula, bool) else self.texts[formula]

    def _parts(self, junction: Junction) -> Iterator[str]:
        for part in junction.parts:
            alike = type(part) is Junction and part.conjunctive == junction.conjunctive
            text = self._shown(part)
            yield text[1:-1] if alike and text[0] == "(" else text

    def _fact(self, fact: Formula) -> str:
        """A long disjunction has a line for each case."""
        if type(fact) is Junction and len(self.texts[fact]) > _LINE:
            return "( " + "\n    or ".join(self._parts(fact)) + " )"
        return self._shown(fact)

    def _head(self) -> tuple[str, str]:
        clause = self.clause
        match clause.purpose:
            case "flow":
                return self._shown(clause.head), ""
            case "result":
                return f"result({self.printer.value(clause.about, self.names)})", ""
            case "stuck":
                remark = stuck_remark(clause, None, self.printer.language)
                where = f", at {remark.place.line}:{remark.place.column}" if remark.place else ""
                return "stuck", remark.message.partition(": ")[2] + where
            case "goal":
                return self._shown(clause.head), "the goal"
            case "assertion":
                label = "" if clause.about is None else f" {show(clause.about)}"
                return "false", f"the assertion{label}"
        return "false", str(clause.about)
