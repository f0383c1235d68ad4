"""GitHub Actions: all the workflows of a repository as one program."""

from __future__ import annotations

from pathlib import Path

from lazyci.frontends.github.program import load_workflows
from lazyci.frontends.github.work import origin
from lazyci.frontends.pipeline import Pipeline, Setting


def load(path: Path, setting: Setting) -> Pipeline:
    """`path` is one workflow file, or a folder of them."""
    return load_workflows([path], setting)


__all__ = ["load", "load_workflows", "origin"]
