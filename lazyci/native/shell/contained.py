"""The steps of a job that names an image."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from lazyci.execution.docker import Container, ContainerSpec, open_container
from lazyci.execution.job import Job
from lazyci.execution.process import Command, Executor, Exit
from lazyci.native.shell.work import SHELLS

DEFAULT_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"  # the engine's own
FIND_SHELL = "if command -v bash >/dev/null; then echo bash; elif (set -o pipefail); then echo pipefail; fi"


@contextmanager
def in_image(job: Job, image: str) -> Iterator[tuple[Executor, Mapping[str, str]]]:
    """Where the steps run, and the variables that they inherit there."""
    with open_container(job, ContainerSpec(image)) as container:
        found = container.ask(["sh", "-c", FIND_SHELL]).strip()
        executor = container if found == "bash" else _WithoutBash(container, job, found == "pipefail")
        yield executor, {"PATH": DEFAULT_PATH, **container.environment}


class _WithoutBash:
    """Small images have only sh, which then stands in for the default shell."""

    def __init__(self, container: Container, job: Job, has_pipefail: bool) -> None:
        self._container, self._job, self._has_pipefail = container, job, has_pipefail

    def execute(self, command: Command) -> Exit:
        bash = SHELLS["bash"]
        if tuple(command.argv[: len(bash)]) == bash:
            if not self._has_pipefail and "|" in "".join(command.argv):
                self._job.log.line("lazyci: warning: the image's sh does not notice a failure inside a pipe")
            shell = ("sh", "-eo", "pipefail") if self._has_pipefail else SHELLS["sh"]
            command = command._replace(argv=[*shell, *command.argv[len(bash) :]])
        return self._container.execute(command)
