"""What a job's needs add to its key: what each hands on, and all that was left behind further up.

A job can use the files of any job above it. So that keys cost O(V+E) in all, everything above a need is
one digest, which is made from those of the need's own needs.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.core.graph import dependencies_first
from lazyci.core.node import Edge, EdgeKind, Node
from lazyci.core.task import DELIVERED, Result, State, Task, Upstream
from lazyci.runners.recipe import Recipe
from lazyci.store.files import digest
from lazyci.store.snapshots import LINK, FileSnapshot

AWAITED, BEHIND = "awaited: ", "a job behind "
OF_NEEDS = ("the job ", "the output ", BEHIND, AWAITED)  # how the names of parts from needs begin
# In an outcome's digests, beside those of its outputs: the job's own key, and all that lies above it.
IDENTITY, ANCESTRY = "", "\0ancestry"
# A join that is wider or deeper is one part of a key, and a miss does not name the job in it that changed.
WIDEST_JOIN_NAMED, DEEPEST_JOIN_NAMED = 16, 2


class NotCacheable(LazyCIError):
    """The job has no key, or its result may not be stored or used. The message says why."""


class Misdeclared(NotCacheable):
    """The job's inputs or outputs miss the files that they were meant for."""


class KeySources(NamedTuple):
    """Where a key's facts come from."""

    inputs: Callable[[Sequence[str]], FileSnapshot]
    outputs: Callable[[Sequence[str]], FileSnapshot]
    image_id: Callable[[str], str]
    recipe: Callable[[Task], Recipe]
    foreseen: bool  # the outputs of needs may not be on disk yet, so their stored digests count
    ancestries: dict[str, tuple[Result, str | NotCacheable]]  # of ended jobs that have no key themselves


def wants_caching(node: Node) -> bool:
    return node.inputs is not None


def only_gathers(node: Node, task: Task | None, sources: KeySources) -> bool:
    """Whether the node does nothing itself, so that its needs count as its consumers'."""
    if node.virtual or task is None:
        return node.virtual
    try:
        return not (node.grows or wants_caching(node)) and sources.recipe(task).idle
    except NotCacheable:
        return False


def handed_digest(content: str, has_links: bool) -> str:
    """The digest of an output's files, marked if it says nothing of what a link among them leads to."""
    return LINK + content if has_links else content


class NeedParts:
    """Works out the parts of one key that come from needs."""

    def __init__(self, upstream: Upstream, sources: KeySources) -> None:
        self._results, self._nodes, self._sources = upstream.results, upstream.nodes, sources
        self.files: dict[tuple[str, str], FileSnapshot] = {}  # what was read from disk

    def parts(self, edges: Iterable[Edge]) -> dict[str, str]:
        """Digests, under names for people."""
        parts: dict[str, str] = {}
        for producer, fields in self._fields_read(edges).items():
            node, result = self._nodes[producer], self._results[producer]
            is_join = self._is_join(node, result)
            if not is_join:
                parts |= self._handed_on(node, result, fields)
            name = node.description or node.id if node.virtual else node.id
            if (above := self._above(producer)) == AWAITED:
                parts[AWAITED + name] = ""
            elif above:
                parts[BEHIND + name] = above
        return parts

    def ancestry(self, edges: Iterable[Edge]) -> str:
        """All that these needs, and theirs, may have left for a job further down. Empty if there are none."""
        pieces = set()
        for edge in edges:
            if edge.kind is EdgeKind.WATCH:
                continue
            node, result = self._ended(edge)
            if not self._is_join(node, result):
                handed = self._handed_on(node, result, _fields(node, edge), edge.kind is not EdgeKind.GUARD)
                pieces |= {AWAITED if name.startswith(AWAITED) else name + handed[name] for name in handed}
            pieces.add(self._above(node.id))
        pieces.discard("")
        return AWAITED if AWAITED in pieces else digest(json.dumps(sorted(pieces))) if pieces else ""

    def _above(self, name: str) -> str:
        """The ancestry of a job that has ended."""
        if self._known_above(name) is None:
            for each in dependencies_first([name], self._unvisited_needs):
                if each in self._results and self._known_above(each) is None:
                    self._sources.ancestries[each] = self._results[each], self._found_above(each)
        known = self._known_above(name)
        if isinstance(known, NotCacheable):
            raise NotCacheable(known.problems[0].message)
        return known or ""

    def _known_above(self, name: str) -> str | NotCacheable | None:
        result = self._results[name]
        if not self._nodes[name].needs:
            return ""
        if ANCESTRY in result.outcome.digests:
            return result.outcome.digests[ANCESTRY]
        noted = self._sources.ancestries.get(name)
        return noted[1] if noted and noted[0] is result else None

    def _found_above(self, name: str) -> str | NotCacheable:
        try:
            return self.ancestry(self._counted_needs(self._nodes[name], self._results[name]))
        except NotCacheable as error:
            return error

    def _unvisited_needs(self, name: str) -> Sequence[Edge]:
        if name not in self._results or self._known_above(name) is not None:
            return ()
        return self._counted_needs(self._nodes[name], self._results[name])

    def _counted_needs(self, node: Node, result: Result) -> Sequence[Edge]:
        if node.pool or result.state is State.SKIPPED:
            # A skipped job is sure to have run only what its guard read.
            edges = (edge for edge in node.needs if node.pool or edge.kind is EdgeKind.GUARD)
            ends = ((edge, self._results.get(edge.producer)) for edge in edges)
            return [edge for edge, end in ends if end and end.state in DELIVERED and not end.root_cause]
        return result.task.upstream.needs if result.task else node.needs

    def _ended(self, edge: Edge) -> tuple[Node, Result]:
        if (result := self._results.get(edge.producer)) is None:
            raise NotCacheable(f"{edge.producer} has not run")
        return self._nodes[edge.producer], result

    def _is_join(self, node: Node, result: Result) -> bool:
        passable = result.state in DELIVERED or (result.state is State.DEMANDED and not node.pool)
        return passable and only_gathers(node, result.task, self._sources)

    def _fields_read(self, edges: Iterable[Edge]) -> dict[str, set[str]]:
        """The jobs behind the edges, looking through small joins and pools."""
        read: dict[str, set[str]] = {}
        pending = [(edge, True, 0) for edge in edges if edge.kind is not EdgeKind.WATCH]
        for edge, reads, depth in pending:  # the list grows while it is read
            node, result = self._ended(edge)
            reads = reads and edge.kind is not EdgeKind.ORDER
            is_small = depth < DEEPEST_JOIN_NAMED and len(node.needs) <= WIDEST_JOIN_NAMED
            if is_small and self._is_join(node, result):
                pending += ((need, reads, depth + 1) for need in self._counted_needs(node, result))
            else:
                read.setdefault(node.id, set()).update(_fields(node, edge) if reads else ())
        return read

    def _handed_on(self, node: Node, result: Result, fields: set[str], far: bool = False) -> dict[str, str]:
        """What stands for one job. `far`: the reader is further down, and gets none of its values."""
        if result.state is State.SKIPPED:
            return {f"the job {node.id}": digest("skipped")}
        if result.state is State.DEMANDED:
            return _awaited(node, fields)
        if result.state not in DELIVERED or result.task is None:
            raise NotCacheable(f"{node.id} did not succeed")
        parts, files = self._outputs(result.task, result, fields)
        hands_on = any(f"the output {node.id}.{field}" in parts for field in fields)
        if identity := result.outcome.digests.get(IDENTITY):
            if not hands_on or (far and not files) or any(each.startswith(LINK) for each in files):
                parts[f"the job {node.id}"] = identity
        elif not hands_on:
            raise self._unchecked(result.task)
        return parts

    def _unchecked(self, task: Task) -> NotCacheable:
        name = task.node.id
        if wants_caching(task.node):
            return NotCacheable(f"{name} has no key itself, and hands it no output")
        try:
            self._sources.recipe(task)
        except NotCacheable as error:
            return NotCacheable(f"what {name} makes cannot be checked, as {error.problems[0].message}")
        return _unaccounted(name)

    def _outputs(self, task: Task, result: Result, fields: set[str]) -> tuple[dict[str, str], list[str]]:
        """Parts for the values that are read and the files that are left; and the digests of those files."""
        if not task.node.outputs:
            return {}, []
        try:
            recipe = self._sources.recipe(task)
        except NotCacheable:
            return {}, []  # its values may only be the names of what it made
        read, values = fields.intersection(task.fields), result.outcome.values or {}
        parts, digests = {}, []
        for field in read.union(recipe.paths.keys() - recipe.optional):
            files = self._files(task.node.id, field, recipe.paths, result) if field in recipe.paths else ""
            value = values.get(field) if field in read else None
            if files or value not in (None, ""):
                if not _is_plain(value):
                    raise NotCacheable(f"the value of {task.node.id}.{field} is not plain data")
                text = json.dumps([value, files], sort_keys=True)
                parts[f"the output {task.node.id}.{field}"] = digest(text)
            digests += [files] if files else []
        return parts, digests

    def _files(self, producer: str, field: str, paths: Mapping[str, Sequence[str]], result: Result) -> str:
        if self._sources.foreseen and (stored := result.outcome.digests.get(field)):
            return stored
        if (snapshot := self.files.get((producer, field))) is None:
            snapshot = self.files[producer, field] = self._sources.outputs(paths[field])
        return handed_digest(snapshot.digest, snapshot.has_links)


def _is_plain(value: object) -> bool:
    """Whether JSON tells it from every other value."""
    try:
        return isinstance(value, str | None) or bool(json.loads(json.dumps(value, sort_keys=True)) == value)
    except (TypeError, ValueError, RecursionError):
        return False


def _fields(node: Node, edge: Edge) -> set[str]:
    return set(node.outputs if edge.whole else (edge.field,) if edge.field else ())


def _awaited(node: Node, fields: set[str]) -> dict[str, str]:
    """In a plan, a need that would run. No stored key has this part."""
    if not (fields or node.virtual or wants_caching(node)):
        raise _unaccounted(node.id)
    return {f"{AWAITED}{node.description if node.virtual else node.id}": ""}


def _unaccounted(job: str) -> NotCacheable:
    return NotCacheable(f"{job} has no inputs and hands it no output, so a change in {job} would go unseen")
