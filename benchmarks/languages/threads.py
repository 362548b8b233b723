"""What threads.sk leaves unspecified."""


def sum_(a, b):
    return a + b


def fetch(memory, name):
    return memory.get(name)


def store(memory, name, number):
    return memory.set(name, number)
