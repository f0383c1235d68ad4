"""A `run` step: its script in a file, and the shell that GitHub would give it to."""

from __future__ import annotations

import os
import shlex
import shutil
from pathlib import Path

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.github.read.values import Value
from lazyci.github.run.call import StepCall
from lazyci.readers.scripts.effects import installs_python_packages, lasting_changes

_POWERSHELL = """-command ". '{0}'" """
_SHELLS = {
    "bash": "bash --noprofile --norc -eo pipefail {0}",
    "sh": "sh -e {0}",
    "python": "python {0}",
    "pwsh": f"pwsh {_POWERSHELL}",
    "powershell": f"powershell {_POWERSHELL}",
    "cmd": "cmd /C {0}",
}
_BASH_OR_SH = """sh -c 'command -v bash >/dev/null && exec bash -e "$0"; exec sh -e "$0"' {0}"""
_SUFFIXES = {"bash": ".sh", "sh": ".sh", "python": ".py", "pwsh": ".ps1"}
_POWERSHELL_FRAME = """$ErrorActionPreference = 'stop'
{}
if (Test-Path -LiteralPath variable:LASTEXITCODE) {{ exit $LASTEXITCODE }}
"""


def run_script(call: StepCall) -> None:
    program, *arguments = _shell(call)
    text = call.script
    _mind_the_machine(call)
    script = call.new_file(_SUFFIXES.get(os.path.basename(program), ""))
    framed = _POWERSHELL_FRAME.format(text) if program == "pwsh" else text
    script.write_text(framed, "utf-8", "backslashreplace")
    folder = call.machine.workspace / _setting(call, call.step.directory, "working-directory")
    if call.machine.is_shared(str(folder)) and not os.path.isdir(folder):
        raise LazyCIError(f"the working directory {folder} does not exist", call.step.location)
    call.execute(
        [_found(program, call, folder), *(word.replace("{0}", str(script)) for word in arguments)], folder
    )


def _mind_the_machine(call: StepCall) -> None:
    machine = call.machine
    if machine.container:
        return
    if changes := lasting_changes(call.script.replace(str(call.state.job.scratch), "$")):
        call.warn(f"this step changes the machine for good: {', '.join(changes)}")
    if not machine.has_own_python and installs_python_packages(call.script):
        from lazyci.github.run.builtin.python import stand_in_for_system_python

        stand_in_for_system_python(call)
    machine.host_home.allow_for(call.script)


def _setting(call: StepCall, own: Value, name: str) -> str:
    """The step's own, else the job's default, else the workflow's. Defaults do not reach into actions."""
    cell = call.state.cell
    defaults = () if call.frame.position else (cell.job.defaults, cell.workflow_run.workflow.defaults)
    return next(filter(None, map(call.text, (own, *(table.part(name) for table in defaults)))), "")


def _shell(call: StepCall) -> list[str]:
    name = _setting(call, call.step.shell, "shell").strip()
    if name:
        template = _SHELLS.get(name, name)
    elif call.machine.container:
        template = _SHELLS["sh"] if call.machine.has_own_container else _BASH_OR_SH
    else:
        template = "bash -e {0}" if shutil.which("bash", path=call.path) else _SHELLS["sh"]
    try:
        words = shlex.split(template)
    except ValueError:
        words = []
    if not any("{0}" in word for word in words[1:]):
        hint = f"name one of {', '.join(_SHELLS)}, or a command with {{0}} for the script"
        raise LazyCIError(f"'{name}' is not a shell", call.step.location, hint)
    return words


def _found(program: str, call: StepCall, folder: Path) -> str:
    if call.machine.container:
        return program
    names = (
        ("python", "python3")
        if program == "python"
        else (str(folder / program) if "/" in program else program,)
    )
    for name in names:
        if found := shutil.which(name, path=call.path):
            return found
    raise CannotRunHere(f"the shell {program} is not installed", call.step.location)
