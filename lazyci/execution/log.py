"""A job's log file. Secrets are masked before anything is written."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from operator import is_
from pathlib import Path
from threading import Lock
from typing import Any, Protocol, TypeVar, runtime_checkable

from lazyci.limits import JSON_DEPTH

LONGEST_LINE = 1 << 20  # a longer one is handled in pieces, so that memory stays bounded
T = TypeVar("T")
SECRET_NAME = re.compile(r"(?:^|_)(?:TOKEN|SECRET|PASSWORD|PASSWD|(?:API|PRIVATE|ACCESS|SECRET)_?KEY)$", re.I)
SHORTEST_GUESSED_SECRET = 8  # a variable that only looks secret is not masked if it holds "true" or "1"

# Takes a line without its end, and gives the text to log in its place, or None to drop it.
LineFilter = Callable[[str], str | None]


@runtime_checkable
class MarkedFilter(Protocol):
    """A LineFilter that output may pass by, unless it holds the marker."""

    marker: bytes


class Secrets:
    """The values that one run hides. Jobs may add to them at any time."""

    def __init__(self, values: Iterable[str] = ()) -> None:
        self._values: tuple[bytes, ...] = ()
        self._lock = Lock()
        for value in values:
            self.add(value)

    def add(self, value: str) -> None:
        # Logs are masked line by line, so each line of a secret is one too.
        lines = {line.strip().encode(errors="surrogateescape") for line in value.splitlines()} - {b""}
        with self._lock:
            self._values = tuple(sorted({*self._values, *lines}, key=len, reverse=True))

    def add_likely(self, environment: Mapping[str, str]) -> None:
        """Hide the variables whose names say that they are secret."""
        for name, value in environment.items():
            if len(value) >= SHORTEST_GUESSED_SECRET and SECRET_NAME.search(name):
                self.add(value)

    @property
    def longest(self) -> int:
        return len(self._values[0]) if self._values else 0

    def mask_bytes(self, data: bytes) -> bytes:
        for value in self._values:
            data = data.replace(value, b"***")
        return data

    def mask(self, value: T) -> T:
        """Text or data with the secrets hidden. Whatever holds none is returned as it is."""
        masked: T = self._masked(value, ()) if self._values else value
        return masked

    def _masked(self, value: Any, within: tuple[int, ...]) -> Any:
        if isinstance(value, str):
            masked = self.mask_bytes(plain := value.encode(errors="backslashreplace"))
            return value if masked == plain else masked.decode(errors="replace")
        if not isinstance(value, Mapping | list | tuple) or id(value) in within or len(within) > JSON_DEPTH:
            return value
        items = list(value.items() if isinstance(value, Mapping) else value)
        copies = [self._masked(item, (*within, id(value))) for item in items]
        if all(map(is_, items, copies)):
            return value
        if isinstance(value, Mapping):
            return dict(copies)
        return tuple(copies) if isinstance(value, tuple) else copies


class JobLog:
    """A job's output. `echo` gets a copy of all that is written."""

    def __init__(self, path: Path, secrets: Secrets, echo: Callable[[bytes], None] | None = None) -> None:
        self.path = path
        self.secrets = secrets
        self._echo = echo
        self._file = open(path, "ab", buffering=0)  # noqa: SIM115 - it lives as long as the job

    def line(self, text: str) -> None:
        self.write(f"{text}\n".encode(errors="backslashreplace"))

    def write(self, lines: bytes) -> None:
        """Write whole lines. For output that arrives in pieces, use a `LogStream`."""
        masked = self.secrets.mask_bytes(lines)
        self._file.write(masked)
        if self._echo:
            self._echo(masked)

    def close(self) -> None:
        self._file.close()


class LogStream:
    """One source of output, cut into lines so that no secret is split between two writes."""

    def __init__(self, log: JobLog, on_line: LineFilter | None = None) -> None:
        self._log = log
        self._on_line = on_line
        self._marker = on_line.marker if on_line and isinstance(on_line, MarkedFilter) else b""
        self._rest = b""

    def feed(self, chunk: bytes) -> None:
        lines, newline, self._rest = (self._rest + chunk).rpartition(b"\n")
        if newline:
            self._emit(lines)
        if len(self._rest) > LONGEST_LINE:
            masked = self._log.secrets.mask_bytes(self._rest)
            cut = max(len(masked) - self._log.secrets.longest, 0)
            self._log.write(masked[:cut])
            self._rest = masked[cut:]

    def close(self) -> None:
        if self._rest:
            self._emit(self._rest)
            self._rest = b""

    def _emit(self, lines: bytes) -> None:
        if self._on_line is None or self._marker not in lines:
            self._log.write(lines + b"\n")
            return
        for line in lines.split(b"\n"):
            if (text := self._on_line(line.removesuffix(b"\r").decode(errors="replace"))) is not None:
                self._log.line(text)
