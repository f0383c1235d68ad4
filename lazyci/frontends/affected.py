"""Which jobs a change cannot have affected, by the `inputs` that they declare."""

from __future__ import annotations

from collections.abc import Collection
from functools import cache
from pathlib import Path

from lazyci.core.graph import dependencies_first
from lazyci.frontends.pipeline import Pipeline
from lazyci.project.changes import UnknownChange, find_change
from lazyci.project.globs import Globs
from lazyci.project.repository import Repository


def unaffected_jobs(pipeline: Pipeline, root: Path, base: str) -> tuple[dict[str, str], list[str]]:
    """The jobs that the change since `base` leaves alone, with reasons; and notes on what was unsure."""
    change = find_change(root, base)
    if isinstance(change, UnknownChange):
        return {}, [f"no job is left out as unchanged, because {change}"]
    repository, nodes = Repository(root), pipeline.program.nodes
    defined_alike = _defined_alike(pipeline, root, change.paths, repository, change.merge_base)
    notes: list[str] = []
    affected: set[str] = set()

    @cache
    def touches(inputs: tuple[str, ...]) -> bool:
        globs = Globs(inputs)
        if change.matching(globs):
            return True
        doubt = _doubt(globs, root, repository) if inputs else None
        notes.extend([f"jobs with the inputs {', '.join(inputs)} are run, because {doubt}"] if doubt else [])
        return doubt is not None

    for node in (nodes[name] for name in dependencies_first(nodes, lambda name: nodes[name].needs)):
        if any(edge.producer in affected for edge in node.needs):
            affected.add(node.id)
        elif node.virtual:
            continue
        elif node.inputs is None or (node.grows and pipeline.format == "native"):
            # It may read any file, or emit jobs that do.
            affected.update([node.id] if change.paths else [])
        elif (defined_alike is not None and node.job not in defined_alike) or touches(node.inputs):
            affected.add(node.id)
    reason = f"none of its inputs, and nothing upstream, has changed since {base}"
    unaffected = [
        node for node in pipeline.program.jobs if node.inputs is not None and node.id not in affected
    ]
    return {node.id: reason for node in unaffected}, notes


def _doubt(globs: Globs, root: Path, repository: Repository) -> str | None:
    """Why git's word that none of these files changed is not enough."""
    named = [pattern for pattern in globs.patterns if (root / pattern).exists()]
    if named and (ignored := repository.ask("check-ignore", "--", *named)):
        return f"git ignores {ignored.splitlines()[0]} and cannot tell whether it changed"
    if not any(map(globs.matches, repository.files)):
        return "no file that git knows matches them"
    return None


def _defined_alike(
    pipeline: Pipeline, root: Path, changed: Collection[str], repository: Repository, commit: str
) -> Collection[str] | None:
    """The jobs whose definitions the change left alone, or None if it touched no pipeline file."""
    root = root.resolve()
    files = [path.resolve() for path in pipeline.files]
    names = [path.relative_to(root).as_posix() if path.is_relative_to(root) else None for path in files]
    touched = [name for name in names if name in changed]
    if not touched:
        return None
    if pipeline.unchanged_since and names[0] and touched == names[:1]:
        earlier = repository.content_at(commit, names[0])
        return frozenset(pipeline.unchanged_since(earlier)) if earlier else ()
    return ()
