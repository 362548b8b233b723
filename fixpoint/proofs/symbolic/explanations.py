"""Why a symbolic triple is not proved, and whether its runs get stuck, in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from shlex import quote

from fixpoint.checker.induction import Drop, atoms_of
from fixpoint.checker.symbolic_triples import SymbolicTriple, Unfolded
from fixpoint.checker.validity import Answer
from fixpoint.loading.language import Language
from fixpoint.proofs.proof import Remark
from fixpoint.proofs.symbolic.files import Line
from fixpoint.proofs.symbolic.printing import Printer, show_formula
from fixpoint.search.symbolic.refutation import Witness
from fixpoint.symbolic.clauses import Clause, Relation
from fixpoint.symbolic.formulas import Holds, free_variables, substitute
from fixpoint.symbolic.integers import Variable
from fixpoint.symbolic.values import Unknown
from rules.datalog.syntax import Atom
from rules.terms import Term
from rules.text.scanner import show_integer

_WIDTH = 300
_UNDECIDED = "Z3 could not decide it within its quota."


def replay_flags(run: Witness) -> str:
    """The options of `run` that replay it."""
    flags = [f"--state {quote(run.state)}"] if run.state is not None else []
    flags += [f"--integers={','.join(map(show_integer, run.integers))}"] if run.integers else []
    return " ".join(flags)


def stuck_line(clause: Clause | None, run: Witness | None, triple: SymbolicTriple) -> str:
    if clause is None:
        return "No run gets stuck."
    if run is None:
        return "It is not known whether a run can get stuck."
    term = "" if run.term is triple.term else f" `{triple.language.written(run.term, 60)}`"
    flags = replay_flags(run)
    how = f": replay{term} with {flags}" if flags else f":{term}" if term else ""
    return f"A run can get stuck{how}."


def stuck_remark(clause: Clause | None, run: Witness | None, language: Language) -> Remark:
    if run and run.outcome.refusals:
        refusal = run.outcome.refusals[-1]
        given = ", ".join(language.show(argument, 60) for argument in refusal.arguments)
        what = (
            f"{refusal.name}({given}) refuses" if refusal.is_filter else f"`{refusal.name}` fails"
        )
        return Remark((refusal.term and refusal.term.place) or refusal.bone, f"gets stuck: {what}")
    assert clause
    is_filter = isinstance(clause.about, Atom) and clause.about.relation in language.filters
    what = f"{clause.about.relation} may refuse" if is_filter else "no rule may fit"
    place = (clause.term and clause.term.place) or getattr(clause.about, "place", None)
    return Remark(place, f"may get stuck: {what}")


def fault_lines(clause: Clause) -> list[str]:
    text = str(clause.about)
    return [f"{text}, and that could not be ruled out" if clause.purpose == "raises" else text]


def losses(unfolded: Unfolded) -> Iterator[str]:
    """Where the clauses say less than the rules do."""
    for name in unfolded.recursion.folded:
        yield f"{name[0].upper()}{name[1:]} grows, and was folded: its integers are only bounded."
    for reason in [*unfolded.recursion.lost][:3]:
        yield f"A value is unknown: {reason}."


def _state_at(printer: Printer, atom: Holds, instance: Mapping[Variable, int]) -> str:
    relation: Relation = atom.relation
    point = dict.fromkeys(free_variables(atom), 0) | dict(instance)
    names = printer.names(relation)
    pairs = zip(relation.parameters, atom.args, strict=True)
    shown = [f"{names[p]} = {show_integer(substitute(arg, point))}" for p, arg in pairs]
    return ", ".join(shown)[:_WIDTH]


def _named(printer: Printer, relation: Relation) -> str:
    term = relation.site and relation.site.term
    state, text, result = printer.sides(relation)
    point = (
        next((p for p in printer.points.values() if printer.reference(p.term) == text), None)
        if text[:1] == "$"
        else None
    )
    term = point.term if point else term
    what = f"`{printer.language.written(point.term, 40) if point else text}`"
    where = f" at {term.place}" if type(term) is Term and term.place else ""
    shape = f"{state} => {result}" if relation.role == "summary" else state
    return f"{what}{where}, with {shape[:_WIDTH]}" if text else state


def open_lines(printer: Printer, clause: Clause, answer: Answer | None) -> list[str]:
    """A clause that is not known to hold."""
    if clause.purpose in ("raises", "unfollowed"):
        text = fault_lines(clause)[0]
        return [f"{text[0].upper()}{text[1:]}."]
    lines = ["An assertion may be violated."]
    if clause.purpose == "goal" and type(clause.about) is Unknown:
        return [f"The result cannot be compared with the claim: {clause.about.reason}."]
    if clause.purpose == "goal":
        shown = printer.value(clause.about, _all_names(printer))[:_WIDTH]
        wrong = "may be of another form" if clause.head is False else "may not be as claimed"
        lines = [f"The result {shown} {wrong}."]
    if answer is None or answer.instance is None:
        return [*lines, _UNDECIDED]
    for atom in [a for a in atoms_of(clause) if a.relation.role != "entry" and a.args][-2:]:
        kind = "summary" if atom.relation.role == "summary" else "invariant"
        lines.append(
            f"The {kind} of {_named(printer, atom.relation)}, is too weak: it allows "
            f"{_state_at(printer, atom, answer.instance)}."
        )
    return lines


def _all_names(printer: Printer) -> dict[Variable, str]:
    names = dict(printer.given)
    for relation in printer.unfolded.relations:
        names |= printer.names(relation)
    return names


def stray_line(printer: Printer, line: Line) -> str:
    """A line of a certificate that fits no relation."""
    headings = [printer.line(relation, None) for relation in printer.unfolded.relations]
    if line.heading in headings:
        return (
            f"The line at {line.place} is one too many for its loop or call: join their formulas."
        )
    nearest = get_close_matches(line.heading[:_WIDTH], [h[:_WIDTH] for h in headings], 1, 0)
    hint = f" The nearest is `{nearest[0]}`." if nearest else ""
    return f"The line at {line.place} is about no loop or call of this goal.{hint}"


def drop_lines(printer: Printer, drop: Drop) -> list[str]:
    """A formula that is not inductive."""
    formula = show_formula(drop.formula, printer.names(drop.relation))[:_WIDTH]
    lines = [f"`{formula}` is not inductive for {_named(printer, drop.relation)}."]
    if drop.answer.instance is None:
        return [*lines, _UNDECIDED]
    assert isinstance(drop.clause.head, Holds)
    before = [atom for atom in atoms_of(drop.clause) if atom.relation is drop.relation]
    after = _state_at(printer, drop.clause.head, drop.answer.instance)
    if before:
        start = _state_at(printer, before[-1], drop.answer.instance)
        return [*lines, f"It holds at {start}, but not then at {after}."]
    return [*lines, f"It fails at {after}."]
