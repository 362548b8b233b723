"""The clauses as SMT-LIB Horn clauses, and the formulas that Z3's Spacer finds for them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

from fixpoint.checker.induction import Induction, Meanings
from fixpoint.symbolic import integers
from fixpoint.symbolic.clauses import Clause, Relation
from fixpoint.symbolic.formulas import (
    Formula,
    Holds,
    Junction,
    all_of,
    any_of,
    bottom_up,
    compare,
    conjuncts,
    implies,
    junction,
    negation,
)
from fixpoint.symbolic.smtlib import Script
from rules.text.scanner import read_integer


def horn_text(clauses: Sequence[Clause], names: Mapping[Relation, str], known: Any = None) -> str:
    """It is satisfiable if the relations have meanings under which the clauses hold.

    `known` gives what is known already of an atom.
    """
    lines = [
        f"(declare-fun {name} ({' '.join(['Int'] * len(relation.parameters))}) Bool)"
        for relation, name in names.items()
    ]
    for clause in clauses:
        facts, head = clause.path.facts(), clause.head
        if known:
            facts = _strengthened(facts, known)
        # Mentioning the head's arguments gives their variables names and definitions.
        script = Script(
            [*facts, True if type(head) is Holds else negation(head)],
            names.__getitem__,
            head.args if type(head) is Holds else (),
        )
        conclusion = (
            script.applied(names[head.relation], head.args) if type(head) is Holds else "false"
        )
        text = f"(=> {script.text} {conclusion})"
        bound = " ".join(f"({name} Int)" for name in script.names.values())
        lines.append(f"(assert {f'(forall ({bound}) {text})' if bound else text})")
    return "\n".join(lines)


def _strengthened(facts: Sequence[Formula], known: Any) -> list[Formula]:
    done: dict[Any, Formula] = {}
    for node in bottom_up(facts, lambda n: n.parts if type(n) is Junction else ()):
        if type(node) is Holds:
            done[node] = all_of([node, known(node)])
        elif type(node) is Junction:
            done[node] = junction(node.conjunctive, (done.get(p, p) for p in node.parts))
    return [done.get(fact, fact) for fact in facts]


def spacer(
    induction: Induction,
    relations: Sequence[Relation],
    clauses: Sequence[Clause],
    meanings: Meanings,
    quota: int,
) -> dict[Relation, list[Formula]] | None:
    """Formulas that, with the meanings so far, should make the clauses hold."""
    import z3

    def known(atom: Holds) -> Formula:
        return all_of(induction.at(atom, f) for f in meanings.get(atom.relation, ()))

    names = {relation: f"r{at}" for at, relation in enumerate(relations)}
    solver = z3.SolverFor("HORN", ctx=z3.Context())
    for option in "slice", "inline_linear", "inline_eager", "subsumption_checker":
        solver.set(f"fp.xform.{option}", False)  # These leave relations without a formula.
    solver.set("fp.spacer.global", True)
    solver.from_string(horn_text(clauses, names, known))
    if induction.solver.run(solver, solver.check, quota) != z3.sat:
        return None
    model, found = solver.model(), dict[Relation, list[Formula]]()
    declared = {name.name(): name for name in model.decls()}
    for relation, name in names.items():
        if name in declared:
            constants = {f"p{at}": p.value for at, p in enumerate(relation.parameters)}
            body = model.eval(declared[name](*(z3.Int(p, solver.ctx) for p in constants)))
            found[relation] = []
            for part in body.children() if z3.is_and(body) else [body]:
                try:
                    found[relation] += conjuncts(_converted(part, constants))
                except (KeyError, AttributeError, TypeError, RecursionError):
                    continue  # A quantifier, or an operator that formulas lack.
    return found


_OPERATORS: Mapping[str, Any] = {
    "+": lambda *args: reduce(integers.add, args),
    "-": lambda a, *rest: reduce(integers.subtract, rest, a) if rest else -a,
    "*": lambda *args: reduce(integers.multiply, args),
    "mod": integers.remainder,
    "div": integers.quotient,
    "true": lambda: True,
    "false": lambda: False,
    "and": lambda *parts: all_of(parts),
    "or": lambda *parts: any_of(parts),
    "not": negation,
    "=>": implies,
}


def _converted(node: Any, constants: Mapping[str, Any]) -> Any:
    import z3

    if z3.is_int_value(node):
        return read_integer(node.as_string())
    name = node.decl().name()
    args = [_converted(child, constants) for child in node.children()]
    if name == "=" and z3.is_bool(node.arg(0)):
        return all_of([implies(*args), implies(*args[::-1])])
    if name in ("=", "<=", ">=", "<", ">"):
        return compare(args[0], name, args[1])
    return constants[name] if name in constants else _OPERATORS[name](*args)
