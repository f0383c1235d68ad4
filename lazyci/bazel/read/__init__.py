"""A recording, or one file of Bazel's query output, as a pipeline to replay.

The readers are imported on use, so that `sniff` stays cheap for files of other formats.
"""

from __future__ import annotations

from pathlib import Path

from lazyci.core.errors import Location, Problem
from lazyci.readers.pipeline import LoadOptions, Pipeline

BASELINE = (
    "The eager baseline is a whole-package build in visit order, "
    "not `bazel build //target`, which is already lazy."
)


def load(path: Path | str, load_options: LoadOptions) -> Pipeline:
    """From a recording's folder, a file, or `-` for standard input."""
    from lazyci.bazel.read.recording import CLOCK, read_recording

    recording = read_recording(path)
    files = [] if str(path) == "-" else [Path(path)]
    warnings = [Problem(warning, Location(recording.name)) for warning in recording.warnings]
    notes = [recording.pricing, *([CLOCK] if recording.priced.total() else []), BASELINE]
    return Pipeline(recording.program, "bazel", files, warnings, notes, keep_going=True)
