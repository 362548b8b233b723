"""Datalog queries: over plain facts, and over the triples of a program."""
