"""One container from creation to removal: its configuration, its output and its bill."""

from __future__ import annotations

import os
import struct
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.execution.background import Background
from lazyci.execution.docker.engine import CALL_SECONDS, connect, trying_to, unique_name
from lazyci.execution.docker.images import Image
from lazyci.execution.docker.ownership import Claim
from lazyci.execution.docker.removal import removed_afterwards
from lazyci.execution.docker.spec import ContainerSpec, Mount
from lazyci.execution.job import Job
from lazyci.execution.log import LineFilter, LogStream

if TYPE_CHECKING:
    from requests import Response

FRAME_HEADER = struct.Struct(">BxxxL")  # the stream's number, and the length of what follows
LABEL = "lazyci.project"


class Instance:
    """One container in the Docker engine: its state, its output and its CPU time."""

    def __init__(self, job: Job, name: str) -> None:
        self.job, self.name = job, name
        self.api = connect()
        self.cpu = 0.0

    def state(self) -> dict[str, Any]:
        with trying_to(f"inspect {self.name}"):
            state: dict[str, Any] = self.api.inspect_container(self.name)["State"]
        return state

    def meter(self) -> None:
        """Note the CPU time used so far. The engine forgets it when the container exits."""
        with suppress(CannotRunHere, KeyError), trying_to("meter"):
            usage = self.api.stats(self.name, stream=False, one_shot=True)["cpu_stats"]["cpu_usage"]
            self.cpu = max(self.cpu, usage["total_usage"] / 1e9)

    def kill(self, number: int) -> None:
        with suppress(CannotRunHere), trying_to("kill"):  # it may have just ended
            self.api.kill(self.name, int(number))

    def ask(self, argv: Sequence[str]) -> str:
        """What a short command prints inside the container; nothing if it cannot be run."""
        chunks: list[bytes] = []
        with suppress(CannotRunHere), trying_to("ask"):
            made = self.api.exec_create(self.name, list(argv), stderr=False)
            output = self.open_output(f"exec/{made['Id']}/start", CALL_SECONDS)
            _read_frames(output, lambda _, chunk: chunks.append(chunk))
        return b"".join(chunks).decode(errors="replace")

    def open_output(self, endpoint: str, timeout: float | None = None) -> Response:
        # The SDK's own streams read the bare socket, and so lose whatever came along with the headers.
        url = f"{self.api.base_url}/v{self.api.api_version}/{endpoint}"
        response = self.api.post(url, json={}, stream=True, timeout=timeout)
        response.raise_for_status()
        return response

    def copy_to_log(self, output: Response, on_line: LineFilter | None) -> Background[None]:
        def copy() -> None:
            log = self.job.log
            with closing(LogStream(log, on_line)) as out, closing(LogStream(log, on_line)) as errors:
                _read_frames(output, lambda number, chunk: (out if number == 1 else errors).feed(chunk))

        return Background(copy)


@contextmanager
def created(
    job: Job, spec: ContainerSpec, image: Image, fields: Mapping[str, Any], claim: Claim | None = None
) -> Iterator[Instance]:
    """A container that is not yet started. `fields` join the engine's Config."""
    instance = Instance(job, unique_name(job.task.node.id))
    config = {**_config(spec, image), "Labels": {LABEL: str(job.root)}, **fields}
    began = time.monotonic()
    with removed_afterwards(job, "container", instance.name, claim):
        with trying_to(f"create a container from {spec.image}"):
            instance.api.create_container_from_config(config, instance.name)  # type: ignore[no-untyped-call]
        try:
            yield instance
        finally:
            instance.meter()
            job.charge(container=time.monotonic() - began, cpu=instance.cpu)


def variables(env: Mapping[str, str | None]) -> list[str]:
    """In the engine's form, where a name alone unsets."""
    return [name if value is None else f"{name}={value}" for name, value in env.items()]


def _config(spec: ContainerSpec, image: Image) -> dict[str, Any]:
    published = _port_bindings(spec.ports)
    mounts = {mount["Target"]: mount for mount in map(_mount, spec.mounts)}
    # Only with the older form of a bind does the engine make a folder that is absent.
    absent = [m for m in mounts.values() if m["Type"] == "bind" and not os.path.exists(m["Source"])]
    host = {
        "Mounts": [mount for mount in mounts.values() if mount not in absent],
        "Binds": [f"{m['Source']}:{m['Target']}:{'ro' if m['ReadOnly'] else 'rw'}" for m in absent],
        "PortBindings": published,
        "NetworkMode": spec.network or "default",
    }
    config = {
        "Image": image.id,
        "Env": variables(spec.env),
        "User": spec.user or "",
        "ExposedPorts": {port: {} for port in published},
        "HostConfig": {**host, **spec.host_config},
        **spec.config,
    }
    if spec.entrypoint is not None:
        config["Entrypoint"] = list(spec.entrypoint) or [""]
    return config


def _mount(mount: Mount) -> dict[str, Any]:
    return {
        "Type": "bind" if isinstance(mount.source, Path) else "volume",
        "Source": str(mount.source),
        "Target": mount.target or str(mount.source),
        "ReadOnly": mount.read_only,
    }


def _port_bindings(ports: Sequence[str]) -> dict[str, Any]:
    from docker.utils import convert_port_bindings
    from docker.utils.ports import build_port_bindings

    try:
        return dict(convert_port_bindings(build_port_bindings(ports)))
    except ValueError as error:
        raise LazyCIError(f"a container's port cannot be read: {error}") from None


def _read_frames(output: Response, take: Callable[[int, bytes], None]) -> None:
    with output, trying_to("deliver a container's output"):
        while len(header := output.raw.read(FRAME_HEADER.size)) == FRAME_HEADER.size:
            number, size = FRAME_HEADER.unpack(header)
            take(number, output.raw.read(size))
