"""Every fact that can be reached from a test, as a set of bits."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from functools import reduce
from operator import or_

from .trace import Spans


def closures(spans: Spans, bits: dict[Hashable, int], roots: Iterable[Hashable]) -> dict[Hashable, int]:
    """For each root, the bits of all the facts that can be reached from it. Spans may form cycles."""
    names = spans.keys()
    inner = {name: names & span for name, span in spans.items()}
    masks: dict[Hashable, int] = {}
    for name, span in spans.items():
        masks[name] = sum(filter(None, map(bits.get, span - inner[name] - {name})), bits.get(name, 0))
    shared = _children_first(inner, set().union(*inner.values()))
    while _spread(shared, inner, masks):
        pass
    roots = list(roots)
    _spread(roots, inner, masks)
    return {root: masks[root] for root in roots}


def _spread(order: list[Hashable], inner: Spans, masks: dict[Hashable, int]) -> bool:
    grew = False
    for name in order:
        mask = reduce(or_, map(masks.__getitem__, inner[name]), masks[name])
        grew = grew or mask != masks[name]
        masks[name] = mask
    return grew


def _children_first(inner: Spans, names: set[Hashable]) -> list[Hashable]:
    order: list[Hashable] = []
    seen: set[Hashable] = set()
    stack: list[tuple[Hashable, Iterator[Hashable]]] = [(None, iter(names))]
    while stack:
        for member in stack[-1][1]:
            if member not in seen:
                seen.add(member)
                stack.append((member, iter(inner[member])))
                break
        else:
            order.append(stack.pop()[0])
    return order[:-1]
