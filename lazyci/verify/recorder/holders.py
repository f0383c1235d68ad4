"""Find the objects that really hold what a function puts at `self.a.b[key]`, without running any code."""

from __future__ import annotations

from sys import getrefcount
from types import MemberDescriptorType
from typing import Any

INSIDE = "[]"  # ends a path that leads into a container
MISSING = object()
_get = object.__getattribute__


class _Sample:
    def __init__(self) -> None:
        self.own: list[object] = []


def holders(root: object, path: tuple[str, ...]) -> list[object]:
    """The owner of the last attribute; and the container that is there, if others hold it too."""
    owner = root
    for name in path[: -2 if path[-1] == INSIDE else -1]:
        found, _ = look_up(owner, name)
        if found is MISSING:
            return [owner]
        owner = found
    if path[-1] != INSIDE:
        return [owner]
    container, others = look_up(owner, path[-2])
    return [owner, container] if container is not MISSING and others > _ALONE else [owner]


def look_up(owner: object, name: str) -> tuple[Any, float]:
    """An attribute and the count of its references. What the class has, a property too, is shared by all."""
    for kind in type(owner).__mro__:
        inherited = kind.__dict__.get(name, MISSING)
        if inherited is not MISSING:
            break
    try:
        slotted = type(inherited) is MemberDescriptorType
        found = inherited.__get__(owner) if slotted else _get(owner, "__dict__")[name]
    except Exception:  # absent; or a proxy that stands for nothing yet, and says so in its own way
        return (MISSING if inherited is None else inherited), float("inf")
    return found, getrefcount(found)


_ALONE = look_up(_Sample(), "own")[1]
