"""Stage 3 of symbolic triples: all that proposes formulas and counterexamples."""
