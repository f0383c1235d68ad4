"""The connection to a Docker engine, and its errors in lazyci's terms."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

from lazyci.core.errors import CannotRunHere
from lazyci.execution.docker.endpoint import Endpoint, context_endpoint

if TYPE_CHECKING:
    from docker import APIClient

ANSWER_SECONDS = 10  # for the first contact
CALL_SECONDS = 120
CONNECTIONS = 64


def connect() -> APIClient:
    """The engine that the `docker` command would use."""
    return _connect(os.environ.get("DOCKER_HOST"), context_endpoint())


def engine_obstacle() -> str | None:
    """Why no container can run here, for a plan."""
    try:
        connect()
    except CannotRunHere as error:
        return error.problems[0].message
    return None


@cache
def is_rootless(api: APIClient) -> bool:
    """Under such an engine, a container's root is the caller."""
    with trying_to("describe itself"):
        return "name=rootless" in (api.info().get("SecurityOptions") or ())


@cache
def _connect(host: str | None, endpoint: Endpoint | None) -> APIClient:
    import docker
    from docker.utils import kwargs_from_env

    try:
        where = _reached_by(endpoint) if endpoint else kwargs_from_env()
        api = docker.APIClient(timeout=ANSWER_SECONDS, max_pool_size=CONNECTIONS, **where)
    except (docker.errors.DockerException, OSError, ValueError, ImportError) as error:
        place = f"{endpoint.host}, of the context {endpoint.context}" if endpoint else host
        raise CannotRunHere(
            f"no Docker engine answers{f' at {place}' if place else ''}: {_root_cause(error)}",
            hint="start Docker, or choose an engine with DOCKER_HOST or 'docker context use';"
            " --host runs such jobs without a container",
        ) from None
    api.timeout = CALL_SECONDS
    return api


def _reached_by(endpoint: Endpoint) -> dict[str, Any]:
    from docker.tls import TLSConfig

    files = [endpoint.certificates / f"{name}.pem" for name in ("ca", "cert", "key")]
    authority, certificate, key = (str(file) if file.is_file() else None for file in files)
    if not (authority or certificate):
        return {"base_url": endpoint.host}
    client = (certificate, key) if certificate and key else None
    return {"base_url": endpoint.host, "tls": TLSConfig(client, authority, endpoint.verifies)}


@contextmanager
def trying_to(act: str) -> Iterator[None]:
    """What the engine refuses, or fails to answer, means that the job cannot run here."""
    from docker.errors import DockerException
    from requests import RequestException
    from urllib3.exceptions import HTTPError

    try:
        yield
    except (DockerException, RequestException, HTTPError) as error:
        raise CannotRunHere(f"Docker cannot {act}: {_root_cause(error)}") from None


def _root_cause(error: BaseException) -> str:
    while not getattr(error, "explanation", None) and (earlier := error.__cause__ or error.__context__):
        error = earlier
    return str(getattr(error, "explanation", None) or getattr(error, "strerror", None) or error)


def unique_name(label: str) -> str:
    """A name for a container or a network. It is short enough to be a host name."""
    readable = "".join(c if c.isascii() and c.isalnum() else "-" for c in label)[:32].strip("-")
    return f"lazyci-{readable}-{os.urandom(6).hex()}"
