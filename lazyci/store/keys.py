"""A job's key: its recipe, its inputs, and what its needs hand on."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.core.node import Edge, EdgeKind, Node
from lazyci.core.task import DELIVERED, Result, State, Task, Upstream
from lazyci.runners.recipe import Recipe
from lazyci.store.entries import FORMAT
from lazyci.store.files import digest
from lazyci.store.snapshots import Snapshot

INPUTS = "its inputs"
AWAITED = "awaited: "
OF_NEEDS = ("the job ", "the output ", AWAITED)  # how the names of parts from needs begin
IDENTITY = ""  # in an outcome's digests, beside those of its outputs


class NotCacheable(LazyCIError):
    """The job has no key, or its result may not be stored. The message says why."""


class Key(NamedTuple):
    task: Task
    recipe: Recipe
    parts: Mapping[str, str]  # digests, under names for people
    output_needs: Mapping[str, str]  # the parts that count only for some outputs, and so are not in `digest`
    inputs: Snapshot
    handed_files: Mapping[tuple[str, str], Snapshot]  # what was read from disk of its needs' outputs
    digest: str

    @property
    def identity(self) -> str:
        return digest(json.dumps([self.digest, self.output_needs], sort_keys=True))


class Sources(NamedTuple):
    """Where a key's facts come from."""

    inputs: Callable[[Sequence[str]], Snapshot]
    outputs: Callable[[Sequence[str]], Snapshot]
    image_id: Callable[[str], str]
    recipe: Callable[[Task], Recipe]
    foreseen: bool  # the outputs of needs may not be on disk yet, so their stored digests count


def wants_caching(node: Node) -> bool:
    return node.inputs is not None


def recipe_of(task: Task) -> Recipe:
    if not hasattr(task.work, "recipe"):
        raise NotCacheable("jobs of its kind are not cached")
    try:
        recipe: Recipe = task.work.recipe(task)
    except LazyCIError as error:
        raise NotCacheable(error.problems[0].message) from None
    except Exception as error:
        from lazyci.expressions import Unknown

        if isinstance(error, Unknown):
            raise NotCacheable("its key rests on a value that its needs have yet to make") from None
        raise
    for pattern in (pattern for patterns in recipe.paths.values() for pattern in patterns):
        if pattern.startswith(("/", "~")) or not {"..", ".git", ".lazyci"}.isdisjoint(pattern.split("/")):
            raise NotCacheable(f"its output {pattern} is not among the project's files")
    return recipe


def make_key(root: Path, task: Task, sources: Sources) -> Key:
    node = task.node
    if node.irreversible:
        raise NotCacheable("an irreversible job is never cached")
    if task.upstream.trouble:
        raise NotCacheable(f"{task.upstream.trouble}")
    recipe, needs = sources.recipe(task), _Needs(task.upstream, sources)
    plain = needs.parts([edge for edge in task.upstream.needs if not edge.serves])
    every = needs.parts(task.upstream.needs) if any(edge.serves for edge in task.upstream.needs) else plain
    inputs = _inputs(node.inputs or (), sources)
    system = os.uname()
    texts = {
        **{name: text.replace(str(root), "\0") for name, text in recipe.parts.items()},
        # Jobs that may be fused may also share a result.
        "its name": repr(sorted(node.cell.items())) if node.fusion_key is not None else node.id,
        "its outputs": repr((node.outputs, sorted((name, tuple(p)) for name, p in recipe.paths.items()))),
        "its variant": repr(task.variant[:2]) if task.variant else "",
        "its image": sources.image_id(recipe.image) if recipe.image else f"{system.sysname} {system.machine}",
    }
    parts = {**{name: digest(text) for name, text in texts.items()}, **plain, INPUTS: inputs.digest}
    output_needs = dict(every.items() - plain.items())
    whole = digest(json.dumps([FORMAT, parts], sort_keys=True))
    return Key(task, recipe, parts, output_needs, inputs, needs.files, whole)


def only_gathers(node: Node, task: Task | None, sources: Sources) -> bool:
    """Whether the node does nothing itself, so that its needs count as its consumers'."""
    if node.virtual or task is None:
        return node.virtual
    try:
        return not (node.grows or wants_caching(node)) and sources.recipe(task).idle
    except NotCacheable:
        return False


def _inputs(patterns: Sequence[str], sources: Sources) -> Snapshot:
    for pattern in patterns:
        if not pattern.startswith("!") and not {".git", ".lazyci"}.isdisjoint(pattern.split("/")):
            raise NotCacheable(f"its input {pattern} is not among the project's files")
    inputs = sources.inputs(patterns)
    if patterns and not inputs.signatures:  # a misspelt pattern must not pin a result for ever
        raise NotCacheable("its inputs match no file")
    return inputs


def _unaccounted(job: str) -> NotCacheable:
    return NotCacheable(f"{job} has no inputs and hands it no output, so a change in {job} would go unseen")


class _Needs:
    def __init__(self, upstream: Upstream, sources: Sources) -> None:
        self._upstream, self._sources = upstream, sources
        self.files: dict[tuple[str, str], Snapshot] = {}

    def parts(self, edges: Iterable[Edge]) -> dict[str, str]:
        parts: dict[str, str] = {}
        for producer, fields in self._fields_read(edges).items():
            parts |= self._handed_on(producer, self._upstream.results[producer], fields)
        return parts

    def _fields_read(self, edges: Iterable[Edge]) -> dict[str, set[str]]:
        """The jobs behind the edges, looking through joins and pools."""
        results, nodes = self._upstream.results, self._upstream.nodes
        read: dict[str, set[str]] = {}
        pending = [(edge, True) for edge in edges if edge.kind is not EdgeKind.WATCH]
        passed = set()
        for edge, reads in pending:  # the list grows while it is read
            node, result = nodes[edge.producer], results.get(edge.producer)
            if result is None:
                raise NotCacheable(f"{node.id} has not run")
            passable = result.state in DELIVERED or (result.state is State.DEMANDED and not node.pool)
            reads = reads and edge.kind is not EdgeKind.ORDER
            if not passable or not only_gathers(node, result.task, self._sources):
                fields = node.outputs if edge.whole else (edge.field,) if edge.field else ()
                read.setdefault(node.id, set()).update(fields if reads else ())
            elif (node.id, reads) not in passed:
                passed.add((node.id, reads))
                pending += ((need, reads) for need in self._counted_needs(node, result))
        return read

    def _counted_needs(self, node: Node, result: Result) -> Sequence[Edge]:
        if not node.pool:
            return result.task.upstream.needs if result.task else node.needs
        ends = ((edge, self._upstream.results.get(edge.producer)) for edge in node.needs)
        return [edge for edge, end in ends if end and end.state in DELIVERED and not end.trouble]

    def _handed_on(self, producer: str, result: Result, fields: set[str]) -> dict[str, str]:
        if result.state is State.SKIPPED:
            return {f"the job {producer}": digest("skipped")}
        if result.state is State.DEMANDED:
            return self._awaited(self._upstream.nodes[producer], fields)
        if result.state not in DELIVERED or result.task is None:
            raise NotCacheable(f"{producer} did not succeed")
        parts = self._outputs(result.task, result, fields) if fields else {}
        if parts:
            return parts
        if identity := result.outcome.digests.get(IDENTITY):
            return {f"the job {producer}": identity}
        if wants_caching(result.task.node):
            raise NotCacheable(f"{producer} has no key itself, and hands it no output")
        if not hasattr(result.task.work, "recipe"):
            raise NotCacheable(f"what {producer} makes cannot be checked, as jobs of its kind are not cached")
        raise _unaccounted(producer)

    def _awaited(self, node: Node, fields: set[str]) -> dict[str, str]:
        """In a plan, a need that would run. No stored key has this part."""
        if not (fields or node.virtual or wants_caching(node)):
            raise _unaccounted(node.id)
        return {f"{AWAITED}{node.description if node.virtual else node.id}": ""}

    def _outputs(self, task: Task, result: Result, fields: set[str]) -> dict[str, str]:
        """Parts for the outputs that hold anything."""
        try:
            paths = self._sources.recipe(task).paths
        except NotCacheable:
            return {}  # its values may only be the names of what it made
        parts, values = {}, result.outcome.values or {}
        for field in fields.intersection(task.fields):
            files = self._files(task.node.id, field, paths[field], result) if field in paths else ""
            if files or values.get(field) not in (None, ""):
                text = json.dumps([values.get(field), files], sort_keys=True, default=repr)
                parts[f"the output {task.node.id}.{field}"] = digest(text)
        return parts

    def _files(self, producer: str, field: str, patterns: Sequence[str], result: Result) -> str:
        if self._sources.foreseen and (stored := result.outcome.digests.get(field)):
            return stored
        if (producer, field) not in self.files:
            self.files[producer, field] = self._sources.outputs(patterns)
        return self.files[producer, field].digest
