"""setup-python and setup-uv, from what is installed."""

from __future__ import annotations

import os
import shutil
import sys
from pathlib import Path

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.runners.github.call import Call
from lazyci.runners.github.natives import inputs, interpreters, tools
from lazyci.runners.github.natives.tools import Place, Tool
from lazyci.runners.github.natives.virtualenv import make_environment
from lazyci.runners.github.readiness import narrower_goal


def setup_python(call: Call) -> None:
    """Each job gets a fresh environment, so that `pip install` leaves the user's interpreter alone."""
    for index, wanted in enumerate(_requests(call)):
        python = _choose(call, wanted)
        home = Path(python.path).parent.parent
        if not call.machine.container:
            home = call.machine.tools / f"python-{python.number}-{call.position[-1]}-{index}"
            make_environment(call, python, home)
        call.log.line(f"Python {python.flavour}{python.number}, from {python.path}")
        if inputs.flag(call, "update-environment", True):
            call.add_path(str(home / "bin"))
            for name in ("pythonLocation", "Python_ROOT_DIR", "Python3_ROOT_DIR"):
                call.export(name, str(home))
        path = python.path if call.machine.container else str(home / "bin" / "python")
        call.outputs.update({"python-version": python.number, "python-path": path, "cache-hit": "false"})
    if packages := inputs.text(call, "pip-install"):
        call.execute([call.outputs["python-path"], "-m", "pip", "install", *packages.split()])


def setup_uv(call: Call) -> None:
    uv = _find_uv(call)
    version = tools.version_in(uv and call.ask(uv, "--version"))
    if uv is None or version is None:
        raise CannotRunHere("it needs uv, which is not installed", hint="pip install uv")
    number = ".".join(map(str, version))
    call.log.line(f"uv {number}, from {uv}")
    if inputs.text(call, "version", "latest") not in ("latest", number):
        call.warn(f"the workflow asks for uv {inputs.text(call, 'version')}, and the installed one is used")
    folder = call.machine.tools / "uv"
    if not folder.exists():
        folder.mkdir()
        for name in ("uv", "uvx"):  # only these, and not the programs beside them
            (folder / name).symlink_to(Path(uv).with_name(name))
    call.add_path(str(folder))
    # What `uv tool install` makes stays in the job.
    call.export("UV_TOOL_DIR", str(folder / "tools"))
    call.export("UV_TOOL_BIN_DIR", str(folder))
    if python := inputs.text(call, "python-version"):
        call.export("UV_PYTHON", python)
    call.outputs.update({"uv-version": number, "uv-path": uv, "uvx-path": f"{uv}x", "cache-hit": "false"})
    if inputs.flag(call, "activate-environment", bool(python) and inputs.version(call)[0] == 5):
        environment = inputs.reachable(call, inputs.text(call, "working-directory")) / ".venv"
        call.execute([uv, "venv", "--allow-existing", str(environment)])
        call.export("VIRTUAL_ENV", str(environment))
        call.add_path(str(environment / "bin"))


def _find_uv(call: Call) -> str | None:
    if call.machine.container:
        return call.ask("sh", "-c", "command -v uv")
    return shutil.which("uv", path=os.pathsep.join([call.machine.path, os.path.dirname(sys.executable)]))


def _requests(call: Call) -> list[str]:
    """The last one becomes `python`."""
    if versions := inputs.lines(call, "python-version"):
        return versions
    name = inputs.text(call, "python-version-file")
    if not name and not (call.machine.workspace / ".python-version").is_file():
        return ["3"]
    text = tools.version_file(call, name or ".python-version", "python")
    if name.endswith(".toml"):
        return [_required_python(text, name, call)]
    lines = (line.partition("#")[0].strip() for line in text.splitlines())
    return [line for line in lines if line] or ["3"]


def _required_python(text: str, name: str, call: Call) -> str:
    import tomllib

    try:
        project = tomllib.loads(text)
        poetry = project.get("tool", {}).get("poetry", {}).get("dependencies", {})
        return str(project.get("project", {}).get("requires-python") or poetry.get("python") or "3")
    except (tomllib.TOMLDecodeError, AttributeError) as error:
        raise LazyCIError(f"{name} cannot be read: {error}", call.step.location) from None


def _choose(call: Call, wanted: str) -> Tool:
    found, cell = _pythons(call), call.state.cell
    try:
        return interpreters.choose_python(found, wanted, inputs.flag(call, "freethreaded"), Place.of(call))
    except CannotRunHere as error:
        if len(cell.siblings) > 1 and not call.machine.container:
            goal = narrower_goal(cell, call.state.job.task.upstream.results)
            error.problems[0] = error.problems[0]._replace(hint=f"install it, or {goal}")
        raise


def _pythons(call: Call) -> list[Tool]:
    if call.machine.container:
        path = call.ask("sh", "-c", "command -v python3")
        return interpreters.pythons_at([path] if path else [], call.ask)
    return call.state.job.site.shared("pythons", interpreters.host_pythons)
