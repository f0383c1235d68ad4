"""Keeps the checked specs of a lazyci.yaml, keyed by its content, so that it is parsed only once."""

from __future__ import annotations

import io
import os
import pickle
from contextlib import suppress
from pathlib import Path
from zlib import crc32

from lazyci.core.errors import LazyCIError
from lazyci.native.spec import FileSpec
from lazyci.project.atomic import write_whole
from lazyci.project.root import state_folder, state_path
from lazyci.version import __version__

FORMAT = 1
CHECKSUM_BYTES = 4
SMALLEST_WORTH_KEEPING = 512  # characters; most of the gain is that the YAML parser is not imported
# The file may have come with a checkout, so it can make plain data and nothing else.
_DATA_CLASSES = {
    "lazyci.core.cost": {"Cost"},
    "lazyci.core.errors": {"Location", "Problem"},
    "lazyci.core.node": {"EdgeKind", "Group", "Variant"},
    "lazyci.runners.replay": {"Recorded"},
    "lazyci.native.shell.script": {"Script", "Step"},
    "lazyci.native.spec": {
        *(
            "BuiltIn",
            "CellSpec",
            "ConditionSpec",
            "FileSpec",
            "GoalSpec",
            "JobSpec",
            "NeedSpec",
            "JobOptions",
            "NeedsRead",
            "LocatedText",
            "VariantSpec",
        )
    },
}


class _DataUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> object:
        if name not in _DATA_CLASSES.get(module, ()):
            raise pickle.UnpicklingError(name)
        return super().find_class(module, name)


def recall(root: Path, name: str, text: str) -> FileSpec | None:
    """Whatever is wrong with a kept file, the answer is None, and the pipeline is read anew."""
    if len(text) >= SMALLEST_WORTH_KEEPING:
        with suppress(Exception):
            path = _path(root, name)
            kept, seal = path.read_bytes(), _seal(path, name, text)
            body = kept[len(seal) : -CHECKSUM_BYTES]
            if kept.startswith(seal) and kept.endswith(_checksum(body)):
                spec: FileSpec = _DataUnpickler(io.BytesIO(body)).load()
                return spec
    return None


def keep(root: Path, name: str, text: str, spec: FileSpec) -> None:
    if len(text) < SMALLEST_WORTH_KEEPING:
        return
    path, body = _path(root, name), pickle.dumps(spec)
    with suppress(OSError, LazyCIError):
        state_folder(root)
        path.parent.mkdir(exist_ok=True)
        write_whole(path, _seal(path, name, text) + body + _checksum(body))


def _path(root: Path, name: str) -> Path:
    return state_path(root) / "compiled" / f"{crc32(os.fsencode(name)):08x}"


def _seal(path: Path, name: str, text: str) -> bytes:
    """All that the specs depend on. With the folder's identity, specs made elsewhere never stand in."""
    folder, reader = path.parent.stat(), os.stat(Path(__file__).with_name("reader.py"))
    facts = repr((FORMAT, __version__, reader.st_mtime_ns, folder.st_ino, name, len(text)))
    return (facts + text).encode(errors="surrogatepass")


def _checksum(body: bytes) -> bytes:
    return crc32(body).to_bytes(CHECKSUM_BYTES)
