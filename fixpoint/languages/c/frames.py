"""The abstract states that the search for violations looks into."""

from lattices.polyhedra.cases import Cases as Cases
