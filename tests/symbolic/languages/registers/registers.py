from dataclasses import dataclass, replace

from frozendict import frozendict


@dataclass(frozen=True)
class Machine:
    registers: frozendict
    pc: int = 0
    code: tuple = ()


def read_state(given):
    return Machine(frozendict(given))


def view(value):
    return value.registers if isinstance(value, Machine) else value


def load(m, instruction):
    return replace(m, code=(*m.code, instruction))


def halted(m):
    return m if m.pc >= len(m.code) else None


def at_index(m):
    return m.code[m.pc] if m.pc < len(m.code) else None


def at_address(m):
    for address, instruction in enumerate(m.code):
        if address == m.pc:
            return instruction
    return None


def _changed(m, name, by):
    return replace(m, pc=m.pc + 1, registers=m.registers.set(name, m.registers[name] + by))


def increment(m, name):
    return _changed(m, name, 1)


def decrement(m, name):
    return _changed(m, name, -1)


def jump_if_zero(m, name, target):
    return replace(m, pc=target if m.registers[name] == 0 else m.pc + 1)


def jump(m, target):
    return replace(m, pc=target)


def wired_step(m):
    """Adds twice a to b."""
    if m.pc == 0:
        return jump_if_zero(m, "a", 5)
    if m.pc == 1:
        return decrement(m, "a")
    if m.pc in (2, 3):
        return increment(m, "b")
    return jump(m, 0) if m.pc == 4 else None


def wired_halted(m):
    return m if m.pc == 5 else None
