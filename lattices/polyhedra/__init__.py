"""Domains of integer variables that are driven by linear constraints: polyhedra, and boxes."""

from lattices.polyhedra.boxes import Boxes
from lattices.polyhedra.linear import Linear, number, variable
from lattices.polyhedra.numeric import Numeric
from lattices.polyhedra.stores import Stores
from lattices.polyhedra.unions import Polyhedra
from lattices.polyhedra.widening import Test

__all__ = ["Boxes", "Linear", "Numeric", "Polyhedra", "Stores", "Test", "number", "variable"]
