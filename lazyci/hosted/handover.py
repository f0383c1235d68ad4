"""The form in which the plan and each job's record cross from one runner to the next.

The runner drops a job output that holds any line of any secret, and a JSON key has lines as short as `{`.
So what lazyci itself has to say is written in Braille cells, one for each byte, which no secret holds.
What a job produced stays readable beside it, so that the runner still finds a secret there.
"""

from __future__ import annotations

import json
import re
import zlib
from collections.abc import Mapping
from typing import Any

from lazyci.limits import TEXT_FILE_BYTES

_FIRST_CELL = 0x2800
_TO_CELLS = {byte: _FIRST_CELL + byte for byte in range(256)}
_FROM_CELLS = {cell: byte for byte, cell in _TO_CELLS.items()}
# Both are of Unicode's private use, and so no part of anybody's text.
_END_OF_PART = "\ue000"
_FIRST_STAND_IN = 0xE100
_JSON_PUNCTUATION = "{}[],"
_PUNCTUATION_ONLY = re.compile(rf"[{re.escape(_JSON_PUNCTUATION)}\s]+")


def compact_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def pack(document: Mapping[str, object], values: Mapping[str, str] | None = None, hide: str = "") -> str:
    """`document` must hold nothing that a job produced. Of `values`, only the characters in `hide` change."""
    values = values or {}
    hidden = _unused_stand_ins(hide, "".join(values.values()))
    head = {"document": document, "lengths": {name: len(text) for name, text in values.items()}}
    packed = zlib.compress(json.dumps({**head, "hidden": hidden}, separators=(",", ":")).encode(), 9)
    parts = [packed.decode("latin-1").translate(_TO_CELLS)]
    parts += (text.translate(str.maketrans(hidden)) for text in values.values())
    return "".join(part + _END_OF_PART for part in parts)


def unpack(text: object) -> dict[str, Any] | None:
    """The document, with any values under `values`; None if it is damaged. Plain JSON is version 1's form."""
    if not isinstance(text, str) or text.startswith("{"):
        return json_object(text)
    cells, _, rest = text.partition(_END_OF_PART)
    try:
        packed = cells.translate(_FROM_CELLS).encode("latin-1")
        head = json.loads(zlib.decompressobj().decompress(packed, TEXT_FILE_BYTES))
        shown = str.maketrans({stand_in: original for original, stand_in in head["hidden"].items()})
        values = {}
        for name, length in head["lengths"].items():
            if rest[length] != _END_OF_PART:
                return None
            values[name], rest = rest[:length].translate(shown), rest[length + 1 :]
        return {**head["document"], **({"values": values} if values else {})}
    except (ValueError, LookupError, TypeError, AttributeError, zlib.error):
        return None


def secret_lines(secret: str) -> tuple[list[str], str]:
    """The lines of a secret that tell something, and a character of each that is only JSON's brackets."""
    lines = [line.strip() for line in secret.splitlines() if line.strip()]
    brackets = [line for line in lines if len(lines) > 1 and _PUNCTUATION_ONLY.fullmatch(line)]
    return [line for line in lines if line not in brackets], "".join(line[0] for line in brackets)


def _unused_stand_ins(characters: str, text: str) -> dict[str, str]:
    free = (stand_in for stand_in in map(chr, range(_FIRST_STAND_IN, 0x110000)) if stand_in not in text)
    return {character: next(free) for character in sorted(set(characters)) if character in text}


def json_object(text: object) -> dict[str, object] | None:
    """The object that a text holds, or None if it holds anything else."""
    try:
        value = json.loads(text) if isinstance(text, str) else None
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
