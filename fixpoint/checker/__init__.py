"""All that decides "proved", and nothing else. Read it beside sections 5 and 6 of the paper.

triples                 abstract triples
orders                  ⊑ and join in the domain of each sort
covers                  γ(a) ⊆ γ(b₁) ∪ … ∪ γ(bₙ), by a second argument beside the domain's
terms                   the order on terms
system                  abstract filters, and the other functions that the rules call
machine                 how one rule is evaluated
evidence                why a triple was kept or dropped
immediate_consequence   H#: a triple follows by one skeleton from the candidates
splitting               Sp: a state is taken in parts that cover it
greatest_fixpoint       the candidates that justify one another, which are proved
least_fixpoint          those of them that need no cycle, and so have no infinite run
assertions              the assertions that a proved triple rules out

Symbolic triples have the same greatest fixpoint, over clauses:

symbolic_triples        a triple with variables, and the clauses that make it true
result_patterns         what its right side says of a value
induction               the formulas that every clause keeps
validity                whether a clause holds, which Z3 is asked
"""
