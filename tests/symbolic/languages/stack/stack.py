import operator
from typing import NamedTuple

from frozendict import frozendict

BINARY = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}


class Machine(NamedTuple):
    pc: int
    stack: tuple
    memory: frozendict


def read_code(text):
    words = (line.split() for line in text.split(";"))
    return tuple((name, *(int(w) if w.isdigit() else w for w in rest)) for name, *rest in words)


def read_machine(memory):
    return Machine(0, (), memory)


def view(value):
    return {**value.memory, "stack": value.stack} if isinstance(value, Machine) else value


def finished(code, m):
    return m.pc == len(code)


def fetch(code, m):
    return code[m.pc] if 0 <= m.pc < len(code) else None


def execute(instruction, m):
    pc, stack, memory = m
    match instruction, stack:
        case ("push", n), _:
            return Machine(pc + 1, (*stack, n), memory)
        case ("load", name), _ if name in memory:
            return Machine(pc + 1, (*stack, memory[name]), memory)
        case ("store", name), (*rest, top):
            return Machine(pc + 1, tuple(rest), memory.set(name, top))
        case (name,), (*rest, a, b) if name in BINARY:
            return Machine(pc + 1, (*rest, BINARY[name](a, b)), memory)
        case ("jz", target), (*rest, top):
            return Machine(target if top == 0 else pc + 1, tuple(rest), memory)
        case ("jump", target), _:
            return Machine(target, stack, memory)
        case ("call", target), _:
            return Machine(target, (*stack, pc + 1), memory)
        case ("return",), (*rest, address):
            return Machine(address, tuple(rest), memory)
    return None
