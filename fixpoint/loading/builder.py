"""What both term readers share: base terms from text, and constructors applied by signature."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from fixpoint.loading.module import Module
from rules.skeletons import Constructor
from rules.terms import Term
from rules.text.errors import InputError, counted, suggestion
from rules.text.places import Place
from rules.text.scanner import INTEGER, STRING, read_integer, read_string

BaseReader = Callable[[str, str], Any]
References = Callable[[str, Place], Term]

_is_integer = re.compile(INTEGER).fullmatch
_is_string = re.compile(STRING).fullmatch
_WORDS = {"true": True, "false": False}


class Lexeme(NamedTuple):
    """The text of a base term, whose sort the constructor above it will tell."""

    text: str
    place: Place


class Signature(Protocol):
    """What reading and printing terms need of a semantics."""

    @property
    def constructor(self) -> Mapping[str, Constructor]: ...

    @property
    def program_sort(self) -> Mapping[str, Any]: ...


def literal_of(lexeme: Lexeme) -> Any:
    """An integer, a quoted string, `true` or `false`; any other text is itself."""
    text, place = lexeme
    try:
        if _is_integer(text):
            return read_integer(text)
        return read_string(text) if _is_string(text) else _WORDS.get(text, text)
    except ValueError as error:
        raise InputError(str(error), place) from None


def reach(error: InputError) -> int:
    """How far a reader came. Of two that fail, the further one is the one that was meant."""
    return error.place.start if error.place else -1


@dataclass(frozen=True)
class Builder:
    """`unknowns` are the names that stand for integer literals."""

    semantics: Signature
    module: Module
    base: BaseReader | None = None
    references: References | None = None
    unknowns: Collection[str] = ()

    def base_term(self, sort: str, lexeme: Lexeme, own_reader: bool = True) -> Any:
        text, place = lexeme
        try:
            if self.base and (value := self.base(sort, text)) is not NotImplemented:
                return value
            if own_reader and self.module.get(f"read_{sort}"):
                return self.module.call(f"read_{sort}", text, place=place)
        except ValueError as error:
            raise InputError(str(error), place) from None
        except InputError as error:
            raise InputError(error.message, error.place or place) from None
        return literal_of(lexeme)

    def signature(self, name: str, place: Place | None) -> tuple[str, ...]:
        constructor = self.semantics.constructor.get(name)
        if constructor is None:
            hint = suggestion(name, self.semantics.constructor)
            raise InputError(f"the language has no constructor {name}{hint}", place)
        return constructor.arguments

    def term(self, name: str, args: Sequence[Any], place: Place | None) -> Term:
        """A well-sorted term. Its arguments are terms, lexemes or finished base terms."""
        sorts = self.signature(name, place)
        if len(sorts) != len(args):
            has = counted(len(sorts), "argument")
            raise InputError(f"the constructor {name} has {has}, not {len(args)}", place)
        built = []
        for sort, arg in zip(sorts, args, strict=True):
            if sort in self.semantics.program_sort:
                self.expect(arg, sort, place)
            elif type(arg) is Lexeme:
                arg = self.base_term(sort, arg)
            elif type(arg) is Term and arg.constructor in self.semantics.constructor:
                raise InputError(f"expected a base term of sort {sort}", arg.place or place)
            built.append(arg)
        try:
            return Term(name, tuple(built), place)
        except TypeError as error:
            raise InputError(f"a base term of {name} cannot be hashed ({error})", place) from None

    def loose(self, name: str, children: Sequence[Any], place: Place) -> Any:
        """What a rule that names no constructor makes of several children."""
        raise InputError(
            f"the grammar's rule {name} matched this with {len(children)} parts, but names no "
            f"constructor: add `-> constructor` to it, or define build_{name}",
            place,
        )

    def sugar(self, function: str, children: Sequence[Any], place: Place) -> Any:
        """What a `build_` function makes. The terms that it adds are checked, and get its place."""
        given = [child.text if type(child) is Lexeme else child for child in children]
        built = self.module.call(function, *given, place=place)
        stack = [built] if type(built) is Term else []
        while stack:
            part = stack.pop()
            if part.place is None:
                part.place = place
                self.term(part.constructor, part.args, place)
                args = zip(part.args, self.signature(part.constructor, place), strict=True)
                stack += [arg for arg, sort in args if sort in self.semantics.program_sort]
        return built

    def expect(self, term: Any, sort: str | None, place: Place | None) -> Term:
        """A term of a program sort, or of any if `sort` is None."""
        wanted = f"a term of sort {sort}" if sort else "a term"
        if type(term) is not Term:
            found = term.text if type(term) is Lexeme else term
            raise InputError(f"expected {wanted}, found `{found}`", getattr(term, "place", place))
        self.signature(term.constructor, term.place or place)
        found = self.semantics.constructor[term.constructor].sort
        if sort not in (None, found):
            raise InputError(f"expected {wanted}, found one of sort {found}", term.place or place)
        return term

    def check(self, term: Term) -> Term:
        """A term that was built in Python, if it is well sorted."""
        stack, seen = [self.expect(term, None, None)], set()
        while stack:
            part = stack.pop()
            self.term(part.constructor, part.args, part.place)
            for sort, arg in zip(self.signature(part.constructor, None), part.args, strict=True):
                if sort in self.semantics.program_sort and id(arg) not in seen:
                    seen.add(id(arg))
                    stack.append(arg)
        return term
