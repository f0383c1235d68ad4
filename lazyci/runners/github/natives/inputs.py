"""Reading the `with` of a native action, and the files that it names."""

from __future__ import annotations

import os
import re
from pathlib import Path

from lazyci.core.errors import LazyCIError
from lazyci.project.globs import Dialect, Globs
from lazyci.project.text import read_text
from lazyci.runners.github.call import Call

LATEST = (999, 0)


def text(call: Call, name: str, default: str = "") -> str:
    return call.arguments.get(name, "").strip() or default


def required(call: Call, name: str) -> str:
    if not (value := text(call, name)):
        raise LazyCIError(f"the input '{name}' is required", call.step.location)
    return value


def flag(call: Call, name: str, default: bool = False) -> bool:
    return text(call, name, str(default)).lower() == "true"


def lines(call: Call, name: str) -> list[str]:
    stripped = (line.strip() for line in text(call, name).splitlines())
    return [line for line in stripped if line and not line.startswith("#")]


def version(call: Call) -> tuple[int, int]:
    """Of the action that the step names. A pinned commit usually has it in a comment."""
    assert call.step.uses
    ref = call.step.uses.ref
    if re.fullmatch(r"[0-9a-f]{40}", ref):
        comment = re.search(rf"{ref}\W*#\D{{0,12}}(\S+)", read_text(call.state.cell.scope.workflow.path))
        ref = comment[1] if comment else ""
    match = re.match(r"v?(\d{1,3})(?:\.(\d{1,3}))?\b", ref)
    return (int(match[1]), int(match[2] or 999)) if match else LATEST


def absolute(call: Call, path: str) -> str:
    if path == "~" or path.startswith("~/"):
        path = f"{call.machine.home}{path[1:]}"
    return os.path.normpath(os.path.join(call.machine.workspace, path))


def reachable(call: Call, path: str) -> Path:
    full = absolute(call, path)
    if not call.machine.is_shared(full):
        hint = "use a path under the workspace, $HOME or $RUNNER_TEMP"
        raise LazyCIError(
            f"{path} lies inside the container, where lazyci cannot reach it", call.step.location, hint
        )
    return Path(full)


def matching(call: Call, patterns: list[str]) -> list[str]:
    """The absolute paths of the files that the patterns cover."""
    rooted = [
        f"!{absolute(call, p[1:])[1:]}" if p.startswith("!") else absolute(call, p)[1:] for p in patterns
    ]
    return [f"/{path}" for path in Globs(rooted, Dialect.FILES, call.step.location).files("/")]
