"""Answer lazyci's questions about source text, where its own Python is another version."""

from __future__ import annotations

import gc
import json
import sys
from typing import Any

from .definitions import outline
from .fingerprint import fingerprints

READERS = {"fingerprints": fingerprints, "outline": outline}


def read(reader: str, source: bytes) -> Any:
    """None if the text is not valid Python."""
    try:
        return READERS[reader](source)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None


def serve() -> None:
    """Each request is a line with a reader's name and a length, and then the text."""
    gc.disable()  # syntax trees hold no cycles
    for line in sys.stdin.buffer:
        reader, length = line.decode().split()
        print(json.dumps(read(reader, sys.stdin.buffer.read(int(length)))), flush=True)
