"""lazyci.yaml. `reader` checks the text into specs, `builder` links them, and `shell` runs the steps."""

from __future__ import annotations

from pathlib import Path

from lazyci.readers.formats import FileFormat, Formats, Sample
from lazyci.readers.pipeline import LoadOptions, Pipeline


def _load(path: Path, load_options: LoadOptions, formats: Formats) -> Pipeline:
    from lazyci.native.loading import load

    return load(path, load_options, formats)


def _recognizes(sample: Sample) -> bool:
    """It also gets each file that no format recognizes."""
    return sample.path.name.startswith("lazyci.") or ("import" in sample.keys and not sample.has_jobs_section)


FORMAT = FileFormat("native", _load, _recognizes, places=("lazyci.yaml", "lazyci.yml"))
