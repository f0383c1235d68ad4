"""Finds the checkout's own path in a result, which can then serve no other checkout."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO
from urllib.parse import quote

from lazyci.store.snapshots import CHUNK


class CheckoutPath:
    """Looks for the checkout's path in a result, in each way that a job is likely to write it."""

    def __init__(self, root: Path) -> None:
        forms = set()
        for name in {str(root), os.path.realpath(root), *_as_the_shell_sees(root)}:
            raw, escaped = os.fsencode(name), json.dumps(name)[1:-1]
            texts = (escaped, escaped.replace("/", "\\/"), quote(raw), quote(raw, safe=""))
            forms |= {raw, raw.replace(b" ", b"\\ "), *(text.encode() for text in texts)}
        self._forms, self._longest = forms, max(map(len, forms))

    def is_in(self, chunks: Iterable[bytes]) -> bool:
        tail = b""
        for chunk in chunks:
            window = tail + chunk
            if any(form in window for form in self._forms):
                return True
            tail = window[-self._longest :]
        return False

    def is_in_file(self, path: Path) -> bool:
        """An archive is unpacked, one level deep. One that cannot be read may hold anything."""
        with path.open("rb") as file:
            if self.is_in(_chunks(file)):
                return True
            try:
                return self.is_in(_unpacked(file))
            except Exception:  # each format has errors of its own
                return True


def _as_the_shell_sees(root: Path) -> list[str]:
    """A shell keeps the name by which the user came here, which may pass through a link."""
    if not os.path.isabs(here := os.environ.get("PWD", "")):
        return []
    real = os.path.realpath(root)
    return [str(each) for each in (Path(here), *Path(here).parents) if os.path.realpath(each) == real]


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    while chunk := file.read(CHUNK):
        yield chunk


def _unpacked(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    head = file.read(6)
    file.seek(0)
    if head.startswith(b"PK\x03\x04"):
        from zipfile import ZipFile

        with ZipFile(file) as archive:
            for member in archive.infolist():
                with archive.open(member) as content:
                    yield from _chunks(content)
    for magic, module in ((b"\x1f\x8b\x08", "gzip"), (b"\xfd7zXZ\0", "lzma"), (b"BZh", "bz2")):
        if head.startswith(magic):
            from importlib import import_module

            with import_module(module).open(file) as content:
                yield from _chunks(content)
