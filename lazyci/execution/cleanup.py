"""lazyci's side of the watchdog: the list of what must not outlive it."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from threading import Lock
from typing import NamedTuple

from lazyci.execution import watchdog

# A shell waits for the lifeline to close, so that an orderly run never pays for a second interpreter.
_AFTER_OUR_END = ("/bin/sh", "-c", 'read -r _; exec "$@" <&1 >/dev/null', "lazyci-watchdog")


class _Watchdog(NamedTuple):
    pid: int
    lifeline: int  # a pipe that closes however lazyci ends
    orders: int  # a file without a name


class Cleanup:
    """Tells the watchdog which processes, containers and folders must not outlive lazyci."""

    def __init__(self) -> None:
        self._watchdog: _Watchdog | None = None
        self._lock = Lock()

    def start(self) -> None:
        self._send("")

    def watch_session(self, leader: int) -> None:
        self._send(f"+{leader}\n")

    def watch(self, key: str, command: Sequence[str]) -> None:
        """Have `command` run if lazyci dies before `forget(key)`."""
        self._send("\0".join([f"+{key}", *(os.fsencode(word).hex() for word in command)]) + "\n")

    def forget(self, key: str | int) -> None:
        self._send(f"-{key}\n")

    def close(self) -> None:
        """After an orderly end nothing is left for the watchdog to do."""
        with self._lock:
            if self._watchdog:
                (pid, lifeline, orders), self._watchdog = self._watchdog, None
                with suppress(OSError):
                    os.kill(pid, signal.SIGKILL)
                    os.waitpid(pid, 0)
                os.close(lifeline)
                os.close(orders)

    def _send(self, order: str) -> None:
        with self._lock, suppress(OSError):  # a lost watchdog must not fail the run
            self._watchdog = self._watchdog or _start_watchdog()
            if order:
                os.write(self._watchdog.orders, order.encode())


def _start_watchdog() -> _Watchdog:
    orders, (far_end, lifeline) = _nameless_file(), os.pipe()
    try:
        pid = os.posix_spawn(
            _AFTER_OUR_END[0],
            [*_AFTER_OUR_END, sys.executable, "-I", "-S", watchdog.__file__],
            os.environb,
            file_actions=[
                (os.POSIX_SPAWN_DUP2, far_end, 0),
                (os.POSIX_SPAWN_DUP2, orders, 1),
                (os.POSIX_SPAWN_OPEN, 2, os.devnull, os.O_WRONLY, 0),
            ],
            setsid=True,
        )
    except OSError:
        os.close(orders)
        os.close(lifeline)
        raise
    finally:
        os.close(far_end)
    return _Watchdog(pid, lifeline, orders)


def _nameless_file() -> int:
    with suppress(AttributeError, OSError):
        return os.memfd_create("lazyci-orders")  # it works on a full disk too
    from tempfile import TemporaryFile

    with TemporaryFile() as file:
        return os.dup(file.fileno())
