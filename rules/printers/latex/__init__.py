"""Rules and derivations as LaTeX.

`inferences` makes a rule of each path through a skeleton, with the module's `templates` in place
of its filters; `metavariables` names what is left; `formulas` sets it in the language's syntax,
by way of `text`; `documents` lays the rules out, on a page or for mathpartir.
"""
