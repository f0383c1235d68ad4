"""GitHub Actions. Each of hosted, program, run and read imports only those after it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from lazyci.readers.formats import FileFormat, Formats, Sample, holds_pipeline
from lazyci.readers.pipeline import LoadOptions, Pipeline


def _load(path: Path, load_options: LoadOptions, _formats: Formats) -> Pipeline:
    return _load_together([path], load_options)


def _load_together(paths: Sequence[Path], load_options: LoadOptions) -> Pipeline:
    from lazyci.github.program.loading import load_workflows

    return load_workflows(paths, load_options)


def _recognizes(sample: Sample) -> bool:
    if not sample.has_jobs_section:
        return False
    return bool(sample.keys & {"on", "true"} or re.search(r"^[ \t]+runs-on:", sample.text, re.MULTILINE))


FORMAT = FileFormat(
    "github",
    _load,
    _recognizes,
    resembles=lambda sample: "on" in sample.keys,
    recognizes_folder=holds_pipeline,
    places=(".github/workflows",),
    importable=True,
    load_together=_load_together,
    options=("--skip-action", "--replace-action", "--skip-step", "--share-home"),
)
