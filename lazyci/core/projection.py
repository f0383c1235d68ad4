"""From what consumers want of a node to the fields, and the variant, that it must materialize."""

from __future__ import annotations

from collections.abc import Collection
from math import inf
from typing import NamedTuple

from lazyci.core.node import Edge, Node, Variant
from lazyci.core.task import Task


class Want(NamedTuple):
    """What one consumer wants of a node: all of it or one field, and at which fidelity."""

    whole: bool
    field: str | None
    fidelity: float  # inf asks for the highest that there is


EVERYTHING = frozenset({Want(True, None, inf)})


def want_of(edge: Edge) -> Want:
    whole = edge.whole
    if edge.fidelity is not None:
        return Want(whole, edge.field, edge.fidelity)
    return Want(whole, edge.field, inf if whole or edge.field else -inf)


def fields_for(node: Node, wants: Collection[Want]) -> tuple[str, ...]:
    if any(want.whole for want in wants):
        return node.outputs
    named = {want.field for want in wants}
    return tuple(output for output in node.outputs if output in named)


def choose_variant(node: Node, wants: Collection[Want]) -> Variant | None:
    """The cheapest variant that serves every want; among equals, the first written."""
    fields = fields_for(node, wants)
    able = [variant for variant in node.variants if _provides(variant, fields)]
    if not able:
        return None
    highest = max(variant.fidelity for variant in able)
    least = max(highest if want.fidelity == inf else want.fidelity for want in wants)
    good_enough = [variant for variant in able if variant.fidelity >= least]
    return min(good_enough, key=_price, default=None)


def covers(done: Task, fields: Collection[str], variant: Variant | None) -> bool:
    """Whether what was done serves a request: wider or finer does, narrower or coarser never."""
    if variant and done.variant and done.variant.fidelity < variant.fidelity:
        return False
    return set(fields) <= set(done.fields)


def serves(done: Task, edge: Edge) -> bool:
    """Whether what was done gives this one consumer what it reads."""
    want = want_of(edge)
    best = choose_variant(done.node, [want]) if want.fidelity == inf else None
    if done.variant and done.variant.fidelity < (best.fidelity if best else want.fidelity):
        return False
    return set(fields_for(done.node, [want])) <= set(done.fields)


def _provides(variant: Variant, fields: Collection[str]) -> bool:
    return variant.provides is None or set(fields) <= set(variant.provides)


def _price(variant: Variant) -> tuple[float, float]:
    scalar = variant.cost.scalar
    return (inf, variant.fidelity) if scalar is None else (scalar, 0)
