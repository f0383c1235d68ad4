"""Progress on stderr: a bar on a terminal, and elsewhere a line now and then."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator, Sequence
from typing import TypeVar

SECONDS_BETWEEN_LINES = 10
Item = TypeVar("Item")


def track(items: Sequence[Item], label: str) -> Iterator[Item]:
    if items and sys.stderr.isatty():
        from rich import console, markup, progress

        yield from progress.track(
            items, markup.escape(label), console=console.Console(stderr=True), transient=True
        )
        return
    last_line = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - last_line >= SECONDS_BETWEEN_LINES:
            print(f"{label}: {done} of {len(items)}", file=sys.stderr, flush=True)
            last_line = time.monotonic()
        yield item
