"""Read the project's modules, now and as they were recorded, into fingerprints and outlines."""

from __future__ import annotations

import json
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lazyci.verify.interpreter import Interpreter
from lazyci.verify.recorder.facts import digest
from lazyci.verify.records import RecordStore

if TYPE_CHECKING:
    from lazyci.verify.recorder.outline.definitions import Outline

RECORDER = Path(__file__).with_name("recorder")
# Loads the recorder's folder as a package, in an interpreter that does not have lazyci.
LOAD_RECORDER = f"""
import sys
_package = sys.modules["_lazyci_recorder"] = type(sys)("_lazyci_recorder")
_package.__path__ = [{str(RECORDER)!r}]
"""
_SERVE = f"{LOAD_RECORDER}\nfrom _lazyci_recorder.outline.server import serve\nserve()"

Source = bytes | str  # a text, or the digest of a recorded one


@cache
def recorder_version() -> str:
    """A digest of the code whose results are kept from run to run."""
    files = sorted([*RECORDER.rglob("*.py"), *RECORDER.with_name("names").glob("*.py")])
    return digest(b"".join(path.read_bytes() for path in files))


class SourceParser:
    """Parses with the project's Python, which decides what is valid. The records remember the results."""

    def __init__(self, interpreter: Interpreter, records: RecordStore | None = None) -> None:
        self._interpreter, self._records = interpreter, records
        self._parsed: dict[tuple[str, str], Any] = {}
        self._unsaved: dict[tuple[str, str], Any] = {}
        self._outlines: dict[str, Outline | None] = {}
        self._server: subprocess.Popen[bytes] | None = None
        self._version = ""

    def __enter__(self) -> SourceParser:
        return self

    def __exit__(self, *_: object) -> None:
        if self._server:
            self._server.communicate()
        if self._records and self._unsaved:
            self._records.remember(self._unsaved)

    def remember(self, key: tuple[str, str], value: Any) -> None:
        self._unsaved[key] = value

    def changed(self, old: Source | None, new: bytes | None) -> set[str] | None:
        """The names of the functions that differ, or None if that cannot be told."""
        if old is None or new is None:
            return None
        before, after = (self._read("fingerprints", text) for text in (old, new))
        if before is None or after is None:
            return None
        return {name for name in before.keys() | after.keys() if before.get(name) != after.get(name)}

    def outline(self, source: Source | None) -> Outline | None:
        from lazyci.verify.recorder.outline.definitions import from_data

        if source is None:
            return None
        key = source if isinstance(source, str) else digest(source)
        if key not in self._outlines:
            data = self._read("outline", source)
            self._outlines[key] = data and from_data(data)
        return self._outlines[key]

    def _read(self, reader: str, source: Source) -> Any:
        records = self._records
        self._version = self._version or f"{self._interpreter.version[:2]} {recorder_version()}"
        key = source if isinstance(source, str) else digest(source), f"{reader} {self._version}"
        if key not in self._parsed:
            found = records.remembered(*key) if records else None
            if found is None:
                text = source if isinstance(source, bytes) else records.text(source) if records else None
                found = None if text is None else self._parse(reader, text)
                if found is not None:
                    self._unsaved[key] = found
            self._parsed[key] = found
        return self._parsed[key]

    def _parse(self, reader: str, text: bytes) -> Any:
        if self._interpreter.version[:2] == sys.version_info[:2]:
            from lazyci.verify.recorder.outline.server import read

            return read(reader, text)
        if self._server is None:
            command = [self._interpreter.executable, "-I", "-S", "-c", _SERVE]
            self._server = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
        assert self._server.stdin and self._server.stdout
        with suppress(OSError, ValueError):  # it has crashed, and then nothing can be told
            self._server.stdin.write(f"{reader} {len(text)}\n".encode() + text)
            self._server.stdin.flush()
            return json.loads(self._server.stdout.readline())
        return None
