"""What sudoku.sk leaves unspecified. A puzzle is a number of 81 digits; 0 is an empty cell."""

from fixpoint import Term

zero, last = 0, 81


def next_(n):
    return n + 1


def previous(n):
    return n - 1


def equal(m, n):
    return m == n


def digit():
    yield from range(1, 10)


def _list(items):
    rest = Term("Nil")
    for item in reversed(items):
        rest = Term("Cons", (item, rest))
    return rest


def _houses(cell):
    return {("row", cell // 9), ("column", cell % 9), ("box", cell // 27, cell % 9 // 3)}


_PEERS = [_list([b for b in range(81) if a != b and _houses(a) & _houses(b)]) for a in range(81)]


def peers(cell):
    return _PEERS[cell]


def cells(puzzle):
    return _list([*map(int, f"{puzzle:081}")])
