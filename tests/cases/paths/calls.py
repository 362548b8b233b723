from frozendict import frozendict

EMPTY_STATE = frozendict(n=0)


def succ(state):
    return state.set("n", state["n"] + 1)


def pred(state):
    return state.set("n", state["n"] - 1) if state["n"] else None


def never(state):
    return None


def declare(state, name, body):
    return state.set(name, body)


def body(state, name):
    return state.get(name)
