"""The connection to a Docker engine, and its errors in lazyci's terms."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

from lazyci.core.errors import CannotRunHere

if TYPE_CHECKING:
    from docker import APIClient

ANSWER_SECONDS = 10  # for the first contact
CALL_SECONDS = 120
CONNECTIONS = 64


def connect() -> APIClient:
    """The engine that the `docker` command would use."""
    return _connect(os.environ.get("DOCKER_HOST"))


def engine_obstacle() -> str | None:
    """Why no container can run here, for a plan."""
    try:
        connect()
    except CannotRunHere as error:
        return error.problems[0].message
    return None


@cache
def _connect(host: str | None) -> APIClient:
    import docker

    try:
        api = docker.from_env(timeout=ANSWER_SECONDS, max_pool_size=CONNECTIONS).api
    except (docker.errors.DockerException, OSError, ValueError) as error:
        raise CannotRunHere(
            f"no Docker engine answers{f' at {host}' if host else ''}: {_root_cause(error)}",
            hint="start Docker or set DOCKER_HOST; --host runs such jobs without a container",
        ) from None
    api.timeout = CALL_SECONDS
    return api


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
