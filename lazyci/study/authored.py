"""The pipelines that ship with lazyci for its studies, and the small edits that make their controls."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from lazyci.core.program import Program
from lazyci.formats import FORMATS
from lazyci.readers.pipeline import LoadOptions
from lazyci.runners.replay import Recorded


def shipped(folder: str) -> Path:
    """A folder of pipelines/. A wheel carries it inside this package."""
    package = Path(__file__).parent
    packed = package / "pipelines" / folder
    return packed if packed.is_dir() else package.parents[1] / "pipelines" / folder


def paper_program(name: str) -> Program:
    folder = shipped("paper")
    return FORMATS.load(folder / f"{name}.yaml", LoadOptions(folder, read_only=True)).program


def edited(program: Program, jobs: Collection[str], **changes: Any) -> Program:
    nodes = (node._replace(**changes) if node.id in jobs else node for node in program.nodes.values())
    return Program(nodes, program.goals)


def without(program: Program, jobs: Collection[str]) -> Program:
    return Program((node for node in program.nodes.values() if node.id not in jobs), program.goals)


def with_endings(program: Program, endings: Mapping[str, bool]) -> Program:
    """The same program in a world where each of these jobs passes, or fails."""
    for job, passed in endings.items():
        program = edited(program, [job], work=Recorded(passed))
    return program
