"""GitLab CI. Each of hosted, program, run and read imports only those after it."""

from __future__ import annotations

import re
from pathlib import Path

from lazyci.readers.formats import FileFormat, Formats, Sample
from lazyci.readers.pipeline import LoadOptions, Pipeline

_JOB_KEY = r"""[\s{]["']?(?:script|trigger|extends)["']?[ \t]*:"""


def _load(path: Path, load_options: LoadOptions, _formats: Formats) -> Pipeline:
    from lazyci.gitlab.program.loading import load

    return load(path, load_options)


def _recognizes(sample: Sample) -> bool:
    return not sample.has_jobs_section and bool(
        sample.keys & {"stages", "include", "workflow", "spec"}
        or re.search(_JOB_KEY, sample.text)
        or sample.path.name.endswith(".gitlab-ci.yml")
    )


FORMAT = FileFormat(
    "gitlab",
    _load,
    _recognizes,
    places=(".gitlab-ci.yml",),
    importable=True,
    options=("--skip-step", "--share-home", "--alone"),
)
