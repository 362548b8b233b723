"""Abstract domains and their combinators. `lattices.polyhedra` is imported apart: it loads isl."""

from lattices import _neighbours  # noqa: F401
from lattices.booleans import Booleans
from lattices.congruences import Congruences
from lattices.constants import Constants
from lattices.domain import Domain, Draw, Hints, ReadError, Unsupported
from lattices.integers import Integers
from lattices.intervals import Intervals
from lattices.lifted import Lifted
from lattices.maps import Map
from lattices.product import Product
from lattices.reduced import Reduced
from lattices.sequences import Sequences
from lattices.sets import FiniteSets
from lattices.signs import Signs
from lattices.strides import Strides
from lattices.sums import Sum

__all__ = [
    "Booleans",
    "Congruences",
    "Constants",
    "Domain",
    "Draw",
    "FiniteSets",
    "Hints",
    "Integers",
    "Intervals",
    "Lifted",
    "Map",
    "Product",
    "ReadError",
    "Reduced",
    "Sequences",
    "Signs",
    "Strides",
    "Sum",
    "Unsupported",
]
