"""Stratification: the order in which negated and aggregated relations must be complete."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

from rules.datalog.syntax import MADE, Atom, Rule, RuleSet
from rules.text.errors import InputError

T = TypeVar("T")


def atoms(rule: Rule) -> Iterator[Atom]:
    return (literal for literal in rule.body if isinstance(literal, Atom))


def strata(rules: RuleSet) -> dict[str, int]:
    """A number for each relation, above those of all that it uses and that do not use it."""
    groups = rules.by_relation.items()
    stratum = components({r: [a.relation for s in some for a in atoms(s)] for r, some in groups})
    for rule in rules.rules:
        head = rule.head.relation
        for atom in atoms(rule):
            if atom.needs_all and stratum[atom.relation] == stratum[head]:
                raise InputError(_circular(head, atom), atom.place or rule.place)
    return stratum


def _circular(head: str, atom: Atom) -> str:
    # A made relation starts with the name of the relation that it was made from.
    head, used = (name.partition(MADE)[0] or name for name in (head, atom.relation))
    written = atom.place.text if MADE in atom.relation and atom.place else f"not {used}"
    back = "" if atom.relation == head else f", which depends on {head}"
    what = "negation" if atom.negated else "aggregation"
    return f"{what} through recursion: {head} depends on {' '.join(written.split())}{back}"


def components(uses: Mapping[T, list[T]]) -> dict[T, int]:
    """Numbers the strongly connected components by Kosaraju's searches, the used ones first."""
    users: dict[T, list[T]] = defaultdict(list)
    for user, used in uses.items():
        for node in used:
            users[node].append(user)
    finished = list(_finishing([*uses, *users], users, set()))
    component: dict[T, int] = {}
    seen: set[T] = set()
    for number, root in enumerate(reversed(finished)):
        component.update(dict.fromkeys(_finishing([root], uses, seen), number))
    return component


def _finishing(roots: Iterable[T], edges: Mapping[T, list[T]], seen: set[T]) -> Iterator[T]:
    """The nodes not yet seen, in the order in which a depth-first search leaves them."""
    stack: list[tuple[Any, Iterator[T]]] = [(None, iter(roots))]
    while stack:
        node = next((node for node in stack[-1][1] if node not in seen), None)
        if node is not None:
            seen.add(node)
            stack.append((node, iter(edges.get(node, ()))))
            continue
        left, _ = stack.pop()
        if stack:
            yield left
