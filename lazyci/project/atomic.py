"""Writes a file whole or not at all, so that neither a kill nor a second run meets half of it."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

DRAFT = "draft-"  # how the name of a file begins until it is whole


@contextmanager
def drafted(folder: Path) -> Iterator[Path]:
    """A name for a new file, which is removed unless it has been moved away."""
    folder.mkdir(parents=True, exist_ok=True)
    draft = folder / f"{DRAFT}{os.urandom(8).hex()}"
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A name for a new file or link, which takes the place of `path` unless the block raises."""
    with drafted(path.parent) as draft:
        yield draft
        draft.replace(path)


def write_whole(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)
