"""Which shard runs a test. Every test has exactly one, whatever was selected."""

from __future__ import annotations

from zlib import crc32


def shard_of(test: str, file: str, assigned: dict[str, int], count: int) -> int:
    """From 1. `assigned` places the files, and the tests of large files, whose durations are known."""
    # Parameters are left out of the name, since some differ from one process to the next.
    function = test.partition("[")[0]
    return (
        assigned.get(function) or assigned.get(file) or crc32(function.encode("utf-8", "replace")) % count + 1
    )
