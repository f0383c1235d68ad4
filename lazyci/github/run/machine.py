"""Where a job's steps run: its folders, and the host or a container with its services."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lazyci.core.errors import CannotRunHere, LazyCIError, Location
from lazyci.execution.home import Home
from lazyci.execution.job import Job
from lazyci.execution.process import Command, Exit
from lazyci.expressions import Contexts, to_text
from lazyci.github.read.instances import Cell
from lazyci.github.read.placement import HOST_ARCH, HOST_OS, image_for
from lazyci.github.read.values import located
from lazyci.project.git import REPOSITORY_VARIABLES

if TYPE_CHECKING:
    from lazyci.execution.docker import Container, ContainerSpec, Network, Service

HOST_INSTEAD = "--host runs the job without its container"
# These describe lazyci's own surroundings: a workflow that it runs in, the user's environment, a git hook.
_AMBIENT = ("GITHUB_", "RUNNER_", "ACTIONS_", "INPUT_", "STATE_", "VIRTUAL_ENV", *REPOSITORY_VARIABLES)


class Machine:
    """The folders of one job, and its container if it has one."""

    def __init__(self, job: Job, repository: str, shared_home: Sequence[str]) -> None:
        self.job = job
        name = re.sub(r"[^\w.-]|^\.*$", "_", repository.rpartition("/")[2])
        self.workspace = job.scratch / "work" / name
        self.temp, self.tools = job.scratch / "temp", job.scratch / "tools"
        self.files = job.scratch / "files"  # scripts, the event, and the files that steps write to
        for folder in (self.workspace, self.temp, self.tools, self.files):
            folder.mkdir(parents=True)
        self.host_home = Home(job, shared_home)
        self.added_last: list[str] = []  # folders to search after PATH
        self.has_own_python = False
        self.container: Container | None = None
        self.network: Network | None = None
        self.has_own_container = False  # the job names one, rather than the user for its label

    def start(self, cell: Cell, contexts: Contexts, stack: ExitStack) -> None:
        """Start the services and the container, if the job has any. The stack removes them."""
        written = cell.job
        own = (
            None if cell.workflow_run.load_options.host else _definition(written.container.resolve(contexts))
        )
        image = (
            None if cell.workflow_run.load_options.host else image_for(cell, self.job.task.upstream.results)
        )
        definition = own or _definition(image)
        listed = written.services.resolve(contexts)
        services = {name: _definition(value) for name, value in _mapping(listed).items()}
        if not definition:
            self.host_home.furnish()
        if not (definition or any(services.values())):
            return
        from lazyci.execution.docker import open_container, open_network

        require_engine(HOST_INSTEAD if not any(services.values()) else None)
        wanted = [_service(name, it, written.services.location) for name, it in services.items() if it]
        if wanted:
            self.network = stack.enter_context(open_network(self.job, wanted))
        if definition:
            spec = _spec(definition, written.container.location)
            spec = spec._replace(workspace=self.workspace, network=self.network and self.network.name)
            self.has_own_container = own is not None
            self.container = stack.enter_context(open_container(self.job, spec))

    @property
    def home(self) -> Path:
        return self.container_home if self.container else self.host_home.folder

    @property
    def container_home(self) -> Path:
        (folder := self.job.scratch / ("home" if self.container else "action-home")).mkdir(exist_ok=True)
        return folder

    @property
    def path(self) -> str:
        """PATH before any step has added to it."""
        if self.container:
            return self.container.environment.get("PATH", os.defpath)
        return os.pathsep.join(
            [*self.host_home.programs, os.environ.get("PATH", os.defpath), *self.added_last]
        )

    @property
    def host_env(self) -> dict[str, str | None]:
        unset = dict.fromkeys(name for name in os.environ if name.startswith(_AMBIENT))
        return {**unset, **self.host_home.variables}

    def execute(self, command: Command) -> Exit:
        if self.container:
            return self.container.execute(command._replace(env={"HOME": str(self.home), **command.env}))
        return self.job.execute(command._replace(env={**self.host_env, **command.env}))

    def is_shared(self, path: str) -> bool:
        """Whether lazyci sees the same thing at this path as the steps do."""
        return self.container is None or Path(path).is_relative_to(self.job.scratch)

    def runner_context(self) -> dict[str, str]:
        return {
            "name": "lazyci",
            "os": "Linux" if self.container else HOST_OS,
            "arch": HOST_ARCH,
            "temp": str(self.temp),
            "tool_cache": str(self.tools),
            "workspace": str(self.workspace.parent),
            "environment": "self-hosted",
        }

    def job_context(self) -> dict[str, Any]:
        context: dict[str, Any] = {}
        network = self.network
        if self.container:
            context["container"] = {"id": self.container.name, "network": network and network.name}
        if network:
            context["services"] = {
                name: {"id": container, "network": network.name, "ports": network.ports[name]}
                for name, container in network.containers.items()
            }
        return context


def require_engine(otherwise: str | None) -> None:
    """`otherwise` is the way to do without Docker, if this job has one."""
    from lazyci.execution.docker import engine_obstacle

    if missing := engine_obstacle():
        raise CannotRunHere(
            missing, hint="; ".join(filter(None, ("start Docker or set DOCKER_HOST", otherwise)))
        )


def _mapping(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, Mapping) else {}


def _texts(value: Any) -> list[str]:
    return [to_text(item) for item in (value if isinstance(value, list) else [value]) if item]


def _definition(value: Any) -> Mapping[str, Any] | None:
    """An empty image means no container, which is how a matrix turns one off."""
    definition = value if isinstance(value, Mapping) else {"image": value}
    return definition if definition.get("image") else None


def _service(name: str, definition: Mapping[str, Any], location: Location | None) -> Service:
    from lazyci.execution.docker import Service

    spec = _spec(definition, location)
    if entrypoint := to_text(definition.get("entrypoint")):
        spec = spec._replace(entrypoint=[entrypoint])
    try:
        return Service([name], spec, shlex.split(to_text(definition.get("command"))))
    except ValueError as error:
        raise LazyCIError(f"the command of the service '{name}' cannot be read: {error}", location) from None


def _spec(definition: Mapping[str, Any], location: Location | None) -> ContainerSpec:
    from lazyci.execution.docker import ContainerSpec, parse_volume, with_options

    login = _mapping(definition.get("credentials"))
    user, password = to_text(login.get("username")), to_text(login.get("password"))
    try:
        spec = ContainerSpec(
            to_text(definition["image"]).removeprefix("docker://"),
            mounts=[parse_volume(volume) for volume in _texts(definition.get("volumes"))],
            env={name: to_text(value) for name, value in _mapping(definition.get("env")).items()},
            ports=_texts(definition.get("ports")),
            credentials=(user, password) if password else None,
        )
        return with_options(spec, to_text(definition.get("options")))
    except LazyCIError as error:
        raise located(error, location) from None
