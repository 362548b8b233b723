"""Tests of what soundness assumes of a language: its filter lemmas and its lattice laws."""
