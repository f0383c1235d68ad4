"""GitHub Actions. Each of hosted, program, run and read imports only those after it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from lazyci.readers.formats import Format, Formats, Sample, holds_pipeline
from lazyci.readers.pipeline import Pipeline, Setting


def _load(path: Path, setting: Setting, _formats: Formats) -> Pipeline:
    return _load_together([path], setting)


def _load_together(paths: Sequence[Path], setting: Setting) -> Pipeline:
    from lazyci.github.program.loading import load_workflows

    return load_workflows(paths, setting)


def _recognizes(sample: Sample) -> bool:
    if not sample.has_jobs_section:
        return False
    return bool(sample.keys & {"on", "true"} or re.search(r"^[ \t]+runs-on:", sample.text, re.MULTILINE))


FORMAT = Format(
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
