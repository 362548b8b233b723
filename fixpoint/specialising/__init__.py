"""A hot loop or recursion as Python over local integers, with the filters gone.

    unfolding   has `symbolic` unfold the rules for one call, and keeps only what is exact
    flow        reads the paths of that as loops, functions and branches
    emission    writes them as Python, with `source` for the integers and formulas
    templates   take the integers out of a state, and put them back
    shortcuts   calls these in order, for `engine.compiled.hotspots`

Nothing here reports anything. Wherever the code cannot go on, it hands the last whole state back,
and the ordinary rules get stuck, fork or fail from there as they always do.
"""
