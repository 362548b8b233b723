"""A Skel file whose types have been checked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from rules.skel import core
from rules.skel.reader.parser import read_type
from rules.skel.scopes import Errors, Names, Scope
from rules.skel.signatures import Signatures, by_name, declare, resolve
from rules.skel.typechecker.bodies import TypeChecker
from rules.skel.typechecker.context import Context
from rules.skel.types import Type
from rules.text.errors import IllFormed, InputError
from rules.text.files import source_of
from rules.text.places import Place


@dataclass
class Checked:
    """A well-typed file, with all that it requires."""

    signatures: Signatures
    unit: core.Unit

    @cached_property
    def definition(self) -> dict[str, core.Definition]:
        """That of each specified value, by relation."""
        return {d.relation: d for d in self.unit.definitions if d.relation != self.unit.apply}

    @cached_property
    def outside(self) -> Scope:
        """The scope of expressions: the file's own names come first, and no prefix is needed."""
        scopes = self.signatures.scopes
        required = {scope.name: scope for scope in scopes}
        return Scope("", required=required, opened=[*reversed(scopes)])

    def type(self, text: str) -> Type:
        errors = Errors()
        type = resolve(read_type(source_of(text, "the type").whole), self.outside, {}, errors)
        errors.check()
        return type


@contextmanager
def noting(errors: Errors, place: Place) -> Iterator[None]:
    """An error that is raised inside joins the others, at this place if it has none."""
    try:
        yield
    except IllFormed:
        raise
    except InputError as error:
        errors.add(error.message, error.place or place)


def check_program(scopes: Sequence[Scope]) -> Checked:
    """Raises `IllFormed` with every error."""
    errors = Errors()
    signatures = declare(scopes, errors)
    names = Names(*signatures.names.counts)
    unit = core.Unit(names, names.fresh("apply"))
    for val in signatures.vals.values():
        if val.specified:
            with noting(errors, val.place):
                context = Context(val.scope, by_name(val.variables), errors)
                unit.definitions.append(TypeChecker(context, unit, val.relation).definition(val))
    errors.check()
    return Checked(signatures, unit)
