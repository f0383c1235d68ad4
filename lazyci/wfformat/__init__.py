"""WfFormat, in which traces of scientific workflows are published."""

from __future__ import annotations

from pathlib import Path

from lazyci.project.text import read_data
from lazyci.readers.formats import HEAD_BYTES, FileFormat, Formats, Sample
from lazyci.readers.pipeline import LoadOptions, Pipeline


def _load(path: Path, load_options: LoadOptions, _formats: Formats) -> Pipeline:
    from lazyci.wfformat.trace import load

    return load(path, load_options)


def _recognizes(sample: Sample) -> bool:
    if sample.starts_as_yaml:
        return False
    from lazyci.wfformat.trace import is_wfformat

    if sample.head.startswith(b"\x1f\x8b"):
        return is_wfformat(read_data(sample.path, str(sample.path))[:HEAD_BYTES])
    return is_wfformat(sample.head)


FORMAT = FileFormat("wfformat", _load, _recognizes, recorded=True)
