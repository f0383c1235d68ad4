"""The compact execution log: a zstd stream of entries, in which a spawn names its outputs by their ids."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from io import BytesIO
from typing import Any

from lazyci import limits
from lazyci.bazel.read.records import CUT_OFF_HINT, proto_records
from lazyci.core.errors import LazyCIError, Location

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
# After its length, the first entry has an id, or is the invocation with the name of its hash function.
_FIRST_ENTRY = re.compile(
    rb"[\x80-\xff]{0,4}[\x00-\x7f](?:\x08|\x12[\x80-\xff]?[\x00-\x7f]\x0a.(?:SHA|BLAKE))", re.S
)


def unpacked(data: bytes, name: str) -> bytes:
    """The data as it is, unless it is zstd."""
    if not data.startswith(_ZSTD_MAGIC):
        return data
    if sys.version_info >= (3, 14):
        from compression import zstd
    else:
        from backports import zstd

    try:
        with zstd.ZstdFile(BytesIO(data)) as stream:
            # Seeking measures without keeping anything.
            if (size := stream.seek(limits.DATA_FILE_BYTES + 1)) > limits.DATA_FILE_BYTES:
                limit = f"{limits.DATA_FILE_BYTES / limits.MIB:g} MiB"
                raise LazyCIError(f"the file is larger than the limit of {limit}", Location(name))
            stream.seek(0)
            return stream.read(size)
    except (EOFError, zstd.ZstdError) as error:
        raise LazyCIError(
            f"the zstd data is damaged or cut off: {error}", Location(name), CUT_OFF_HINT
        ) from None


def is_compact_log(data: bytes) -> bool:
    return bool(_FIRST_ENTRY.match(data))


def logged_spawns(data: bytes, name: str) -> Iterator[dict[str, Any]]:
    """Each spawn, with the fields that the other forms of the log give it."""
    paths: dict[int, str] = {}
    for entry in proto_records("ExecLogEntry", data, name):
        if entry.HasField("spawn"):
            outputs = [
                out.invalidOutputPath
                or paths[out.outputId or out.fileId or out.directoryId or out.unresolvedSymlinkId]
                for out in entry.spawn.outputs
            ]
            yield {
                "listedOutputs": outputs,
                "targetLabel": entry.spawn.targetLabel,
                "metrics": entry.spawn.metrics,
            }
        elif entry.id:
            paths[entry.id] = entry.file.path or entry.directory.path or entry.unresolvedSymlink.path
