"""lazyci's side of the watchdog: the list of what must not outlive it."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from threading import Lock

from lazyci.runners import watchdog


class Cleanup:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = Lock()

    def start(self) -> None:
        with self._lock:
            if self._process is None:
                self._process = subprocess.Popen(
                    [sys.executable, "-I", "-S", watchdog.__file__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    bufsize=0,
                    start_new_session=True,
                )

    def watch_session(self, leader: int) -> None:
        self._send(f"+{leader}")

    def watch(self, key: str, command: Sequence[str]) -> None:
        """Have `command` run if lazyci dies before `forget(key)`."""
        self._send("\0".join([f"+{key}", *(os.fsencode(word).hex() for word in command)]))

    def forget(self, key: str | int) -> None:
        self._send(f"-{key}")

    def close(self) -> None:
        """After an orderly end nothing is left for the watchdog to do."""
        if self._process and self._process.stdin:
            self._process.kill()
            self._process.stdin.close()
            self._process.wait()

    def _send(self, order: str) -> None:
        self.start()
        with self._lock, suppress(OSError, ValueError):  # a lost watchdog must not fail the run
            if self._process and self._process.stdin:
                self._process.stdin.write(f"{order}\n".encode())
