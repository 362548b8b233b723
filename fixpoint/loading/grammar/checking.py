"""Whether a grammar's forms fit the constructors that they name."""

from __future__ import annotations

from collections.abc import Iterator

from fixpoint.loading.grammar.forms import Form, Grammar
from rules.skeletons import ANY_SORT
from rules.text.errors import InputError, counted, suggestion

# What a symbol may give: a program sort, a token, what only Python or the types know (`ANY_SORT`),
# or the loose parts of a form that names no constructor.
Gift = str | Form
_TOKEN = "a token"


def grammar_errors(grammar: Grammar) -> list[InputError]:
    gives = _what_rules_give(grammar)
    errors = (error for form in grammar.forms for error in _errors(grammar, form, gives))
    return [*{(error.message, error.place): error for error in errors}.values()]


def _errors(grammar: Grammar, form: Form, gives: dict[str, set[Gift]]) -> Iterator[InputError]:
    signature, name, children = grammar.signature, form.name, form.children
    if form.is_sugar or form.is_passed_on:
        return
    if form.constructor is None:
        if form.rule.alias or not (grammar.typed or children is None or len(children) == 1):
            yield _unnamed(grammar, form)
        return
    sorts = signature.constructor[form.constructor].arguments
    if children is None or (len(sorts) != len(children) and ANY_SORT in sorts):
        return
    if len(sorts) != len(children):
        yield InputError(
            f"{form.constructor} has {counted(len(sorts), 'argument')}, but a form of this rule "
            f"gives {len(children)}. Quoted text gives none, a named token one, and an optional "
            f"part one or none; define build_{name} to fill in the rest",
            grammar.place(form),
        )
        return
    for position, (sort, child) in enumerate(zip(sorts, children, strict=True), 1):
        if sort == ANY_SORT:
            continue
        wanted = sort if sort in signature.program_sort else _TOKEN
        gifts: set[Gift] = {_TOKEN} if child.is_term else gives[child.name]
        yield from (_unnamed(grammar, loose) for loose in grammar.forms if loose in gifts)
        found = {gift for gift in gifts if isinstance(gift, str)} - {ANY_SORT}
        if found and wanted not in found:
            yield InputError(
                f"argument {position} of {form.constructor} has the sort {sort}, but part "
                f"{position} of this rule, {child.name}, gives {' or '.join(sorted(found))}",
                grammar.place(form),
            )


def _unnamed(grammar: Grammar, form: Form) -> InputError:
    name, size = form.name, len(form.children or ())
    what = f"a form of {name} has {size} parts, but names no constructor"
    if form.rule.alias:
        constructors = grammar.signature.constructor
        near = suggestion(name, constructors) or suggestion(name.capitalize(), constructors)
        what = f"{name} is not a constructor{near}"
    mend = f"write `-> constructor`, or define build_{name} in {grammar.module.file}"
    return InputError(f"{what} ({mend})", grammar.place(form))


def _what_rules_give(grammar: Grammar) -> dict[str, set[Gift]]:
    gives: dict[str, set[Gift]] = {form.origin: set() for form in grammar.forms}

    def given(form: Form) -> set[Gift]:
        children, plain = form.children, not (form.is_sugar or form.constructor)
        if children and len(children) == 1 and (form.is_passed_on or plain):
            return {_TOKEN} if children[0].is_term else gives[children[0].name]
        if form.is_sugar or children is None:
            return {ANY_SORT}
        if form.constructor:
            return {grammar.signature.constructor[form.constructor].sort}
        return {form if grammar.typed else ANY_SORT}

    size = -1
    while size < (size := sum(map(len, gives.values()))):
        for form in grammar.forms:
            gives[form.origin] |= given(form)
    return gives


def ambiguities(grammar: Grammar) -> list[str]:
    tokens = sorted(set(map(grammar.describe, grammar.conflicts)))
    if not tokens:
        return []
    return [
        f"note: {grammar.source.name} is ambiguous before {', '.join(tokens)}. The longest match "
        "is taken, so operators there nest to the right"
    ]
