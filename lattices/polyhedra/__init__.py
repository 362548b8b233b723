"""Domains of integer variables that are driven by linear constraints, and states over them."""

from lattices.polyhedra.boxes import Boxes
from lattices.polyhedra.cases import Marked
from lattices.polyhedra.comparisons import Comparisons
from lattices.polyhedra.linear import Linear, number, variable
from lattices.polyhedra.numeric import Numeric
from lattices.polyhedra.operations import Operations
from lattices.polyhedra.stores import Stores
from lattices.polyhedra.unions import Polyhedra
from lattices.polyhedra.widening import Test

__all__ = [
    "Boxes",
    "Comparisons",
    "Linear",
    "Marked",
    "Numeric",
    "Operations",
    "Polyhedra",
    "Stores",
    "Test",
    "number",
    "variable",
]
