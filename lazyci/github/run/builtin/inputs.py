"""Reading the `with` of a native action, and the files that it names."""

from __future__ import annotations

import os
import re
from pathlib import Path

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.execution.toolchains.versions import StepPlace
from lazyci.github.read.placement import wrong_architecture
from lazyci.github.read.values import located
from lazyci.github.run.call import StepCall
from lazyci.project.actionglob import ActionGlob
from lazyci.project.text import read_text

LATEST = (999, 0)


def text(call: StepCall, name: str, default: str = "") -> str:
    return call.arguments.get(name, "").strip() or default


def required(call: StepCall, name: str) -> str:
    if not (value := text(call, name)):
        raise LazyCIError(f"the input '{name}' is required", call.step.location)
    return value


def flag(call: StepCall, name: str, default: bool = False) -> bool:
    return text(call, name, str(default)).lower() == "true"


def lines(call: StepCall, name: str) -> list[str]:
    stripped = (line.strip() for line in text(call, name).splitlines())
    return [line for line in stripped if line and not line.startswith("#")]


def version(call: StepCall) -> tuple[int, int]:
    """Of the action that the step names. A pinned commit usually has it in a comment."""
    assert call.step.uses
    ref = call.step.uses.ref
    if re.fullmatch(r"[0-9a-f]{40}", ref):
        comment = re.search(
            rf"{ref}\W*#\D{{0,12}}(\S+)", read_text(call.state.cell.workflow_run.workflow.path)
        )
        ref = comment[1] if comment else ""
    match = re.match(r"v?(\d{1,3})(?:\.(\d{1,3}))?\b", ref)
    return (int(match[1]), int(match[2] or 999)) if match else LATEST


def absolute(call: StepCall, path: str) -> str:
    if path == "~" or path.startswith("~/"):
        path = f"{call.machine.home}{path[1:]}"
    return os.path.normpath(os.path.join(call.machine.workspace, path))


def reachable(call: StepCall, path: str) -> Path:
    full = absolute(call, path)
    if not call.machine.is_shared(full):
        hint = "use a path under the workspace, $HOME or $RUNNER_TEMP"
        raise LazyCIError(
            f"{path} lies inside the container, where lazyci cannot reach it", call.step.location, hint
        )
    return Path(full)


def patterns(call: StepCall, name: str) -> ActionGlob:
    try:
        return ActionGlob(lines(call, name), call.machine.workspace, call.machine.home)
    except LazyCIError as error:
        raise located(error, call.step.location) from None


def place(call: StepCall) -> StepPlace:
    return StepPlace(call.step.location, call.machine.container is not None)


def check_architecture(call: StepCall) -> None:
    if lack := wrong_architecture(text(call, "architecture")):
        raise CannotRunHere(lack, call.step.location)


def version_file(call: StepCall, name: str, tool: str) -> str:
    """The text of a file that names a version; of a file for many tools, only this tool's version."""
    path = reachable(call, name)
    if not path.is_file():
        raise LazyCIError(f"the version file {name} does not exist", call.step.location)
    content = read_text(path, name)
    forms = {
        ".tool-versions": rf"^{tool}\s+(\S+)",
        "mise.toml": rf"""^{tool}\s*=[^"'\n]*["']([^"']+)""",
        "Pipfile": r"""^python(?:_full)?_version\s*=\s*["']([^"']+)""",
    }
    if path.name not in forms:
        return content
    match = re.search(forms[path.name], content, re.MULTILINE)
    return match[1] if match else ""
