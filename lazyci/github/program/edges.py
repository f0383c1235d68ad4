"""From what a job's expressions read to edges that demand just those outputs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from lazyci.core.node import Edge, EdgeKind
from lazyci.expressions import Reference
from lazyci.github.read.instances import Cell, JobInstance, Results, WorkflowRun


def needs_of(instance: JobInstance, data: Iterable[Edge], results: Results) -> tuple[Edge, ...]:
    """A job's edges: those for what it reads, and a bare one for each other need of it or of its callers."""
    references = [*instance.job.references, *instance.workflow_run.workflow.env.references()]
    references += instance.workflow_run.workflow.defaults.references()
    bare = {
        # A called workflow succeeds even if some of its jobs are skipped.
        leaf.id: Edge(leaf.id, kind=EdgeKind.ORDER, optional=need.job.uses is not None)
        for link in instance.chain
        for need in link.needs
        for leaf in need.leaves(results)
    }
    edges = [
        edge._replace(optional=bare.get(edge.producer, edge).optional)
        for edge in (*reads(instance.workflow_run, instance.needs, references, results), *data)
    ]
    with_fields = {edge.producer for edge in edges if edge.kind is EdgeKind.DATA}
    kept = (e for e in (*edges, *bare.values()) if e.kind is EdgeKind.DATA or e.producer not in with_fields)
    return tuple(dict.fromkeys(kept))


def reads(
    workflow_run: WorkflowRun, jobs: list[JobInstance], references: Iterable[Reference], results: Results
) -> Iterator[Edge]:
    """`jobs` are those that the context `needs`, or `jobs`, holds."""
    for context, *path in dict.fromkeys(references):
        name, *rest = path or ["*"]
        if context in ("needs", "jobs"):
            for instance in (instance for instance in jobs if _selects(name, instance.job.id)):
                yield from _reads_of_job(instance, rest, results)
        elif context in ("inputs", "secrets") and (caller := workflow_run.caller):
            passed = caller.job.arguments if context == "inputs" else caller.job.secrets
            if context == "secrets" and passed.tree == "inherit":
                onward: list[Reference] = [(context, name)]
            else:
                onward = (passed if name == "*" or context == "secrets" else passed.part(name)).references()
            yield from reads(caller.workflow_run, caller.instance.needs, onward, results)


def output_edges(cell: Cell, name: str, results: Results) -> Iterator[Edge]:
    """For one output of a cell, or for all with '*'."""
    called = cell.called
    if called is None:
        yield from _fields(cell, name)
        return
    outputs = called.workflow.triggers["workflow_call"].outputs
    references = [
        path for key, value in outputs.items() if _selects(name, key) for path in value.references()
    ]
    yield from reads(called, list(called.instances.values()), references, results)


def _reads_of_job(instance: JobInstance, path: list[str], results: Results) -> Iterator[Edge]:
    part, name = [*path, "*", "*"][:2]
    fields: list[Edge] = []
    if _selects(part, "outputs"):
        cells = instance.cells(results)
        if cells is not None:
            fields = [edge for cell in cells for edge in output_edges(cell, name, results)]
        else:  # which jobs of a called workflow make the output is not known yet
            fields = (
                [Edge(instance.id, optional=True)] if instance.job.uses else list(_fields(instance, name))
            )
    yield from fields
    if _selects(part, "result") or not (fields and instance.job.uses):
        yield from (Edge(leaf.id, kind=EdgeKind.ORDER, optional=True) for leaf in instance.leaves(results))


def _fields(leaf: Cell | JobInstance, name: str) -> Iterator[Edge]:
    return (Edge(leaf.id, output, optional=True) for output in leaf.job.outputs if _selects(name, output))


def _selects(segment: str, name: str) -> bool:
    return segment == "*" or segment.lower() == name.lower()
