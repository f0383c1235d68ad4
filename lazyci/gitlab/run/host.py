"""What stands in for a job's image on this machine: a home of its own, and the interpreter that it names."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence

from lazyci.core.errors import CannotRunHere
from lazyci.execution.home import Home
from lazyci.execution.job import Job
from lazyci.execution.toolchains import interpreters
from lazyci.execution.toolchains.installs import own_node, own_python, python_variables
from lazyci.execution.toolchains.versions import StepPlace, Tool
from lazyci.gitlab.read.expansion import expand
from lazyci.gitlab.read.scriptconfig import ScriptConfig
from lazyci.readers.scripts.effects import installs_python_packages

_PYTHON_IMAGE = re.compile(r"(?:(?:^|/)python:|/uv:(?:[\d.]+-)?python)(\d+(?:\.\d+)?)")
_NODE_IMAGE = re.compile(r"(?:^|/)node:(\d+)")


class HostSetup:
    """The surroundings of one job that runs without a container."""

    def __init__(self, job: Job, script_config: ScriptConfig, shared_home: Sequence[str]) -> None:
        self._job, self._script_config = job, script_config
        self._script = "\n".join((*script_config.script, *script_config.after_script))
        self._home = Home(job, shared_home)
        self._home.furnish()
        self._home.allow_for(self._script)
        path = [*self._home.programs, os.environ.get("PATH", os.defpath)]
        self.variables = {**self._home.variables, "PATH": os.pathsep.join(path)}

    @property
    def environment(self) -> dict[str, str]:
        """What a job's variables can refer to."""
        merged = {**os.environ, **self.variables}
        return {name: value for name, value in merged.items() if value is not None}

    def provide_interpreters(self, values: Mapping[str, str]) -> None:
        python, node, _ = interpreters_of(self._script_config, values)
        if python is None and installs_python_packages(self._script):
            python = interpreters.default_python()  # the packages must not reach the user's own
        prefixes = [own_node(self._job, node)] if node else []
        if python:
            prefixes.append(own_python(self._job, python))
            self.variables.update(python_variables(prefixes[-1]))
        for name, tool in (("Python", python), ("Node.js", node)):
            if tool:
                self._job.log.line(f"lazyci: {name} {tool.number}, from {tool.path}")
        self.variables["PATH"] = os.pathsep.join(
            [*(f"{prefix}/bin" for prefix in prefixes), str(self.variables["PATH"])]
        )


def interpreters_of(
    script_config: ScriptConfig, values: Mapping[str, str]
) -> tuple[Tool | None, Tool | None, str | None]:
    """The installed Python or Node.js of the version that the image names, or else a caveat."""
    image = expand(script_config.ignored_image.name, values) if script_config.ignored_image else ""
    try:
        if python := _PYTHON_IMAGE.search(image):
            return (
                interpreters.choose_python(interpreters.host_pythons(), python[1], False, StepPlace()),
                None,
                None,
            )
        if node := _NODE_IMAGE.search(image):
            return None, interpreters.choose_node(interpreters.host_nodes(), node[1], StepPlace()), None
    except CannotRunHere:
        return None, None, f"the version of the image {image} is not installed, so another one is tested"
    return None, None, None
