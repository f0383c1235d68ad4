"""A job's commands in a container: many in one that waits for them, or one as the container's own."""

from __future__ import annotations

import os
import signal
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from math import inf
from pathlib import Path
from typing import Any

from lazyci.core.errors import CannotRunHere
from lazyci.execution.background import POLL_SECONDS, Background
from lazyci.execution.docker.engine import connect, is_rootless, trying_to
from lazyci.execution.docker.images import Image, ensure_image
from lazyci.execution.docker.instance import Instance, created, variables
from lazyci.execution.docker.ownership import Claim, foreign_paths, open_to_all, take_back
from lazyci.execution.docker.spec import ContainerSpec, Mount
from lazyci.execution.job import Job
from lazyci.execution.process import Command, Exit, JobStopped, Stop

# As process 1, a shell that waits also reaps the orphans of the job's commands.
IDLE = ("sh", "-c", "while sleep 86400 || [ $? -gt 128 ]; do :; done")
# The engine cannot signal a command that it runs in a container, so a marker in the environment finds it.
MARKER = "LAZYCI_COMMAND"
SIGNAL_MARKED = (
    'for p in /proc/[0-9]*; do if tr "\\0" "\\n" < $p/environ | grep -qx "$1"; then'
    ' p=${p#/proc/}; read -r s < /proc/$p/stat; s=${s##*) }; s=${s#* * }; g="$g ${s%% *}"; fi; done;'
    ' for p in $(printf "%s\\n" $g | sort -u); do kill -$0 -$p; done'
)
KILL_SECONDS = 2.0  # a command that outlasts a kill by this long goes with its container
METER_SECONDS = 0.25
# Root inside works in a checkout that is not root's, which git would refuse.
TRUST_CHECKOUT = {"GIT_CONFIG_COUNT": "1", "GIT_CONFIG_KEY_0": "safe.directory", "GIT_CONFIG_VALUE_0": "*"}


class Container:
    """Runs a job's commands in one container.

    An Executor. What a command leaves in the background lives until the container is removed.
    """

    def __init__(self, instance: Instance, spec: ContainerSpec, image: Image, claim: Claim | None) -> None:
        self.name, self.image_id = instance.name, image.id
        self.environment = {**image.env, **spec.env}
        self._instance, self._spec, self._claim = instance, spec, claim

    def execute(self, command: Command) -> Exit:
        instance, job = self._instance, self._instance.job
        job.stop.check(command.tidies_up)
        _admit_user(job, self._spec)
        marker = f"{MARKER}={os.urandom(8).hex()}"
        with trying_to(f"run a command in {self._spec.image}"):
            run = instance.api.exec_create(
                self.name,
                list(command.argv),
                environment=[*variables(command.env), marker],
                workdir=str(command.cwd),
            )["Id"]
            copying = instance.copy_to_log(instance.open_output(f"exec/{run}/start"), command.on_line)

            def exit_code() -> int | None:
                found = instance.api.exec_inspect(run)
                return None if found["Running"] else found["ExitCode"]

            def send(number: int) -> None:
                instance.ask(["sh", "-c", SIGNAL_MARKED, str(int(number)), marker])

            ending = _supervise(instance, command, copying, exit_code, send)
            if ending.timed_out:
                send(signal.SIGKILL)
        return ending

    def ask(self, argv: Sequence[str]) -> str:
        """What a short command prints, kept out of the log."""
        return self._instance.ask(argv)

    def return_files(self) -> None:
        """Give the caller what the container has made so far. It also happens when the container ends."""
        if self._claim:
            take_back(self._claim)


@contextmanager
def open_container(job: Job, spec: ContainerSpec) -> Iterator[Container]:
    """A container in which to execute commands. The image needs `sh`; its own entrypoint is not run."""
    spec, image, claim = _prepare(job, spec._replace(entrypoint=spec.entrypoint or ()))
    with created(job, spec, image, {"Cmd": IDLE, "Healthcheck": {"Test": ["NONE"]}}, claim) as instance:
        with trying_to(f"start a shell in {spec.image}"):
            instance.api.start(instance.name)
        yield Container(instance, spec, image, claim)


def run_container(job: Job, spec: ContainerSpec, command: Command) -> Exit:
    """Run a container to its end, as `docker run` does: `command.argv` goes to the entrypoint."""
    job.stop.check(command.tidies_up)
    spec, image, claim = _prepare(job, spec)
    _admit_user(job, spec)
    fields: dict[str, Any] = {
        "Cmd": list(command.argv) or None,
        "WorkingDir": str(command.cwd),
        "Env": variables({**spec.env, **command.env}),
    }
    with created(job, spec, image, fields, claim) as instance, trying_to(f"run {spec.image}"):
        output = instance.open_output(f"containers/{instance.name}/attach?stream=1&stdout=1&stderr=1")
        copying = instance.copy_to_log(output, command.on_line)
        instance.api.start(instance.name)

        def exit_code() -> int | None:
            state = instance.state()
            return None if state["Running"] else state["ExitCode"]

        return _supervise(instance, command, copying, exit_code, instance.kill, metered=True)


def _supervise(
    instance: Instance,
    command: Command,
    copying: Background[None],
    exit_code: Callable[[], int | None],
    send: Callable[[int], None],
    metered: bool = False,
) -> Exit:
    """Wait for a command, passing on a timeout or a stop: first as a signal, then as a kill."""
    stop, ending = instance.job.stop, Stop()
    deadline = inf if command.timeout is None else time.monotonic() + command.timeout
    killed_at, metered_at = inf, time.monotonic()
    while (code := _exit_after(copying, exit_code)) is None:
        now = time.monotonic()
        if not ending.requested and (
            now >= deadline or (stop.overdue if command.tidies_up else stop.requested)
        ):
            ending.request(stop.signal or signal.SIGTERM)
            send(ending.signal or signal.SIGTERM)
        elif killed_at == inf and (ending.overdue or stop.overdue):
            killed_at = now
            send(signal.SIGKILL)
        elif now > killed_at + KILL_SECONDS:
            instance.kill(signal.SIGKILL)
        if metered and now > metered_at + METER_SECONDS:
            instance.meter()
            metered_at = now
    if ending.requested and stop.requested:
        raise JobStopped
    return Exit(code, ending.requested)


def _exit_after(copying: Background[None], exit_code: Callable[[], int | None]) -> int | None:
    """The exit code, once all output is in the log. Waits a moment."""
    if not copying.ended():
        return None
    copying.result()
    if (code := exit_code()) is None:  # it closed its output, and runs on
        time.sleep(POLL_SECONDS)
    return code


def _prepare(job: Job, spec: ContainerSpec) -> tuple[ContainerSpec, Image, Claim | None]:
    """Add the job's folders, and settle who the commands run as."""
    image = ensure_image(job, spec.image, spec.credentials)
    for mount in spec.mounts:
        # Made by the caller where it can be, the folder is the caller's. Otherwise the engine makes it.
        if isinstance(mount.source, Path) and not os.path.lexists(mount.source):
            with suppress(OSError):
                mount.source.mkdir(parents=True)
    mounts = (Mount(spec.workspace or job.root), Mount(job.scratch), *spec.mounts)
    user, env = spec.user, _defaults(image, spec)
    if user is None and not _is_root(image.user):  # the image's user could not write to the workspace
        user = "0:0" if is_rootless(connect()) else f"{os.geteuid()}:{os.getegid()}"
    spec = spec._replace(mounts=mounts, user=user, env={**env, **spec.env})
    if os.geteuid() == 0 and _is_root(user or ""):
        return spec, image, None
    folders = [
        m.source for m in mounts if isinstance(m.source, Path) and m.source.is_dir() and not m.read_only
    ]
    spared = [path for folder in folders for path in _foreign_before(job, folder)]
    return spec, image, Claim(image.id, list(dict.fromkeys(map(str, folders))), spared)


def _defaults(image: Image, spec: ContainerSpec) -> Mapping[str, str]:
    if spec.user is None and not _is_root(image.user):
        return {"HOME": image.env.get("HOME", "/tmp")}
    return TRUST_CHECKOUT if os.geteuid() or spec.user else {}


def _foreign_before(job: Job, folder: Path) -> list[str]:
    """Looked for once in a run, before any of its containers can have written there."""
    if folder.is_relative_to(job.site.scratch):
        return []
    try:
        return job.site.shared(f"foreign in {folder}", lambda: list(foreign_paths(str(folder))))
    except OSError as error:
        raise CannotRunHere(f"cannot mount {folder}: {error.strerror}") from None


def _admit_user(job: Job, spec: ContainerSpec) -> None:
    if spec.user and not _is_root(spec.user) and spec.user.partition(":")[0] != str(os.geteuid()):
        open_to_all(job.scratch)


def _is_root(user: str) -> bool:
    return user.partition(":")[0] in ("", "0", "root")
