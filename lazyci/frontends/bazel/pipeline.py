"""A recording, or one file of query output, as a pipeline to replay."""

from __future__ import annotations

from pathlib import Path

from lazyci.core.errors import Location, Problem
from lazyci.frontends.bazel.recording import Recording, read_recording, recording_of
from lazyci.frontends.pipeline import Pipeline, Setting

BASELINE = (
    "The eager policies stand for a whole-package build in visit order, "
    "not for `bazel build //target`, which is already lazy."
)


def load(path: Path | str, setting: Setting) -> Pipeline:
    """From a recording's folder, a file, or `-` for standard input."""
    return _pipeline(read_recording(path), [] if str(path) == "-" else [Path(path)])


def load_bytes(data: bytes, name: str) -> Pipeline:
    """From unpacked bytes that were already read, as standard input is to tell its format."""
    return _pipeline(recording_of(data, name), [])


def _pipeline(recording: Recording, files: list[Path]) -> Pipeline:
    warnings = [Problem(warning, Location(recording.name)) for warning in recording.warnings]
    return Pipeline(
        recording.program, "bazel", files, warnings, [recording.pricing, BASELINE], keep_going=True
    )
