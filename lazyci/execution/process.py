"""Commands on the host: each in a session of its own, metered, and gone when its job ends."""

from __future__ import annotations

import os
import select
import signal
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from math import inf
from pathlib import Path
from typing import NamedTuple, Protocol

from lazyci.execution.cleanup import Cleanup
from lazyci.execution.log import JobLog, LineFilter, LogStream
from lazyci.execution.spawn import encoded, spawn
from lazyci.execution.watchdog import signal_session

GRACE_SECONDS = 5.0
POLL_MILLISECONDS = 50
CHUNK = 1 << 16
MOST_CHUNKS_AFTER_EXIT = 16  # what a pipe can hold; more comes from a process that was left behind


class Command(NamedTuple):
    """A program to run, with its folder, its variables and its time limit."""

    argv: Sequence[str]
    cwd: Path
    env: Mapping[str, str | None]  # laid over the executor's own environment; None unsets
    timeout: float | None = None
    on_line: LineFilter | None = None
    tidies_up: bool = False  # runs even in a job that is being stopped, until the grace time ends


class Exit(NamedTuple):
    """How a command ended."""

    code: int  # 128 + N after signal N, as in a shell
    timed_out: bool = False

    @property
    def ok(self) -> bool:
        return self.code == 0 and not self.timed_out

    def __str__(self) -> str:
        return "timed out" if self.timed_out else f"exit code {self.code}"


class Executor(Protocol):
    """A place where commands run: the host, or a container."""

    def execute(self, command: Command) -> Exit:
        """Run the command with its output going to the job's log. Raises JobStopped if the job is stopped."""


class JobStopped(BaseException):
    """The job was told to stop. Like KeyboardInterrupt, it passes through `except Exception`."""


class Stop:
    """A request to end: first a signal, then, once the grace time is over, a kill. Takes no locks."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self._kill_at = inf

    def request(self, number: int = signal.SIGTERM, grace: float = GRACE_SECONDS) -> None:
        self._kill_at = min(self._kill_at, time.monotonic() + grace)
        self.signal = self.signal or number

    @property
    def requested(self) -> bool:
        return self.signal is not None

    @property
    def overdue(self) -> bool:
        return time.monotonic() >= self._kill_at

    def check(self, tidying_up: bool = False) -> None:
        if self.overdue if tidying_up else self.requested:
            raise JobStopped


class Host:
    """One job's processes. What a step leaves in the background lives until the job ends."""

    def __init__(self, log: JobLog, stop: Stop, cleanup: Cleanup, environment: Mapping[bytes, bytes]) -> None:
        self._log, self._stop, self._cleanup, self._environment = log, stop, cleanup, environment
        self._poll = select.poll()
        self._streams: dict[int, LogStream] = {}
        self._sessions: list[int] = []
        self.cpu = 0.0

    def execute(self, command: Command) -> Exit:
        self._stop.check(command.tidies_up)
        try:
            pid, output = self._spawn(command)
        except (OSError, ValueError) as error:
            self._log.line(f"lazyci: cannot start {command.argv[0]}: {_cause(error, command)}")
            return Exit(127)
        code, ending = self._wait(pid, output, command)
        if output not in self._streams and not _group_exists(pid):
            self._sessions.remove(pid)
            self._cleanup.forget(pid)
        if ending.requested and self._stop.requested:
            raise JobStopped
        return Exit(code, ending.requested)

    def close(self) -> None:
        while self._sessions:
            session = self._sessions.pop()
            signal_session(session, signal.SIGKILL)
            self._cleanup.forget(session)
        for descriptor in list(self._streams):
            self._close_stream(descriptor)

    def _spawn(self, command: Command) -> tuple[int, int]:
        environment = dict(self._environment)
        for name, value in command.env.items():
            if value is None:
                environment.pop(encoded(name), None)
            else:
                environment[encoded(name)] = encoded(value)
        self._cleanup.start()
        output, sink = os.pipe()
        try:
            pid = spawn(command.argv, command.cwd, environment, sink)
        except BaseException:
            os.close(output)
            raise
        finally:
            os.close(sink)
        self._cleanup.watch_session(pid)
        self._sessions.append(pid)
        self._streams[output] = LogStream(self._log, command.on_line)
        self._poll.register(output, select.POLLIN)
        return pid, output

    def _wait(self, pid: int, output: int, command: Command) -> tuple[int, Stop]:
        """Copy output until the process exits. Returns its code, and how it was told to end, if it was."""
        deadline = inf if command.timeout is None else time.monotonic() + command.timeout
        ending, exit_event = Stop(), _exit_event(pid)
        if exit_event is not None:
            self._poll.register(exit_event, select.POLLIN)
        try:
            while (code := self._reap(pid)) is None:
                self._pump(POLL_MILLISECONDS if exit_event is not None or output in self._streams else 1)
                stopping = self._stop.overdue if command.tidies_up else self._stop.requested
                if not ending.requested and (stopping or time.monotonic() >= deadline):
                    ending.request(self._stop.signal or signal.SIGTERM)
                    signal_session(pid, ending.signal or signal.SIGTERM)
                if ending.overdue or self._stop.overdue:
                    signal_session(pid, signal.SIGKILL)
        finally:
            if exit_event is not None:
                self._poll.unregister(exit_event)
                os.close(exit_event)
        if ending.requested:
            self._end_the_rest(pid, output, ending)
        for _ in range(MOST_CHUNKS_AFTER_EXIT):
            if output not in self._streams or not self._pump(0):
                break
        return code, ending

    def _end_the_rest(self, session: int, output: int, ending: Stop) -> None:
        """The shell is gone, but its children keep what is left of the grace time."""
        if ending.signal == signal.SIGINT:  # a shell makes its background jobs deaf to that one
            signal_session(session, signal.SIGTERM)
        while output in self._streams and not (ending.overdue or self._stop.overdue):
            self._pump(POLL_MILLISECONDS)
        signal_session(session, signal.SIGKILL)

    def _reap(self, pid: int) -> int | None:
        """The exit code, if the process has ended."""
        reaped, status, usage = os.wait4(pid, os.WNOHANG)
        if not reaped:
            return None
        self.cpu += usage.ru_utime + usage.ru_stime
        code = os.waitstatus_to_exitcode(status)
        return code if code >= 0 else 128 - code

    def _pump(self, milliseconds: int) -> bool:
        events = self._poll.poll(milliseconds)
        for descriptor, _ in events:
            if stream := self._streams.get(descriptor):
                if chunk := os.read(descriptor, CHUNK):
                    stream.feed(chunk)
                else:
                    self._close_stream(descriptor)
        return bool(events)

    def _close_stream(self, descriptor: int) -> None:
        self._poll.unregister(descriptor)
        os.close(descriptor)
        self._streams.pop(descriptor).close()


def _cause(error: OSError | ValueError, command: Command) -> str:
    if not isinstance(error, OSError):
        return str(error)
    path = command.env.get("PATH")
    if isinstance(error, FileNotFoundError) and path is not None and os.path.isdir(command.cwd):
        return f"it is not on the PATH that the job sets, '{path}'; end that with :$PATH"
    return f"{os.fsdecode(error.filename)}: {error.strerror}" if error.filename else str(error.strerror)


def _exit_event(pid: int) -> int | None:
    """A descriptor that becomes readable when the process exits, where the system has such a thing."""
    with suppress(AttributeError, OSError):
        return os.pidfd_open(pid)
    return None


def _group_exists(group: int) -> bool:
    try:
        os.killpg(group, 0)
    except OSError:
        return False
    return True
