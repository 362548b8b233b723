"""A file in the paper's shape, as skeletons: what hand-written abstract domains are given.

This is no second reader. It starts from the same `core` as the rules, and a test holds the two to
the same results.

shape      whether the file has the paper's shape
sorting    its types as sorts, and its constructors as filters
paths      one way through a skeleton
writing    the skeletons
"""
