"""What a node's work is given while it runs."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from threading import Lock
from typing import Any, BinaryIO, TypeVar
from zlib import crc32

from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.errors import CannotRunHere
from lazyci.core.task import Task
from lazyci.execution.cleanup import Cleanup
from lazyci.execution.log import JobLog, Secrets
from lazyci.execution.process import Command, Exit, Host, Stop
from lazyci.execution.scratch import new_scratch, remove_tree
from lazyci.project.root import state_folder

T = TypeVar("T")
LONGEST_FILE_STEM = 80
OutputListener = Callable[[str, bytes], None]  # takes a job's id, and lines of its log as they are written


class Site:
    """What the jobs of one run share: the project root, the folder of logs and the secrets."""

    def __init__(
        self,
        root: Path,
        logs: Path,
        secrets: Secrets,
        echo: BinaryIO | None = None,
        on_output: OutputListener | None = None,
    ) -> None:
        self.root, self.logs, self.secrets = root, logs, secrets
        self._on_output = partial(_copy, echo) if echo else on_output
        self.cleanup = Cleanup()
        self.environment = dict(os.environb)
        self.numbers = count(1)
        self._shared: dict[str, Any] = {}
        self._scratch: Path | None = None
        self._lock, self._sharing = Lock(), Lock()

    @property
    def scratch(self) -> Path:
        """A folder outside the project that lasts as long as the run."""
        with self._lock:
            if self._scratch is None:
                self._scratch = new_scratch()
                self.cleanup.watch("scratch", ["rm", "-rf", str(self._scratch)])
            return self._scratch

    def shared(self, key: str, make: Callable[[], T]) -> T:
        """One object for the whole run, made by the first job that asks."""
        with self._sharing:
            if key not in self._shared:
                self._shared[key] = make()
            made: T = self._shared[key]
            return made

    def log_path(self, node_id: str) -> Path:
        return self.logs / f"{file_stem(node_id)}.log"

    def open_log(self, node_id: str) -> JobLog:
        echo = partial(self._on_output, node_id) if self._on_output else None
        try:
            return JobLog(self.log_path(node_id), self.secrets, echo)
        except FileNotFoundError:  # an earlier job has removed the folder, as `git clean -x` does
            self.logs.mkdir(parents=True, exist_ok=True)
            with suppress(CannotRunHere):
                state_folder(self.root)
            return JobLog(self.log_path(node_id), self.secrets, echo)

    def close(self) -> None:
        if self._scratch:
            remove_tree(self._scratch)
        self.cleanup.close()


class Job:
    """What a node's work is given while it runs: its demanded outputs, its needs and its log."""

    def __init__(self, task: Task, site: Site, stop: Stop) -> None:
        self.task, self.site, self.stop = task, site, stop
        self.root = site.root
        self.log = site.open_log(task.node.id)
        self._host = Host(self.log, stop, site.cleanup, site.environment)
        self._charged = UNKNOWN

    @property
    def fields(self) -> tuple[str, ...]:
        """The outputs that are demanded."""
        return self.task.fields

    @property
    def needs(self) -> dict[str, Mapping[str, Any]]:
        """The values of each job that this one needs."""
        upstream = self.task.upstream
        return {
            edge.producer: upstream.results[edge.producer].outcome.values or {} for edge in upstream.needs
        }

    @cached_property
    def scratch(self) -> Path:
        """An empty folder outside the project, removed when the job ends."""
        # The names have one length, so that a cached virtual environment can be relocated byte for byte.
        folder = self.site.scratch / f"{next(self.site.numbers):05x}"
        folder.mkdir(mode=0o700)
        return folder

    def scratch_file(self, suffix: str) -> Path:
        """An unused name outside the project, for commands on the host. Cheaper than `scratch`."""
        return self.site.scratch / f"file-{next(self.site.numbers)}{suffix}"

    def execute(self, command: Command) -> Exit:
        """Run a command on the host."""
        return self._host.execute(command)

    def charge(self, **cost: float) -> None:
        """Bill what lazyci cannot measure itself, such as `dollars=` or `tokens=`."""
        self._charged = self._charged.plus(Cost(**cost))

    @property
    def spent(self) -> Cost:
        return self._charged.plus(Cost(cpu=self._host.cpu))

    def end_processes(self) -> None:
        """Kill what the job's commands have left in the background."""
        self._host.close()

    def close(self) -> None:
        self.log.close()
        if "scratch" in vars(self):
            remove_tree(self.scratch)


def _copy(stream: BinaryIO, _job: str, lines: bytes) -> None:
    stream.write(lines)
    stream.flush()


def file_stem(name: str) -> str:
    """A file name that stands for `name` alone, also where letter case is ignored."""
    safe = re.sub(r"[^a-z0-9_=.-]+", "_", name.lower()).strip("._")[:LONGEST_FILE_STEM]
    return name if safe == name else f"{safe}-{crc32(name.encode(errors='replace')):08x}"
