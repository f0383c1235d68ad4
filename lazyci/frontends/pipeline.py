"""What every front end is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import Problem
from lazyci.core.ledger import Ledger
from lazyci.core.node import EMPTY
from lazyci.core.program import Program


class Setting(NamedTuple):
    """The circumstances of one request."""

    root: Path
    base: str | None = None  # the revision that the change is measured against
    event: str | None = None
    event_file: Path | None = None
    inputs: Mapping[str, str] = EMPTY
    variables: Mapping[str, str] = EMPTY
    secrets: Mapping[str, str] = EMPTY
    images: Mapping[str, str] = EMPTY  # a Docker image for a `runs-on` label
    host: bool = False  # run on the host even where a job names an image
    ignore_stage_order: bool = False
    read_only: bool = False  # a plan: nothing may be written into the project
    wanted: Sequence[str] = ()  # the goals as typed, so that a fault that cannot touch them may pass


class Pipeline(NamedTuple):
    program: Program
    format: str  # native, github, gitlab, bazel or wfformat
    files: Sequence[Path] = ()  # all that it was read from
    warnings: Sequence[Problem] = ()
    notes: Sequence[str] = ()  # shown with a run, a plan or a replay
    keep_going: bool = False  # on its own platform, one failure does not stop unrelated jobs
    # From the first file's earlier content to the jobs that it defined just as they are now. Without
    # this, a change to a pipeline file affects every job.
    unchanged_since: Callable[[bytes], Collection[str]] | None = None
    idle: Mapping[str, str] = EMPTY  # jobs that the default goal leaves out, and why
    advice: Callable[[Ledger], Sequence[str]] | None = None  # further lines for a plan
