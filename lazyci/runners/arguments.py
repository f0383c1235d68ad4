"""Hands the words after `--` to the jobs that a goal names."""

from __future__ import annotations

from collections.abc import Sequence

from lazyci.core.errors import LazyCIError
from lazyci.core.goal import GoalLike
from lazyci.core.lowering import Lowering
from lazyci.core.node import Node
from lazyci.core.program import Program
from lazyci.runners.work import TakesArguments


def wanted_jobs(program: Program, goal: GoalLike | None) -> list[Node]:
    """The jobs that the goal names, looking through named goals and jobs that only gather their needs."""
    lowering = Lowering(program.graph, program.goals, program.resolver)
    pending = lowering.lower(program.default_goal if goal is None else goal)
    wanted: dict[str, Node] = {}
    for node in pending:  # the list grows while it is read
        for name in (edge.producer for edge in node.needs):
            if name not in wanted and (need := program.nodes.get(name)):
                wanted[name] = need
                pending += [need] if need.virtual or need.gathers else []
    return [node for node in wanted.values() if not (node.virtual or node.gathers)]


def with_arguments(program: Program, goal: GoalLike | None, words: Sequence[str]) -> Program:
    if not (wanted := wanted_jobs(program, goal)):
        raise LazyCIError("the goal names no job that could take the words after '--'")
    changed = {node.id: _handed(node, tuple(words)) for node in wanted}
    return Program(
        (changed.get(name, node) for name, node in program.nodes.items()), program.goals, program.resolver
    )


def _handed(node: Node, words: tuple[str, ...]) -> Node:
    def handed(work: object) -> object:
        try:
            if not isinstance(work, TakesArguments):
                raise LazyCIError("only the commands of a lazyci.yaml take any")
            return work.with_arguments(words)
        except LazyCIError as error:
            cause, _, hint = error.problems[0]
            raise LazyCIError(
                f"{node.job} cannot take the words after '--': {cause}", node.location, hint
            ) from None

    variants = tuple(variant._replace(work=handed(variant.work)) for variant in node.variants)
    key = None if node.fusion_key is None else (node.fusion_key, words)
    return node._replace(work=node.work if variants else handed(node.work), variants=variants, fusion_key=key)
