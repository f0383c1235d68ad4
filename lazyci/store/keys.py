"""A job's key: its recipe, its inputs, and what its needs hand on."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeGuard

from lazyci.core.errors import LazyCIError
from lazyci.core.task import Task
from lazyci.project.inputs import meant_from, unmatched_patterns
from lazyci.runners.recipe import Cacheable, Recipe
from lazyci.store.entries import FORMAT
from lazyci.store.files import digest
from lazyci.store.needs import KeySources, Misdeclared, NeedParts, NotCacheable
from lazyci.store.snapshots import FileSnapshot

INPUTS = "its inputs"


class Key(NamedTuple):
    """All that decides a task's result."""

    task: Task
    recipe: Recipe
    parts: Mapping[str, str]  # digests, under names for people
    output_needs: Mapping[str, str]  # the parts that count only for some outputs, and so are not in `digest`
    inputs: FileSnapshot
    handed_files: Mapping[tuple[str, str], FileSnapshot]  # what was read from disk of its needs' outputs
    digest: str
    ancestry: str  # stands for all jobs above it, in the keys of those below
    unmatched: Sequence[str]  # its input patterns that match no file

    @property
    def identity(self) -> str:
        return digest(json.dumps([self.digest, self.output_needs], sort_keys=True))

    def digest_in(self, version: int) -> str:
        return _whole(version, self.parts)


def _is_cacheable(work: object) -> TypeGuard[Cacheable]:
    return issubclass(type(work), Cacheable) or isinstance(work, Cacheable)  # the first is the faster


def recipe_of(task: Task) -> Recipe:
    work = task.work
    if not _is_cacheable(work):
        raise NotCacheable("jobs of its kind are not cached")
    try:
        recipe = work.recipe(task)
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


def make_key(root: Path, task: Task, sources: KeySources) -> Key:
    node = task.node
    if node.irreversible:
        raise NotCacheable("an irreversible job is never cached")
    if task.upstream.root_cause:
        raise NotCacheable(f"{task.upstream.root_cause}")
    recipe, needs = sources.recipe(task), NeedParts(task.upstream, sources)
    plain = needs.parts([edge for edge in task.upstream.needs if not edge.serves])
    every = needs.parts(task.upstream.needs) if any(edge.serves for edge in task.upstream.needs) else plain
    inputs, unmatched = _inputs(root, node.inputs or (), recipe.directory, sources)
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
    whole, ancestry = _whole(FORMAT, parts), needs.ancestry(task.upstream.needs)
    return Key(task, recipe, parts, output_needs, inputs, needs.files, whole, ancestry, unmatched)


def _whole(version: int, parts: Mapping[str, str]) -> str:
    return digest(json.dumps([version, parts], sort_keys=True))


def _inputs(
    root: Path, patterns: Sequence[str], directory: str, sources: KeySources
) -> tuple[FileSnapshot, list[str]]:
    for pattern in patterns:
        if not pattern.startswith("!") and not {".git", ".lazyci"}.isdisjoint(pattern.split("/")):
            raise NotCacheable(f"its input {pattern} is not among the project's files")
    inputs = sources.inputs(patterns)
    unmatched = unmatched_patterns(patterns, inputs.signatures)
    for pattern in unmatched:
        if meant := meant_from(root, directory, pattern):
            hint = f"patterns start at the project root, not at working-directory: write {meant}"
            raise Misdeclared(f"its input {pattern} matches no file", hint=hint)
    if patterns and not inputs.signatures:  # a misspelt pattern must not pin a result for ever
        hint = f"look at {', '.join(patterns)}, which start at the project root; 'inputs: []' reads no file"
        raise Misdeclared("its inputs match no file", hint=hint)
    return inputs, unmatched
