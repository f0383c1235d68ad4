"""Telling Bazel's output formats apart by their first bytes. Nothing here parses or imports much."""

from __future__ import annotations

import re
from enum import Enum
from pathlib import Path

_HEAD = 4096
# Protobuf has no magic number, but each message starts with a known run of field tags and lengths.
_LENGTH = rb"[\x80-\xff]{0,4}[\x00-\x7f]"
_FIRST_FIELD = rb"\x0a" + _LENGTH
_TARGET = rb"\x08(?:\x01\x12|\x02\x1a|\x03\x22|\x04\x2a|\x05\x32)" + _LENGTH + _FIRST_FIELD + rb"[/@]"
_TABLE = rb"[\x0a\x12\x1a\x22\x2a\x32\x3a\x42]" + _LENGTH
_ACTION_ROW = _TABLE + rb"\x08" + _LENGTH + rb"[\x10\x12\x18\x1a\x22]"
_OLD_ACTION_ROW = _TABLE + rb"\x0a[\x01-\x09][0-9]+\x12"

_ACTION_KEYS = (
    "artifacts|actions|targets|depSetOfFiles|configuration|aspectDescriptors|ruleClasses|pathFragments"
)
_ROW_KEYS = "id|targetId|actionKey|mnemonic|label|execPath|pathFragmentId"
_TARGET_KEYS = "rule|sourceFile|generatedFile|packageGroup|environmentGroup"
_TARGET_TYPES = "RULE|SOURCE_FILE|GENERATED_FILE|PACKAGE_GROUP|ENVIRONMENT_GROUP"


class OutputFormat(Enum):
    """A format of Bazel's query output. The value is what such a file starts with."""

    QUERY_PROTO = _FIRST_FIELD + _TARGET
    QUERY_STREAM = _LENGTH + _TARGET
    CQUERY_PROTO = _FIRST_FIELD * 2 + _TARGET
    CQUERY_STREAM = _LENGTH + _FIRST_FIELD * 2 + _TARGET
    AQUERY_PROTO = _ACTION_ROW
    AQUERY_STREAM = _LENGTH + _ACTION_ROW
    AQUERY_OLD_PROTO = _OLD_ACTION_ROW
    XML = rb"\s*(?:<\?xml[^>]*>\s*)?(?:<!--[^>]*>\s*)*<query[\s/>]"
    GRAPH = rb"\s*digraph\s+mygraph\b"
    JSON = rb"\s*\{"


_BAZEL_JSON = (
    rf'"(?:{_ACTION_KEYS})"\s*:\s*\[\s*\{{\s*"(?:{_ROW_KEYS})"\s*:'
    rf'|"type"\s*:\s*"(?:{_TARGET_TYPES})"|"(?:{_TARGET_KEYS})"\s*:\s*\{{\s*"name"\s*:\s*"[/@]'
).encode()


def format_of(data: bytes) -> OutputFormat | None:
    """The format of unpacked bytes. Any JSON object counts as JSON here."""
    head = data[:_HEAD]
    for candidate in (head, _as_ascii(head)):
        for known in OutputFormat:
            if re.match(known.value, candidate):
                return known
    return None


def is_bazel_output(data: bytes) -> bool:
    """Whether these bytes, gzip or not, start as the output of aquery, query or cquery does."""
    if data.startswith(b"\x1f\x8b"):
        import zlib

        try:
            data = zlib.decompressobj(wbits=31).decompress(data[: 4 * _HEAD], _HEAD)
        except zlib.error:
            return False
    found = format_of(data)
    return (
        bool(re.search(_BAZEL_JSON, _as_ascii(data[:_HEAD]))) if found is OutputFormat.JSON else bool(found)
    )


def is_recording(folder: Path) -> bool:
    return bool(files_named(folder, "aquery", "query", "cquery"))


def files_named(folder: Path, *stems: str) -> list[Path]:
    """The files called STEM.anything, the first stem's first."""
    return [path for stem in stems for path in sorted(folder.glob(f"{stem}.*")) if path.is_file()]


def _as_ascii(head: bytes) -> bytes:
    """Enough of a decoding to recognize text that was saved with a byte-order mark, or as UTF-16."""
    return head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
