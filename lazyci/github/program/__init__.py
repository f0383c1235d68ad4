"""GitHub Actions: all the workflows of a repository as one program."""

from __future__ import annotations

from pathlib import Path

from lazyci.github.program.loading import load_workflows
from lazyci.github.run.work import origin
from lazyci.readers.pipeline import Pipeline, Setting


def load(path: Path, setting: Setting) -> Pipeline:
    """`path` is one workflow file, or a folder of them."""
    return load_workflows([path], setting)


__all__ = ["load", "load_workflows", "origin"]
