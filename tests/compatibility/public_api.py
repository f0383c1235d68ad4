"""Describes the public API of the lazyci that is installed. As a script, it prints that as JSON."""

import enum
import inspect
import json

import lazyci


def describe(thing):
    if inspect.ismodule(thing):
        return {"members": sorted(thing.__all__)}
    if isinstance(thing, enum.EnumType):
        return {"members": [f"{member.name}={member.value}" for member in thing]}
    described = {"parameters": parameters(thing)}
    if inspect.isclass(thing):
        own = [base for base in thing.__mro__ if base.__module__.startswith("lazyci.")]
        described["members"] = sorted({name for base in own for name in vars(base) if name[0] != "_"})
    return described


def parameters(function):
    """In order, as Python spells them; `name=` has a default."""
    spelled = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(word[0] == "*" for word in spelled):
            spelled.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        spelled.append(f"{stars}{name}{'' if parameter.default is parameter.empty else '='}")
    return spelled


def public_api():
    things = {name: getattr(lazyci, name) for name in lazyci.__all__}
    things["expressions.evaluate"] = lazyci.expressions.evaluate
    return {name: describe(thing) for name, thing in things.items()}


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(thing)}" for name, thing in public_api().items())
    print("{", ",\n".join(lines), "}", sep="\n")
