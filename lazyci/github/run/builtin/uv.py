"""setup-uv, with the installed uv."""

from __future__ import annotations

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

from lazyci.core.errors import CannotRunHere
from lazyci.execution.toolchains import interpreters, versions
from lazyci.execution.toolchains.installs import own_python
from lazyci.execution.toolchains.versions import Tool
from lazyci.github.run.builtin import inputs
from lazyci.github.run.builtin.python import installed_pythons
from lazyci.github.run.call import StepCall
from lazyci.github.run.readiness import with_narrower_goal


def setup_uv(call: StepCall) -> None:
    uv = _find(call)
    call.log.line(f"uv {uv.number}, from {uv.path}")
    _check_version(call, uv)
    _put_on_path(call, uv)
    if python := _python_request(call):
        call.export("UV_PYTHON", python)
        _provide_python(call, uv, python)
    call.outputs.update({"uv-version": uv.number, "uv-path": uv.path, "uvx-path": f"{uv.path}x"})
    call.outputs.update({"python-version": python, "cache-hit": "false", "python-cache-hit": "false"})
    if inputs.flag(call, "activate-environment", bool(python) and inputs.version(call)[0] == 5):
        folder = inputs.reachable(call, inputs.text(call, "working-directory"))
        environment = os.path.normpath(folder / inputs.text(call, "venv-path", ".venv"))
        options = ["--no-project"] if inputs.flag(call, "no-project") else []
        call.execute([uv.path, "venv", "--allow-existing", *options, environment], folder)
        call.export("VIRTUAL_ENV", environment)
        call.add_path(f"{environment}/bin")
        call.outputs["venv"] = environment


def _find(call: StepCall) -> Tool:
    if call.machine.container:
        path = call.ask("sh", "-c", "command -v uv")
    else:
        path = shutil.which("uv", path=os.pathsep.join([call.machine.path, os.path.dirname(sys.executable)]))
    version = versions.version_in(path and call.ask(path, "--version"))
    if path is None or version is None:
        where = "the job's image" if call.machine.container else "this machine"
        hint = None if call.machine.container else "pip install uv"
        raise CannotRunHere(f"it needs uv, which {where} does not have", hint=hint)
    return Tool(version, path)


def _check_version(call: StepCall, uv: Tool) -> None:
    wanted, file = inputs.text(call, "version"), inputs.text(call, "version-file")
    if not wanted and file:
        call.warn(f"the workflow asks for the uv that {file} names, and the installed one is used")
    with suppress(CannotRunHere):
        if wanted.startswith("latest") or versions.best_fit([uv], wanted, inputs.place(call)):
            return
    call.warn(f"the workflow asks for uv {wanted}, and the installed one is used")


def _put_on_path(call: StepCall, uv: Tool) -> None:
    folder = call.machine.tools / "uv"
    if not folder.exists():
        folder.mkdir()
        for name in ("uv", "uvx"):  # only these, and not the programs beside them
            (folder / name).symlink_to(Path(uv.path).with_name(name))
        _offer_installed_pythons(call)
    call.add_path(str(folder))
    # What `uv tool install` makes stays in the job.
    call.export("UV_TOOL_DIR", inputs.absolute(call, inputs.text(call, "tool-dir", str(folder / "tools"))))
    call.export(
        "UV_TOOL_BIN_DIR", programs := inputs.absolute(call, inputs.text(call, "tool-bin-dir", str(folder)))
    )
    call.add_path(programs)
    if cache := inputs.text(call, "cache-local-path"):
        call.export("UV_CACHE_DIR", inputs.absolute(call, cache))


def _offer_installed_pythons(call: StepCall) -> None:
    """On GitHub, uv downloads the version that a later command names. Here it finds an installed one."""
    if call.machine.container:
        return
    (folder := call.machine.tools / "pythons").mkdir()
    for python in sorted(installed_pythons(call), reverse=True):
        if not (link := folder / _program_name(python)).exists():
            link.symlink_to(python.path)
    call.machine.added_last.append(str(folder))


def _program_name(python: Tool) -> str:
    if python.flavour == "free-threaded ":
        return f"python3.{python.version[1]}t"
    return f"{python.flavour or 'python'}3.{python.version[1]}"


def _python_request(call: StepCall) -> str:
    file = os.path.join(inputs.text(call, "working-directory"), inputs.text(call, "version-file"))
    if inputs.text(call, "python-version") or not file.endswith(".tool-versions"):
        return inputs.text(call, "python-version")
    return inputs.version_file(call, file, "python")


def _provide_python(call: StepCall, uv: Tool, wanted: str) -> None:
    """uv finds the job's own copy, for `uv pip install --system`. As on GitHub, `python` is unchanged."""
    if call.machine.container:
        return
    with with_narrower_goal(call.state):
        try:
            python = interpreters.choose_python(installed_pythons(call), wanted, False, inputs.place(call))
        except CannotRunHere:
            # uv reads more kinds of request than setup-python does, and it can download.
            if all(call.ask(uv.path, "python", verb, wanted) is None for verb in ("find", "install")):
                raise
            return
    prefix = own_python(call.state.job, python)
    (folder := call.machine.tools / f"uv-{prefix.name}").mkdir(exist_ok=True)
    with suppress(FileExistsError):
        (folder / _program_name(python)).symlink_to(prefix / "bin/python")
    call.add_path(str(folder))
    call.machine.added_last.append(str(prefix / "bin"))  # the programs that are installed into it
