"""Skel, the notation of Necro. A file means its `core`, and its rules are a translation of that.

reader/                         text to a syntax tree
types, scopes, signatures       what the files declare
typechecker/                    the tree to the first-order `core`, with types checked
program                         those stages in order, for a file
expressions, questions          the same for an expression, which is a program
evaluators, entries             which function runs a bare term
translation                     `core` to Datalog rules
skeletons/                      `core` to skeletons, for the domains of proofs
vocabulary, values              its constructors for a grammar, and its values as text
limits, trampoline              how large and how deep all of this may be
"""
