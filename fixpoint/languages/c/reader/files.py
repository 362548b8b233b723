"""A whole file as a term: its functions are defined, its globals initialised, and `main` runs."""

from __future__ import annotations

from collections import defaultdict

from pycparser import c_ast

from rules.terms import Term
from rules.text.errors import InputError

from .declarations import Declarations
from .definitions import Definitions
from .effects import Effects, effects, joined, of_functions
from .expressions import foreign
from .helpers import is_int, parameters, type_words
from .scopes import Foreign, Scopes, Variable
from .statements import Statements
from .steps import scoped, sequence
from .tokens import outside
from .tree import Node, descendants
from .unit import Foresight, Unit


def _is_variable(node: Node) -> bool:
    named = isinstance(node, c_ast.Decl) and node.name is not None
    return named and not isinstance(node.type, c_ast.FuncDecl)


class File:
    """With `free`, the file is statements that were put in a `main`, and need declare nothing."""

    def __init__(self, unit: Unit, free: set[str] | None) -> None:
        self._unit, self._free, self._place = unit, free, unit.tree.place
        self._items = unit.tree.root.ext
        mains = [n for n in self._items if isinstance(n, c_ast.FuncDef) and n.decl.name == "main"]
        if len(mains) != 1:
            place = self._place(mains[1].decl) if mains else unit.tree.tokens[0].place
            raise InputError("a program must define `main` once", place)
        self._main = main = mains[0]
        outermost = [*parameters(main.decl.type), *(main.body.block_items or ())]
        self._mains = {node.name for node in outermost if isinstance(node, c_ast.Decl)}
        self._reserved = {node.name for node in self._items if isinstance(node, c_ast.Decl)}
        self._declared: dict[str, list[Node]] = defaultdict(list)
        for node in filter(_is_variable, self._items):
            self._declared[node.name].append(node)
        self._early = {n.name for n in self._items[: self._items.index(main)] if _is_variable(n)}
        self._starts: dict[str, list[Term]] = {}  # What gives each global its first value.

    def read(self) -> tuple[Term, Foresight]:
        """The term, and what it shows. The term is right only if that was foreseen."""
        unit = self._unit
        reader = Definitions(unit, Scopes({}, self._reserved, None))
        for node in self._items:
            self._item(node, reader)
        main, bodies = self._body_of_main(), {}
        while unit.called:
            if (name := unit.called.pop()) not in bodies:
                bodies[name] = self._function(name)
        shared = {*self._starts, *unit.statics}
        summaries = of_functions({name: body for name, (_, body) in bodies.items()}, shared)
        defined = [
            self._definition(f, *bodies[f], summaries[f]) for f in unit.functions if f in bodies
        ]
        # Of what is declared after main, only what a function uses is there.
        late = self._starts.keys() - self._early
        used = joined([effects(sequence(main), {}), *summaries.values()]) if late else Effects()
        idle = late - used.reads - used.writes
        starts = [
            part for name, parts in self._starts.items() if name not in idle for part in parts
        ]
        whole = sequence([*defined, *starts, *unit.statics.values(), *main])
        return whole, Foresight(frozenset(self._free or ()), unit.ranged, summaries)

    def _item(self, node: Node, reader: Definitions) -> None:
        place, declarations = self._place(node), reader.declarations
        if isinstance(node, c_ast.FuncDef):
            declarations.function(node.decl, node)
        elif isinstance(node, c_ast.Typedef):
            reader.scopes.bind(node.name, declarations.if_used(node.type, place), place, again=True)
        elif _is_variable(node):
            self._global(node, reader)
        elif not isinstance(node, c_ast.Decl):
            if not reader.static_assertion(node):
                raise foreign(node, place)
        elif node.name:
            declarations.function(node)
        else:
            declarations.if_used(node.type, place)

    def _global(self, node: Node, reader: Definitions) -> None:
        """A global may be declared many times, and given a value once."""
        place, others = self._place(node), self._declared[node.name]
        for word in {*node.storage} - {"static", "extern"}:
            raise outside(f"`{word}` on this variable", place)
        valued = [other for other in others if other.init]
        defining = [*valued, *(other for other in others if "extern" not in other.storage)][:1]
        if node in valued[1:]:
            raise InputError(f"{node.name} is given a value twice", place)
        if unread := self._foreign_global(node, reader.declarations):
            if not isinstance(reader.scopes.get(node.name), Foreign):
                reader.scopes.bind(node.name, unread, place)
            return
        type_, constant, _ = reader.declarations.of_variable(node, place)
        # Main's own variables keep their names, as the start state may give them values.
        name = node.name + "'" * (node.name in self._mains and node.name not in self._early)
        variable = Variable(name, type_, constant, filled=bool(defining) or type_.width == 1)
        reader.scopes.bind(node.name, variable, place, again=True)
        self._unit.globals[node.name] = variable
        self._reserved.add(name)
        if [node] == defining:
            self._starts[name] = [reader.initialised(node, variable, node.init)]
        elif not defining and node is others[0]:
            self._starts[name] = reader.uninitialised(node, variable, given=True)

    def _foreign_global(self, node: Node, declarations: Declarations) -> Foreign | None:
        place = self._place(node)
        if "extern" in node.storage and not node.init:
            found = declarations.if_used(node.type, place)
        else:
            found = declarations.foreign(node, place) or declarations.type(node.type, place)
        if isinstance(found, Foreign):
            return found
        if not found.volatile:
            return None
        what = "a `volatile` global, which something outside the program may change,"
        return Foreign(outside(what, place).message, place)

    def _body_of_main(self) -> list[Term]:
        main, unit = self._main, self._unit
        reserved = self._reserved | self._mains | unit.foresight.free
        scopes = Scopes(unit.functions["main"].visible or {}, reserved, self._free)
        reader, taken = Statements(unit, scopes), self._parameters(main)
        reader.survey(main.body)
        with scopes.block():
            if all(type_words(parameter.type) for parameter in taken):
                parts = reader.items(taken, None)
            else:
                parts = self._command_line(taken, reader)
            parts += reader.items(main.body.block_items or (), None)
        return parts or [reader.stat(main.body, "skip")]

    def _command_line(self, taken: list[Node], reader: Statements) -> list[Term]:
        """`argc` is an input that is not negative, if the program mentions it."""
        count, parts = taken[0], []
        named = (part.name for part in descendants(self._main.body) if isinstance(part, c_ast.ID))
        if is_int(type_words(count.type)) and count.name in named:
            name, zero = c_ast.ID(count.name, count.coord), c_ast.Constant("int", "0", count.coord)
            test = c_ast.BinaryOp(">=", name, zero, count.coord)
            parts = reader.items([count], None)
            prefix, condition = reader.full(test, lambda: reader.condition(test))
            parts.append(prefix.then(reader.stat(count, "assume", condition), self._place(count)))
        for parameter in taken[bool(parts) :]:
            refusal = outside(f"`{parameter.name}`, a command-line parameter,", None)
            reader.scopes.bind(parameter.name, Foreign(refusal.message), self._place(parameter))
        return parts

    def _parameters(self, definition: Node) -> list[Node]:
        taken = parameters(definition.decl.type)
        if not all(isinstance(parameter, c_ast.Decl) for parameter in taken):
            raise outside("a parameter without a name or a type", self._place(definition.decl))
        return taken

    def _function(self, name: str) -> tuple[list[str], Term]:
        """Its parameters, as the store names them, and its body."""
        result, _, definition, visible = self._unit.functions[name]
        assert definition and visible is not None and not isinstance(result, Foreign)
        scopes = Scopes(visible, self._reserved, None)
        reader = Statements(self._unit, scopes, name, result)
        reader.survey(definition.body)
        taken: list[str] = []
        names: list[str] = []
        with scopes.block():
            for parameter in self._parameters(definition):
                place = self._place(parameter)
                if unread := reader.declarations.foreign(parameter, place, is_parameter=True):
                    scopes.bind(parameter.name, unread, place)
                    continue
                type_, constant, _ = reader.declarations.of_variable(parameter, place)
                taken.append(scopes.fresh(parameter.name))
                scopes.bind(parameter.name, Variable(taken[-1], type_, constant, True), place)
            parts = reader.items(definition.body.block_items or (), names)
        return taken, scoped(names, sequence(parts or [reader.stat(definition.body, "skip")]))

    def _definition(self, name: str, taken: list[str], body: Term, done: Effects) -> Term:
        place = self._place(self._unit.functions[name].definition)
        function = Term("function", (" ".join(sorted(done.reads | done.writes)), body), place)
        return Term("define", (name, " ".join(taken), function), place)
