"""setup-python, from what is installed."""

from __future__ import annotations

from pathlib import Path

from lazyci.core.errors import LazyCIError
from lazyci.execution.toolchains import interpreters
from lazyci.execution.toolchains.installs import own_python, python_variables
from lazyci.execution.toolchains.versions import Tool
from lazyci.github.run.builtin import inputs
from lazyci.github.run.call import StepCall
from lazyci.github.run.readiness import with_narrower_goal


def setup_python(call: StepCall) -> None:
    inputs.check_architecture(call)
    for wanted in _requests(call):
        with with_narrower_goal(call.state):
            free = inputs.flag(call, "freethreaded")
            python = interpreters.choose_python(installed_pythons(call), wanted, free, inputs.place(call))
        in_container = call.machine.container is not None
        prefix = Path(python.path).parent.parent if in_container else own_python(call.state.job, python)
        call.log.line(f"Python {python.flavour}{python.number}, from {python.path}")
        if inputs.flag(call, "update-environment", True):
            call.add_path(str(prefix / "bin"))
            call.machine.has_own_python = True
            locations = dict.fromkeys(("pythonLocation", "Python_ROOT_DIR", "Python3_ROOT_DIR"), str(prefix))
            call.state.env.update({**locations, **({} if in_container else python_variables(prefix))})
        path = python.path if in_container else str(prefix / "bin" / "python")
        call.outputs.update({"python-version": python.number, "python-path": path, "cache-hit": "false"})
    pip = inputs.text(call, "pip-version")
    if packages := [*([f"pip=={pip}"] if pip else []), *inputs.text(call, "pip-install").split()]:
        call.execute([call.outputs["python-path"], "-m", "pip", "install", *packages])


def installed_pythons(call: StepCall) -> list[Tool]:
    if call.machine.container:
        path = call.ask("sh", "-c", "command -v python3")
        return interpreters.pythons_at([path] if path else [], call.ask)
    return call.state.job.site.shared("pythons", interpreters.host_pythons)


def stand_in_for_system_python(call: StepCall) -> None:
    """For a job that installs packages with no setup-python. They must not reach the user's interpreter."""
    machine = call.machine
    if machine.container or machine.has_own_python or (python := interpreters.default_python()) is None:
        return
    call.log.line(f"packages are installed into a copy of Python {python.number} that goes with the job")
    call.state.path.append(str(own_python(call.state.job, python) / "bin"))
    machine.has_own_python = True


def _requests(call: StepCall) -> list[str]:
    """The last one becomes `python`."""
    if versions := inputs.lines(call, "python-version"):
        return versions
    name = inputs.text(call, "python-version-file")
    if not name and not (call.machine.workspace / ".python-version").is_file():
        return ["3"]
    text = inputs.version_file(call, name or ".python-version", "python")
    if name.endswith(".toml") and not name.endswith("mise.toml"):
        return [_required_python(text, name, call)]
    lines = (line.partition("#")[0].strip() for line in text.splitlines())
    return [line for line in lines if line] or ["3"]


def _required_python(text: str, name: str, call: StepCall) -> str:
    import tomllib

    try:
        project = tomllib.loads(text)
        poetry = project.get("tool", {}).get("poetry", {}).get("dependencies", {})
        return str(project.get("project", {}).get("requires-python") or poetry.get("python") or "3")
    except (tomllib.TOMLDecodeError, AttributeError) as error:
        raise LazyCIError(f"{name} cannot be read: {error}", call.step.location) from None
