"""setup-python and setup-uv, from what is installed."""

from __future__ import annotations

import os
import re
import shutil
import sys
from pathlib import Path

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.frontends.github.foresight import early_contexts, foreseen
from lazyci.frontends.github.placement import fits, narrowing
from lazyci.runners.github.call import Call
from lazyci.runners.github.natives import inputs, tools
from lazyci.runners.github.natives.tools import Tool
from lazyci.runners.github.natives.virtualenv import make_environment

_DESCRIBE = (
    "import sys, sysconfig; print('%d.%d.%d' % sys.version_info[:3], sys.implementation.name,"
    " bool(sysconfig.get_config_var('Py_GIL_DISABLED')))"
)
_REQUEST = re.compile(r"(?:(pypy|graalpy)-?)?(.*?)(?:-(?:v[\d.x]+|nightly))?(t)?(?:-dev)?", re.DOTALL)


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
    found = _pythons(call)
    if python := _fit(found, wanted, call):
        return python
    error = tools.missing(call, f"Python {wanted}", found)
    cell, results = call.state.cell, call.state.job.task.upstream.results
    if len(cell.siblings) > 1:
        argument = call.step.arguments.part("python-version")
        asked = ((other, foreseen(argument, early_contexts(other, results))) for other in cell.siblings)
        able = [other for other, text in asked if text and fits(other, results) and _fit(found, text, call)]
        error.problems[0] = error.problems[0]._replace(hint=f"install it, or {narrowing(cell, able)}")
    raise error


def _fit(found: list[Tool], wanted: str, call: Call) -> Tool | None:
    match = _REQUEST.fullmatch(wanted)
    assert match
    flavour = match[1] or ("free-threaded " if match[3] or inputs.flag(call, "freethreaded") else "")
    return tools.best_fit((tool for tool in found if tool.flavour == flavour), match[2], call)


def _pythons(call: Call) -> list[Tool]:
    if call.machine.container:
        path = call.ask("sh", "-c", "command -v python3")
        return _described([path] if path else [], call)
    pyenv = os.environ.get("PYENV_ROOT") or "~/.pyenv"
    homes = (
        f"{pyenv}/versions/*/bin/python3",
        f"{os.environ.get('UV_PYTHON_INSTALL_DIR') or '~/.local/share/uv/python'}/*/bin/python3",
        f"{os.environ.get('RUNNER_TOOL_CACHE') or '/opt/hostedtoolcache'}/P*/*/*/bin/python3",
        "~/.asdf/installs/python/*/bin/python3",
        "~/.local/share/mise/installs/python/*/bin/python3",
        sys.executable,
    )
    paths = (path for path in tools.installed("py[tp][hy]*3*", homes) if re.search(r"[\dt]$|python$", path))
    return call.state.job.site.shared("pythons", lambda: _described(list(paths), call))


def _described(paths: list[str], call: Call) -> list[Tool]:
    found = []
    for path in paths:
        answer = call.ask(path, "-I", "-S", "-c", _DESCRIBE)
        if answer and (version := tools.version_in(answer)):
            *_, name, free = answer.split()
            found.append(
                Tool(version, path, "free-threaded " if free == "True" else name.replace("cpython", ""))
            )
    return found
