"""Bazel: reading its output, and driving it for recordings and for the targets that a change reaches."""

from __future__ import annotations

from pathlib import Path

from lazyci.readers.formats import FileFormat, Formats, Sample
from lazyci.readers.pipeline import LoadOptions, Pipeline


def _load(path: Path, load_options: LoadOptions, _formats: Formats) -> Pipeline:
    from lazyci.bazel.read import load

    return load(path, load_options)


def _recognizes(sample: Sample) -> bool:
    if sample.starts_as_yaml:
        return False
    from lazyci.bazel.read.sniff import is_bazel_output

    return is_bazel_output(sample.head)


def _recognizes_folder(folder: Path) -> bool:
    from lazyci.bazel.read.sniff import is_recording

    return is_recording(folder)


FORMAT = FileFormat("bazel", _load, _recognizes, recognizes_folder=_recognizes_folder, recorded=True)
