"""What ml.sk leaves unspecified. A name is a string, and an integer is Python's."""


def same(x, y):
    return x == y


def add(m, n):
    return m + n


def subtract(m, n):
    return m - n


def less(m, n):
    return m < n
