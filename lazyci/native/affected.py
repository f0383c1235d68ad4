"""Which jobs a change cannot have affected, by the `inputs` that they declare."""

from __future__ import annotations

import os
from collections.abc import Collection
from functools import cache, cached_property
from pathlib import Path

from lazyci.core.graph import dependencies_first
from lazyci.core.node import Node
from lazyci.core.program import Program
from lazyci.native.shell.work import ShellWork
from lazyci.project.changes import Change, UnknownChange, find_change
from lazyci.project.globs import Dialect, Globs
from lazyci.project.inputs import NOT_IGNORED, InputFiles, meant_from, unmatched_patterns
from lazyci.project.repository import Repository
from lazyci.readers.pipeline import Pipeline

LINK_MODE = "120000"


def unaffected_jobs(pipeline: Pipeline, root: Path, base: str) -> tuple[dict[str, str], list[str]]:
    """The jobs that the change since `base` leaves alone, with reasons; and notes on what was unsure."""
    change = find_change(root, base)
    if isinstance(change, UnknownChange):
        return {}, [f"no job is left out as unchanged, because {change}"]
    repository, nodes = Repository(root), pipeline.program.nodes
    defined_alike = _defined_alike(pipeline, root, change.paths, repository, change.merge_base)
    check = _InputCheck(repository, change, pipeline.program)
    may_differ = cache(check.may_differ)
    affected: set[str] = set()
    for node in (nodes[name] for name in dependencies_first(nodes, lambda name: nodes[name].needs)):
        if any(edge.producer in affected for edge in node.needs):
            affected.add(node.id)
        elif node.virtual:
            continue
        elif node.inputs is None or (node.grows and pipeline.format == "native"):
            # It may read any file, or emit jobs that do.
            affected.update([node.id] if change.paths else [])
        elif (defined_alike is not None and node.job not in defined_alike) or (
            node.inputs and may_differ(node.inputs, _directory(node))
        ):
            affected.add(node.id)
    reason = f"none of its inputs, and nothing upstream, has changed since {base}"
    unaffected = [
        node for node in pipeline.program.jobs if node.inputs is not None and node.id not in affected
    ]
    return {node.id: reason for node in unaffected}, check.notes


def declared_outputs(nodes: Collection[Node]) -> list[Globs]:
    """The patterns of each output that is files."""
    scripts = (node.work.script for node in nodes if isinstance(node.work, ShellWork))
    declared = {patterns for script in scripts for _, patterns in script.paths}
    return [Globs(patterns, Dialect.FILES) for patterns in declared]


def _is_file_or_link(path: Path) -> bool:
    return os.path.isfile(path) or os.path.islink(path)


def _directory(node: Node) -> str:
    return node.work.script.directory if isinstance(node.work, ShellWork) else ""


class _InputCheck:
    """Holds a job's inputs against a change, and notes where git's word is not enough."""

    def __init__(self, repository: Repository, change: Change, program: Program) -> None:
        self._repository, self._change, self._program = repository, change, program
        self.notes: list[str] = []

    def may_differ(self, patterns: tuple[str, ...], directory: str) -> bool:
        inputs = InputFiles(self._repository.root, patterns)
        if inputs.touched_by(self._change.paths, self._folders):
            return True
        if doubt := self._doubt(inputs, patterns, directory):
            self.notes.append(f"jobs with the inputs {', '.join(patterns)} are run, because {doubt}")
        return doubt is not None

    def _doubt(self, inputs: InputFiles, patterns: tuple[str, ...], directory: str) -> str | None:
        unknown = (path for path in inputs.real_paths() if not self._is_known(path))
        # A link that leads nowhere, or to a folder whose files are listed, has no content of its own.
        files = (path for path in unknown if _is_file_or_link(self._repository.root / path))
        if path := next((path for path in files if not self._is_output(path)), None):
            if path.startswith("../"):
                return f"git does not track {path} and cannot tell whether it changed"
            remedy = f"to leave such files out, add the pattern '{NOT_IGNORED}'"
            return f"git ignores {path} and cannot tell whether it changed; {remedy}"
        if not any(map(self._is_known, inputs.real_paths())):
            return "no file that git knows matches them"
        for pattern in unmatched_patterns(patterns, inputs.paths):
            if meant := meant_from(self._repository.root, directory, pattern):
                return f"{pattern} matches no file; patterns start at the project root, so write {meant}"
            if not self._is_output(pattern):
                self.notes.append(f"the input {pattern} matches no file")
        return None

    def _is_known(self, path: str) -> bool:
        """A file of the repository, or of a repository inside it."""
        while path and path not in self._known:
            path = path.rpartition("/")[0]
        return bool(path)

    def _is_output(self, path: str) -> bool:
        """Such a file changes only with the job that makes it."""
        return any(globs.matches(path) for globs in self._outputs)

    @cached_property
    def _outputs(self) -> list[Globs]:
        return declared_outputs(self._program.jobs)

    @cached_property
    def _known(self) -> frozenset[str]:
        top = self._repository.top or self._repository.root
        return frozenset(map(self._from_root, Repository(top).files))

    @cached_property
    def _folders(self) -> frozenset[str]:
        """The changed paths below which anything may differ: repositories, and what is or was a link."""
        change, root = self._change, self._repository.root
        records = self._repository.records("diff-index", "-z", "--no-renames", change.merge_base)
        were = (path for old, path in zip(records[::2], records[1::2], strict=True) if old[1:7] == LINK_MODE)
        are = (path for path in change.paths if os.path.islink(root / path) and os.path.isdir(root / path))
        return change.folders.union(are, change.paths.intersection(map(self._from_root, were)))

    def _from_root(self, path: str) -> str:
        top, root = self._repository.top, self._repository.root
        return path if top in (root, None) else os.path.relpath(f"{top}/{path}", root)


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
