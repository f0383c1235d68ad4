"""An existing workflow, and the pipeline that says which of its jobs a goal demands."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from lazyci.core.errors import LazyCIError
from lazyci.core.goal import EachOf
from lazyci.core.program import Program
from lazyci.github.read.library import Library
from lazyci.github.read.model import Workflow
from lazyci.readers.formats import Formats
from lazyci.readers.pipeline import LoadOptions, Pipeline
from lazyci.yamlfile import load_yaml


def read_one_workflow(path: Path, root: Path) -> Workflow:
    workflows, faults = Library(root).workflows([path])
    if faults:
        raise faults[path]
    return workflows[0]


def usual_overlay(root: Path, formats: Formats) -> Path | None:
    return next((root / name for name in formats.own.places if (root / name).is_file()), None)


def faulty_workflows(files: Iterable[Path], root: Path, formats: Formats) -> dict[Path, LazyCIError]:
    """Each file is read by itself, as GitHub does."""
    faults = {}
    for path in files:
        try:
            if read_one_workflow(path, root).jobs:
                formats.load(path, LoadOptions(root, read_only=True))
        except LazyCIError as error:
            faults[path] = error
    return faults


def workflow_files(folder: Path) -> list[Path]:
    return sorted(
        path for path in folder.glob("*.y*ml") if path.suffix in (".yml", ".yaml") and path.is_file()
    )


def load_for_workflow(
    overlay: Path | None, workflow: Workflow, load_options: LoadOptions, formats: Formats
) -> Pipeline:
    """The lazyci.yaml, if it imports the workflow; else the workflow alone. Other workflows may be faulty."""
    alone = formats.load(workflow.path, load_options)
    if not overlay or formats.format_of(overlay) is not formats.own:
        return alone
    # To want a job of this workflow is what lets the others be passed over.
    load_options = load_options._replace(
        wanted=[f"{workflow.path.name}:{job}" for job in list(workflow.jobs)[:1]]
    )
    try:
        pipeline = formats.load(overlay, load_options)
    except LazyCIError as error:
        faults = faulty_workflows(workflow_files(workflow.path.parent), load_options.root, formats)
        if not faults:
            raise
        return _despite(next(iter(faults)), error, overlay, alone)
    if workflow.path.resolve() not in (file.resolve() for file in pipeline.files):
        return alone
    # A change to another workflow does not redefine the jobs of this one.
    return pipeline._replace(files=[overlay, *alone.files])


def _despite(faulty: Path, error: LazyCIError, overlay: Path, alone: Pipeline) -> Pipeline:
    """The overlay names jobs of a file that cannot be read. Then each of its goals stands for every job."""
    document = load_yaml(overlay)
    goals = document.get("goals") if isinstance(document, dict) else None
    if not (isinstance(document, dict) and "import" in document):
        raise error
    program, first = alone.program, error.problems[0]
    everything = EachOf(node.id for node in program.jobs)
    named = [name for name in (goals if isinstance(goals, dict) else ()) if name not in program.nodes]
    message = f"no job is left out, since {overlay.name} cannot be applied while {faulty.name} is faulty"
    return alone._replace(
        program=Program(program.nodes.values(), dict.fromkeys(named, everything), program.resolver),
        warnings=[*alone.warnings, first._replace(message=f"{message}: {first.message}")],
    )
