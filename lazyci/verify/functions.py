"""Which functions differ between two versions of a module."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from lazyci.verify.interpreter import Interpreter
from lazyci.verify.recorder.facts import digest
from lazyci.verify.records import Records

Fingerprints = dict[str, str]
# Loads the recorder's folder as a package, in an interpreter that does not have lazyci.
LOAD_RECORDER = f"""
import sys
_package = sys.modules["_lazyci_recorder"] = type(sys)("_lazyci_recorder")
_package.__path__ = [{str(Path(__file__).with_name("recorder"))!r}]
"""
_PRINT_FINGERPRINTS = f"""{LOAD_RECORDER}
import json
from _lazyci_recorder.fingerprint import fingerprints
print(json.dumps(fingerprints(sys.stdin.buffer.read())))
"""


class Comparer:
    def __init__(self, interpreter: Interpreter, records: Records | None = None) -> None:
        self._interpreter, self._records = interpreter, records

    def changed(self, old: bytes | str | None, new: bytes | None) -> set[str] | None:
        """The names of the functions that differ, or None if that cannot be told.

        The old version may be given as the digest of a recorded text.
        """
        if old is None or new is None:
            return None
        # The project's Python decides what is valid. Only where it is the same is no process needed.
        same = self._interpreter.version[:2] == sys.version_info[:2]
        before, after = (
            self._fingerprints(text, _parse_here if same else self._parse_there) for text in (old, new)
        )
        if before is None or after is None:
            return None
        return {name for name in before.keys() | after.keys() if before.get(name) != after.get(name)}

    def _fingerprints(
        self, source: bytes | str, parse: Callable[[bytes], Fingerprints | None]
    ) -> Fingerprints | None:
        records, parser = self._records, str(self._interpreter.version[:2])
        key = source if isinstance(source, str) else digest(source)
        found = records.fingerprints(key, parser) if records else None
        if found is None:
            text = source if isinstance(source, bytes) else records.text(key) if records else None
            found = None if text is None else parse(text)
            if found and records:
                records.remember_fingerprints(key, parser, found)
        return found

    def _parse_there(self, text: bytes) -> Fingerprints | None:
        command = [self._interpreter.executable, "-I", "-S", "-c", _PRINT_FINGERPRINTS]
        ran = subprocess.run(command, input=text, capture_output=True)
        return None if ran.returncode else dict(json.loads(ran.stdout))


def _parse_here(text: bytes) -> Fingerprints | None:
    from lazyci.verify.recorder.fingerprint import fingerprints

    try:
        return fingerprints(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
