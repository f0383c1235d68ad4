"""Where a job's shell runs: on the host, or in its image beside its services."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.execution.job import Job
from lazyci.execution.process import Executor
from lazyci.gitlab.read.expansion import expand, resolve
from lazyci.gitlab.read.scriptconfig import ImageConfig, ScriptConfig


def workaround(script_config: ScriptConfig) -> str:
    """For a job whose image cannot be run."""
    if script_config.services:
        return "its services need a Docker engine that has their images"
    return "--host runs the job without its image"


@contextmanager
def executor_for(
    job: Job, script_config: ScriptConfig, workspace: Path, values: Mapping[str, str]
) -> Iterator[Executor]:
    if script_config.image is None:
        for service in script_config.services:
            job.log.line(f"lazyci: warning: on the host, the service {service.name} is not started")
        yield job
        return
    with ExitStack() as stack:
        try:
            container = _start(job, script_config.image, script_config.services, workspace, values, stack)
        except CannotRunHere as error:
            raise CannotRunHere(error.problems[0].message, hint=workaround(script_config)) from None
        yield container


def service_names(image: str, aliases: tuple[str, ...]) -> list[str]:
    """Its aliases, and the two host names that GitLab derives: `a/b:1` is also `a-b` and `a__b`."""
    *folders, last = image.partition("@")[0].split("/")
    parts = [part.partition(":")[0] for part in (*folders, last)]
    return list(dict.fromkeys([*aliases, "-".join(parts), "__".join(parts)]))


def _start(
    job: Job,
    image: ImageConfig,
    services: tuple[ImageConfig, ...],
    workspace: Path,
    values: Mapping[str, str],
    stack: ExitStack,
) -> Executor:
    from lazyci.execution.docker import ContainerSpec, Service, open_container, open_network

    wanted = []
    for service in services:
        name = _name(service, values)
        env = {**values, **resolve(service.variables, values)}
        spec = ContainerSpec(
            name, env=env, entrypoint=() if service.entrypoint == ("",) else service.entrypoint
        )
        wanted.append(Service(service_names(name, service.aliases), spec, service.command or (), True))
    network = stack.enter_context(open_network(job, wanted)).name if wanted else None
    return stack.enter_context(
        open_container(job, ContainerSpec(_name(image, values), workspace, network=network))
    )


def _name(image: ImageConfig, values: Mapping[str, str]) -> str:
    name = expand(image.name, values)
    if not name or name.startswith("/") or name.endswith(":"):
        raise LazyCIError(
            f"the image '{image.name}' comes out as '{name}'", hint="set its variables with --var"
        )
    return name
