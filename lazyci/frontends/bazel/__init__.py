"""A recording, or one file of Bazel's query output, as a pipeline to replay.

The readers are imported on use, so that `sniff` stays cheap for files of other formats.
"""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from lazyci.core.errors import Location, Problem
from lazyci.frontends.pipeline import Pipeline, Setting

if TYPE_CHECKING:
    from lazyci.frontends.bazel.recording import Recording

BASELINE = (
    "The eager baseline is a whole-package build in visit order, "
    "not `bazel build //target`, which is already lazy."
)


def load(path: Path | str, setting: Setting) -> Pipeline:
    """From a recording's folder, a file, or `-` for standard input."""
    from lazyci.frontends.bazel.recording import read_recording

    return _pipeline(read_recording(path), [] if str(path) == "-" else [Path(path)])


def load_bytes(data: bytes, name: str) -> Pipeline:
    """From unpacked bytes that were already read, as standard input is to tell its format."""
    from lazyci.frontends.bazel.recording import recording_of

    return _pipeline(recording_of(data, name), [])


def _pipeline(recording: Recording, files: list[Path]) -> Pipeline:
    from lazyci.frontends.bazel.recording import CLOCK

    notes = [recording.pricing, *([CLOCK] if recording.priced.total() else []), BASELINE]
    warnings = [Problem(warning, Location(recording.name)) for warning in recording.warnings]
    return Pipeline(recording.program, "bazel", files, warnings, notes, keep_going=True)
