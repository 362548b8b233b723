"""The filters of interleaving.skel. A configuration is a store, with a thread or None."""

from fixpoint import Term

PERSISTENT = True


def number(literal):
    return literal


def read(store, name):
    return store.get(name)


def add(m, n):
    return m + n


def write(store, name, n):
    return store.set(name, n), None


def before(config, second):
    store, rest = config
    return store, second if rest is None else Term("then", (rest, second))


def leftOf(config, right):
    store, rest = config
    return store, right if rest is None else Term("par", (rest, right))


def rightOf(config, left):
    store, rest = config
    return store, left if rest is None else Term("par", (left, rest))


def finished(config):
    return config[0] if config[1] is None else None


def unfinished(config):
    return None if config[1] is None else config
