"""An existing workflow, and the pipeline that says which of its jobs a goal demands."""

from __future__ import annotations

from pathlib import Path

from lazyci.frontends.detect import USUAL_PLACES, format_of, load_file
from lazyci.frontends.github.library import Library
from lazyci.frontends.github.model import Workflow
from lazyci.frontends.pipeline import Pipeline, Setting


def read_one_workflow(path: Path, root: Path) -> Workflow:
    workflows, faults = Library(root).workflows([path])
    if faults:
        raise faults[path]
    return workflows[0]


def usual_overlay(root: Path) -> Path | None:
    names = (name for name, kind in USUAL_PLACES.items() if kind == "native")
    return next((root / name for name in names if (root / name).is_file()), None)


def load_for_workflow(overlay: Path | None, workflow: Workflow, setting: Setting) -> Pipeline:
    """The lazyci.yaml, if it imports the workflow; else the workflow alone."""
    if overlay and format_of(overlay) == "native":
        pipeline = load_file(overlay, setting)
        if workflow.path.resolve() in (file.resolve() for file in pipeline.files):
            return pipeline
    return load_file(workflow.path, setting)
