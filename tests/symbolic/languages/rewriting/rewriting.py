MAIN = "run"


def add(a, b):
    return a + b


def positive(n):
    return n > 0


def not_positive(n):
    return n <= 0


def read(store, name):
    return store.get(name)


def write(store, name, n):
    return store.set(name, n)
