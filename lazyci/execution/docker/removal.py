"""Removes a container or a network. As a program, it does so for a lazyci that was killed."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Literal

from lazyci.core.errors import CannotRunHere
from lazyci.execution.docker.engine import connect, trying_to
from lazyci.execution.docker.ownership import Claim, take_back
from lazyci.execution.job import Job

Kind = Literal["container", "network"]


@contextmanager
def removed_afterwards(job: Job, kind: Kind, name: str, claim: Claim | None = None) -> Iterator[None]:
    """Enter this before the thing is made, so that there is no moment at which a kill would leave it."""
    job.site.cleanup.watch(name, [sys.executable, "-P", "-m", __name__, kind, name, json.dumps(claim)])
    try:
        yield
    finally:
        try:
            remove(kind, name, claim)
        except CannotRunHere as error:
            job.log.line(f"lazyci: warning: {error}")
        job.site.cleanup.forget(name)


def remove(kind: Kind, name: str, claim: Claim | None) -> None:
    from docker.errors import NotFound

    with trying_to(f"remove the {kind} {name}"), suppress(NotFound):
        if kind == "network":
            connect().remove_network(name)
        else:
            connect().remove_container(name, v=True, force=True)
    if claim:
        take_back(claim)


if __name__ == "__main__":
    fields = json.loads(sys.argv[3])
    remove("network" if sys.argv[1] == "network" else "container", sys.argv[2], fields and Claim(*fields))
