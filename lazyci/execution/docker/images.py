"""Images: looked up, pulled if absent, or built from a Dockerfile."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from threading import Lock
from typing import Any, NamedTuple

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.execution.background import POLL_SECONDS, Background
from lazyci.execution.docker.engine import connect, trying_to
from lazyci.execution.job import Job


class Image(NamedTuple):
    """An image that the Docker engine has, with its user and its variables."""

    id: str
    user: str
    env: Mapping[str, str]


def find_image(name: str) -> Image | None:
    """The image that the engine holds under this name. Nothing is pulled."""
    from docker.errors import NotFound

    with trying_to(f"look up the image {name}"):
        try:
            found = connect().inspect_image(name)  # type: ignore[no-untyped-call]
        except NotFound:
            return None
    config = found.get("Config") or {}
    variables = (entry.partition("=") for entry in config.get("Env") or ())
    return Image(found["Id"], config.get("User") or "", {name: value for name, _, value in variables})


def ensure_image(job: Job, name: str, credentials: tuple[str, str] | None = None) -> Image:
    """The image, pulled if it is absent. Jobs that want the same one share a pull."""
    pulling = job.site.shared(f"pulling {name}", Lock)
    while not pulling.acquire(timeout=POLL_SECONDS):
        job.stop.check()
    try:
        return find_image(name) or _pull(job, name, credentials)
    finally:
        pulling.release()


def build_image(job: Job, context: Path, dockerfile: str = "Dockerfile", tag: str | None = None) -> str:
    """Build an image, with the builder's output in the job's log. Returns its id."""
    if not (context / dockerfile).is_file():
        raise LazyCIError(f"there is no {dockerfile} in {context}")
    api, built = connect(), ""
    with trying_to(f"build {context / dockerfile}"):
        events = _follow(
            job,
            lambda: api.build(str(context), tag, dockerfile=dockerfile, rm=True, forcerm=True, decode=True),
        )
    for event in events:
        if "error" in event:
            raise LazyCIError(f"{dockerfile} does not build: {event['error']}")
        built = event.get("aux", {}).get("ID", built)
    return built


def _pull(job: Job, name: str, credentials: tuple[str, str] | None) -> Image:
    job.log.line(f"lazyci: pulling {name}")
    api = connect()
    login = {"username": credentials[0], "password": credentials[1]} if credentials else None
    with trying_to(f"pull the image {name}"):
        events = _follow(job, lambda: api.pull(name, stream=True, decode=True, auth_config=login))
    if image := find_image(name):
        return image
    cause = next((event["error"] for event in events if "error" in event), "the registry sent nothing")
    raise CannotRunHere(f"Docker cannot pull the image {name}: {cause}")


def _follow(job: Job, request: Callable[[], Iterable[Any]]) -> list[dict[str, Any]]:
    """Log a pull's or a build's progress. Returns the events that tell how it ended."""

    def read() -> list[dict[str, Any]]:
        endings = []
        for event in request():
            job.stop.check()
            if "error" in event or "aux" in event:
                endings.append(event)
            elif (
                not event.get("progressDetail")
                and (text := event.get("stream") or event.get("status", "")).strip()
            ):
                job.log.line(text.rstrip("\n"))
        return endings

    reading = Background(read)
    while not reading.ended():
        job.stop.check()
    return reading.result()
