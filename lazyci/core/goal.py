"""The three goal forms. A part of a goal is another goal, an edge, or a name as `--want` takes it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from lazyci.core.errors import LazyCIError
from lazyci.core.node import Edge


class Goal:
    """What a request asks for: the base class of AllOutputs, EachOf and AnyAcceptable."""

    __slots__ = ("parts",)
    separator = ","

    def __init__(self, *parts: GoalLike | Iterable[GoalLike]) -> None:
        flat: list[GoalLike] = []
        for part in parts:
            flat += [part] if isinstance(part, str | Edge | Goal) else part
        self.parts = tuple(flat)

    def __str__(self) -> str:
        words = []
        stack: list[GoalLike] = [self]
        while stack:
            item = stack.pop()
            if not isinstance(item, Goal):
                words.append(str(item))
                continue
            spaced = [piece for part in item.parts for piece in (item.separator, part)][1:]
            bracketed = item is not self and len(item.parts) > 1
            stack += reversed(["(", *spaced, ")"] if bracketed else spaced)
        return "".join(words)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"


class AllOutputs(Goal):
    """Met when every named job or output is materialized."""

    __slots__ = ()


class EachOf(Goal):
    """Met when each of its subgoals is."""

    __slots__ = ()


class AnyAcceptable(Goal):
    """Met by the first candidate that succeeds and, if `accept` is given, whose values pass it."""

    __slots__ = ("accept",)
    separator = "|"

    def __init__(
        self,
        *parts: GoalLike | Iterable[GoalLike],
        accept: Callable[[Mapping[str, Any]], bool] | None = None,
    ) -> None:
        super().__init__(*parts)
        if not self.parts:
            raise LazyCIError("a goal of the form 'any' needs at least one candidate")
        self.accept = accept


GoalLike: TypeAlias = Goal | Edge | str


def split_outside_brackets(text: str, separator: str) -> list[str]:
    """Split `a,test[x=1,y=2]` in two, not in three."""
    pieces, start, depth = [], 0, 0
    for index, character in enumerate(text):
        if character == "[":
            depth += 1
        elif character == "]":
            depth = max(depth - 1, 0)
        elif character == separator and not depth:
            pieces.append(text[start:index].strip())
            start = index + 1
    return [*pieces, text[start:].strip()]
