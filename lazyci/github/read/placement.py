"""Whether a job's `runs-on` fits this machine, and which image it gets."""

from __future__ import annotations

import re
import shlex
import sys
from collections import Counter
from collections.abc import Mapping

from lazyci.core.errors import LazyCIError
from lazyci.expressions import Unknown, to_text
from lazyci.github.read.instances import Cell, Results
from lazyci.readers.matrix import cell_values
from lazyci.readers.processors import HOST_PROCESSOR, other_processor

HOST_OS = "macOS" if sys.platform == "darwin" else "Linux"
HOST_ARCH = HOST_PROCESSOR

_SYSTEMS = {
    "Windows": re.compile(r"windows|(?<![a-z])win(?:32|64)?(?![a-z])"),
    "macOS": re.compile(r"macos|(?<![a-z])(?:osx|mac|darwin)(?![a-z])"),
    "Linux": re.compile(r"ubuntu|linux"),
}


def labels_of(cell: Cell, results: Results) -> list[str]:
    value = cell.job.runs_on.resolve(cell.contexts(results))
    if isinstance(value, Mapping):
        value = value.get("labels") or value.get("group")
    return [to_text(label) for label in (value if isinstance(value, list) else [value])]


def image_for(cell: Cell, results: Results) -> str | None:
    """The image that the user has named for one of the job's labels."""
    images = cell.workflow_run.load_options.images
    return next((images[label] for label in labels_of(cell, results) if label in images), None)


def narrowing(cell: Cell, able: list[Cell]) -> str | None:
    """A goal that selects as many as possible of the able cells, and no others."""
    if not able:
        return None
    values = {other: cell_values(other.matrix or {}).items() for other in cell.siblings}
    # A comma would end the value, and brackets the selector.
    pairs = {other: [f"{k}={v}" for k, v in values[other] if not re.search(r"[][,{]", v)] for other in values}
    ruled_out = {pair for other in cell.siblings if other not in able for pair in pairs[other]}
    best = Counter(pair for other in able for pair in pairs[other] if pair not in ruled_out).most_common(1)
    goal = f"{cell.instance.id}[{best[0][0]}]" if best else able[0].id
    return f"narrow the goal, as in --want {shlex.quote(goal)}"


def fits(cell: Cell, results: Results) -> bool:
    try:
        return wrong_machine(cell, results) is None
    except (Unknown, LazyCIError):
        return False


def wrong_machine(cell: Cell, results: Results) -> str | None:
    """Why the cell cannot run on this machine."""
    if image_for(cell, results):
        return None
    labels = ", ".join(labels_of(cell, results))
    system = next((name for name, pattern in _SYSTEMS.items() if pattern.search(labels.lower())), HOST_OS)
    processor = other_processor(labels)
    if system == "Linux" != HOST_OS and not processor:
        if not (cell.job.container.given or cell.workflow_run.load_options.host):
            return f"it needs Linux ({labels}): pass --host to try it here, or name an image for its label"
    elif system not in (HOST_OS, "Linux"):
        return f"it needs {system} ({labels}), and this machine runs {HOST_OS}"
    if processor:
        return f"it needs the processor {processor} ({labels}), and this machine has {HOST_ARCH}"
    return None


def wrong_architecture(wanted: str) -> str | None:
    """For the input of a setup step."""
    return (
        other_processor(wanted) and f"it needs an interpreter for {wanted}, and this machine has {HOST_ARCH}"
    )
