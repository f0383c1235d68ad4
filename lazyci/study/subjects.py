"""What the permission study runs on: priced programs, and the products that can be requested of each."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from lazyci.bazel.read import BASELINE
from lazyci.bazel.read.sniff import is_recording
from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.errors import LazyCIError, Location, Problem
from lazyci.core.goal import AllOutputs
from lazyci.core.graph import dependencies_first
from lazyci.core.node import Edge
from lazyci.core.program import Program
from lazyci.formats import FORMATS
from lazyci.project.root import git_top_level
from lazyci.readers.pipeline import LoadOptions
from lazyci.runners.replay import recorded_end
from lazyci.store.history import History
from lazyci.study.permission import StudyRequest
from lazyci.study.progress import track

TRACES, RECORDINGS, PIPELINES = FAMILIES = ("traces", "recordings", "pipelines")


class Subject(NamedTuple):
    """A priced program that the permission study runs on, with the products that it can request."""

    name: str
    family: str  # figures of different families are never pooled
    program: Program
    products: Sequence[StudyRequest]
    notes: Sequence[str] = ()
    warnings: Sequence[Problem] = ()
    resource: str = "cpu"

    def price(self, cost: Cost) -> float:
        return getattr(cost, self.resource) or 0.0

    @property
    def unconditional(self) -> bool:
        """No job's result can release other work or stand in for it, so the paper's identities apply."""
        nodes = self.program.nodes.values()
        keys = [node.fusion_key for node in nodes if node.fusion_key is not None]
        return len(keys) == len(set(keys)) and not any(
            n.guard or n.pool or n.prune_if or n.irreversible or not recorded_end(n.work).passed
            for n in nodes
        )


def read_subjects(paths: Sequence[Path], wants: Sequence[str] = ()) -> list[Subject]:
    """Their products are the `wants`, if any are given. A file that is named twice counts once."""
    load_options = LoadOptions(git_top_level(Path.cwd()) or Path.cwd(), read_only=True)
    files = list({path.resolve(): path for path in _expanded(paths)}.values())
    subjects = [_subject(path, load_options) for path in track(files, "reading files")]
    requests = [StudyRequest(want, want) for want in dict.fromkeys(wants)]
    return [subject._replace(products=requests or subject.products) for subject in subjects]


def _expanded(paths: Sequence[Path]) -> Iterator[Path]:
    """A folder of traces stands for each of them."""
    for path in paths:
        traces = [] if is_recording(path) else sorted([*path.glob("*.json"), *path.glob("*.json.gz")])
        yield from traces or [path]


def _subject(path: Path, load_options: LoadOptions) -> Subject:
    return _recording(path) if FORMATS.format_of(path).name == "bazel" else _pipeline(path, load_options)


def _recording(path: Path) -> Subject:
    from lazyci.bazel.read.recording import CLOCK, read_recording
    from lazyci.study.bazel.requests import each_target

    recording = read_recording(path)
    if not recording.priced.total():
        hint = "record a build with 'lazyci bazel record', or count work with 'lazyci bazel replay'"
        raise LazyCIError("this graph has no prices", Location(str(path)), hint)
    notes = [f"{path}: {recording.pricing}", CLOCK, BASELINE]
    warnings = [Problem(warning, Location(str(path))) for warning in recording.warnings]
    return Subject(str(path), RECORDINGS, recording.studied, each_target(recording), notes, warnings)


def _pipeline(path: Path, load_options: LoadOptions) -> Subject:
    pipeline = FORMATS.load(path, load_options)
    program, notes = pipeline.program, list(pipeline.notes)
    family = TRACES if pipeline.format == "wfformat" else PIPELINES
    if family == PIPELINES:
        program = _priced(program, _histories(path, load_options.root))
        notes.append("A pipeline's prices are its declared costs, or else those of its earlier runs here.")
    resource, unpriced = _resource(program)
    if len(unpriced) == len(program.jobs):
        hint = "give its jobs a 'cost', or run it once" if family == PIPELINES else None
        raise LazyCIError("no job has a price", Location(str(path)), hint)
    if resource != "cpu":
        notes.append(f"{path} is billed in {resource}.")
    if unpriced:
        share = f"{len(unpriced)} of {len(program.jobs)} jobs"
        notes.append(
            f"{path}: the bills leave out {share} that have no {resource} price, such as '{unpriced[0]}'."
        )
    return Subject(str(path), family, program, _final_jobs(program), notes, pipeline.warnings, resource)


def _histories(path: Path, top: Path) -> list[History]:
    """A run keeps its costs at the top level if it was given the file, and beside the file if it found it."""
    return [History(root, os.path.relpath(path, root)) for root in (top, path.parent)]


def _priced(program: Program, histories: Sequence[History]) -> Program:
    def earlier(job: str) -> Cost:
        return next((history[job] for history in histories if job in history), UNKNOWN)

    nodes = [
        node if node.virtual or node.whole_cost.known else node._replace(cost=earlier(node.id))
        for node in program.nodes.values()
    ]
    return Program(nodes, program.goals, program.resolver)


def _resource(program: Program) -> tuple[str, list[str]]:
    """The resource that most jobs are priced in, since two cannot be added, and the jobs that are not."""
    unpriced = {
        resource: [node.id for node in program.jobs if getattr(node.whole_cost, resource) is None]
        for resource in Cost._fields
    }
    return min(unpriced.items(), key=lambda pair: len(pair[1]))


def _final_jobs(program: Program) -> list[StudyRequest]:
    """The jobs that no other job needs. The cells of a matrix are one product."""
    direct = (edge.producer for node in program.jobs for edge in node.needs)
    needed = set(dependencies_first(direct, lambda name: program.nodes[name].needs))
    cells: dict[str, list[Edge]] = {}
    for node in program.jobs:
        if node.id not in needed:
            cells.setdefault(node.job, []).append(Edge(node.id))
    return [StudyRequest(job, AllOutputs(edges)) for job, edges in sorted(cells.items())]
