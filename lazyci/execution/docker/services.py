"""A job's own network, with the services that it talks to."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.execution.docker.engine import connect, trying_to, unique_name
from lazyci.execution.docker.images import ensure_image
from lazyci.execution.docker.instance import LABEL, Instance, created
from lazyci.execution.docker.removal import removed_afterwards
from lazyci.execution.docker.spec import ContainerSpec
from lazyci.execution.job import Job

CHECK_SECONDS = 0.2
PORT_SECONDS = 30.0  # as on GitLab
LOG_LINES_SHOWN = 50
LISTENING = "0A"  # a socket's state in /proc/net/tcp


class Service(NamedTuple):
    """A container that runs beside a job, such as a database."""

    names: Sequence[str]  # its host names; the first one names it in messages
    spec: ContainerSpec  # only its own mounts count: a service does not get the workspace
    command: Sequence[str] = ()
    wait_for_port: bool = False  # without a health check, wait until it listens on a port that it exposes


class Network(NamedTuple):
    """A job's own Docker network, with the containers and ports of its services."""

    name: str  # for ContainerSpec.network
    containers: Mapping[str, str]  # by each service's first name
    ports: Mapping[str, Mapping[str, str]]  # of each service: the host's port for each published one


@contextmanager
def open_network(job: Job, services: Sequence[Service]) -> Iterator[Network]:
    """Start the services, and wait until they are healthy. One that is not fails the job."""
    api, name = connect(), unique_name(job.task.node.id)
    with removed_afterwards(job, "network", name), ExitStack() as stack:
        with trying_to("create a network"):
            api.create_network(name, labels={LABEL: str(job.root)})
        started = {service.names[0]: _start(job, service, name, stack) for service in services}
        for service in services:
            _await_ready(service, started[service.names[0]])
        yield Network(
            name,
            {service: instance.name for service, instance in started.items()},
            {service: _published(instance) for service, instance in started.items()},
        )


def _start(job: Job, service: Service, network: str, stack: ExitStack) -> Instance:
    spec = service.spec._replace(network=network)
    image = ensure_image(job, spec.image, spec.credentials)
    fields = {
        "Cmd": list(service.command) or None,
        "NetworkingConfig": {"EndpointsConfig": {network: {"Aliases": list(service.names)}}},
    }
    instance = stack.enter_context(created(job, spec, image, fields))
    job.log.line(f"lazyci: starting the service {service.names[0]} ({spec.image})")
    with trying_to(f"start the service {service.names[0]}"):
        instance.api.start(instance.name)
    return instance


def _await_ready(service: Service, instance: Instance) -> None:
    deadline = time.monotonic() + PORT_SECONDS
    while True:
        state = instance.state()
        health = (state.get("Health") or {}).get("Status")
        if not state["Running"] and (health or state["ExitCode"]):
            raise _failure(service, instance, f"exited with code {state['ExitCode']}", state)
        if health == "unhealthy":
            raise _failure(service, instance, "failed its health check", state)
        if health == "healthy" or not state["Running"]:
            return
        if not health and (not service.wait_for_port or _listens(instance)):
            return
        if not health and time.monotonic() > deadline:
            instance.job.log.line(f"lazyci: warning: the service {service.names[0]} listens on no port yet")
            return
        instance.job.stop.check()
        time.sleep(CHECK_SECONDS)


def _listens(instance: Instance) -> bool:
    """True also where it cannot be told, as when nothing is exposed."""
    exposed = {int(port.partition("/")[0]) for port in _ports(instance) if port.endswith("/tcp")}
    sockets = [line.split() for line in instance.ask(["cat", "/proc/net/tcp", "/proc/net/tcp6"]).splitlines()]
    if not exposed or not any("local_address" in row for row in sockets):
        return True
    return any(row[3:4] == [LISTENING] and int(row[1].rpartition(":")[2], 16) in exposed for row in sockets)


def _ports(instance: Instance) -> dict[str, Any]:
    with trying_to(f"inspect {instance.name}"):
        return instance.api.inspect_container(instance.name)["NetworkSettings"].get("Ports") or {}


def _published(instance: Instance) -> dict[str, str]:
    return {port.partition("/")[0]: bound[0]["HostPort"] for port, bound in _ports(instance).items() if bound}


def _failure(service: Service, instance: Instance, what: str, state: Mapping[str, Any]) -> LazyCIError:
    log = instance.job.log
    with trying_to("read a service's log"):
        if output := instance.api.logs(instance.name, tail=LOG_LINES_SHOWN):
            log.write(output.rstrip(b"\n") + b"\n")
    for check in ((state.get("Health") or {}).get("Log") or [])[-1:]:
        log.line(f"lazyci: the last health check said: {check['Output'].strip()}")
    return LazyCIError(f"the service {service.names[0]} {what}")
