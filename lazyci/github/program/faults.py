"""When a faulty workflow file need not stop a request, as it does not stop the others on GitHub."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from lazyci.core.errors import LazyCIError, Location, Problem, raise_problems
from lazyci.github.read.model import Workflow
from lazyci.project.text import read_text
from lazyci.readers.wanted import wanted_names

# A job, perhaps with its workflow before it, and with a cell, an output or a called job after it.
_PLAIN_NAME = re.compile(r"(?:(?P<stem>[\w.-]+):)?(?P<job>[\w-]+)(?:[\[/].*|\.[^*?]*)?", re.DOTALL)


def pass_over(
    faults: Mapping[Path, LazyCIError], sound: Collection[Workflow], wanted: Sequence[str]
) -> list[Problem]:
    """The faults as warnings, if all that is wanted lies in the sound workflows. Else they are raised."""
    names = list(wanted_names(wanted))
    if not (names and all(_is_clear_of(faults, name, sound) for name in names)):
        raise_problems(problem for error in faults.values() for problem in error.problems)
    warnings = []
    for path, error in faults.items():
        first = error.problems[0]
        message = f"{path.name} is left out, since the goal names none of its jobs: {first.message}"
        warnings.append(
            Problem(message, first.location or Location(str(path)), "'lazyci list' shows all its faults")
        )
    return warnings


def _is_clear_of(faulty: Collection[Path], name: str, sound: Collection[Workflow]) -> bool:
    parts = _PLAIN_NAME.fullmatch(name)
    if parts is None:
        return False
    stem, job = parts["stem"], parts["job"]
    # A workflow that is only ever called may well have its caller among the faulty ones.
    owners = [workflow.path for workflow in sound if job in workflow.jobs and not workflow.is_only_called]
    if stem:
        return any(stem in (path.stem, path.name) for path in owners) and all(
            stem != path.stem for path in faulty
        )
    return bool(owners) and not any(_may_define(path, job) for path in faulty)


def _may_define(path: Path, job: str) -> bool:
    """Told from the text, which may not be YAML: the name is a key, or starts a line, anywhere in it."""
    try:
        text = read_text(path)
    except LazyCIError:
        return True
    name = rf"(?<![\w-]){re.escape(job)}(?![\w-])"
    as_key = rf"""{name}["']?[ \t]*:|^[ \t?"']*{name}["']?[ \t]*(?:[;#{{\r]|$)"""
    return re.search(as_key, text, re.MULTILINE | re.IGNORECASE) is not None
