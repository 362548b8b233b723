"""Describing signatures and JSON, and telling whether later ones honour a description."""

import dataclasses
import functools
import inspect

PLAIN = (bool, int, float, str, type(None))


def parameters(function):
    """Each parameter as [name, kind, default]; a default that is not plain is "optional"."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.default is parameter.empty:
            default = "required"
        elif isinstance(parameter.default, PLAIN):
            default = f"= {parameter.default!r}"
        else:
            default = "optional"
        described.append([parameter.name, parameter.kind.name, default])
    return described


def attributes(owner):
    """The public attributes that a class declares, inherited ones included."""
    names = set(dir(owner))
    for base in owner.__mro__:
        names |= set(inspect.get_annotations(base))
    if dataclasses.is_dataclass(owner):
        names |= {field.name for field in dataclasses.fields(owner)}
    return {name for name in names if not name.startswith("_")}


def broken_calls(then, now):
    """Why a call that the parameters `then` accepted is refused, or read otherwise, by `now`."""
    positional = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
    by_name = {name: (kind, default) for name, kind, default in now}
    faults, matched = [], set()
    for index, (name, kind, default) in enumerate(then):
        if kind.startswith("VAR_"):
            if kind not in {kind for _, kind, _ in now}:
                faults.append(f"{name} no longer takes any number of arguments")
            continue
        if kind in positional:
            if index >= len(now) or now[index][1] not in positional:
                faults.append(f"{name} is no longer taken by position")
                continue
            if kind == "POSITIONAL_ONLY":
                name = now[index][0]
            elif now[index][:2] != [name, kind]:
                faults.append(f"{name} is no longer argument {index + 1}")
                continue
        elif name not in by_name or by_name[name][0] == "POSITIONAL_ONLY":
            faults.append(f"{name} is no longer a keyword")
            continue
        matched.add(name)
        if default != "required" and by_name[name][1] == "required":
            faults.append(f"{name} is now required")
        elif default.startswith("=") and default != "= None" and by_name[name][1] != default:
            faults.append(f"the default of {name} was {default}")
    faults += [
        f"{name} is new and required"
        for name, kind, default in now
        if name not in matched and default == "required" and not kind.startswith("VAR_")
    ]
    return faults


def shape(value):
    """JSON with the types of its leaves, and one item to stand for all those of a list."""
    if isinstance(value, dict):
        return {key: shape(item) for key, item in value.items()}
    if isinstance(value, list):
        return [functools.reduce(_common, map(shape, value))] if value else []
    return "any" if value is None else type(value).__name__


def _common(one, other):
    if isinstance(one, dict) and isinstance(other, dict):
        return {key: _common(one[key], other[key]) for key in one if key in other}
    if isinstance(one, list) and isinstance(other, list):
        return [_common(*pair) for pair in zip(one, other, strict=False)]
    return one if one == other else "any"


def missing(then, value, path="$"):
    """Where JSON lacks a key of the shape `then`, or has a value of another type."""
    if isinstance(then, dict) and isinstance(value, dict):
        for key, inner in then.items():
            if key in value:
                yield from missing(inner, value[key], f"{path}.{key}")
            else:
                yield f"{path}.{key} is gone"
    elif isinstance(then, list) and isinstance(value, list):
        if then and not value:
            yield f"{path} is empty"
        for inner in then:
            for item in value:
                yield from missing(inner, item, f"{path}[]")
    elif then != "any" and then != type(value).__name__:
        yield f"{path} is now {type(value).__name__}"
