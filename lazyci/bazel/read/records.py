"""Bytes to records. A record is a JSON object or a protobuf message, and both are read alike."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

from lazyci import limits
from lazyci.bazel.read.messages import MESSAGES
from lazyci.core.errors import LazyCIError, Location
from lazyci.project.text import decode_text

CUT_OFF_HINT = "write it again, and check that Bazel ended without an error"
_BLANK = re.compile(r"\s*")
# Command lines and spawn inputs are most of a file's size. Dropping them while parsing bounds the memory.
_BULK = ("arguments", "environmentVariables", "commandArgs", "inputs", "fileContents", "templateContent")
_LARGE = 192 * limits.MIB  # a smaller file fits in memory with them, and is read faster so


def field(record: Any, name: str, default: Any = ()) -> Any:
    """JSON leaves out a field that has its default value, and so may an older message."""
    return record.get(name, default) if type(record) is dict else getattr(record, name, default)


def text_field(record: Any, name: str) -> str:
    value = field(record, name, "")
    if not isinstance(value, str):
        raise TypeError(f"'{name}' is not a string")
    return value


def json_records(data: bytes, name: str) -> Iterator[Any]:
    """The values of a file that holds one, one a line, or several in a row."""
    text = decode_text(data, name)
    decoder = json.JSONDecoder(object_hook=_without_bulk if len(data) > _LARGE else None)
    position = 0
    while (blank := _BLANK.match(text, position)) and blank.end() < len(text):
        try:
            value, position = decoder.raw_decode(text, blank.end())
        except json.JSONDecodeError as error:
            place = Location(name, error.lineno, error.colno)
            raise LazyCIError(f"the JSON is damaged or cut off: {error.msg}", place, CUT_OFF_HINT) from None
        except (RecursionError, ValueError):
            raise LazyCIError(
                "the JSON is nested too deeply, or a number is too long", Location(name)
            ) from None
        yield value


def _without_bulk(record: dict[str, Any]) -> dict[str, Any]:
    if "mnemonic" in record:
        for key in _BULK:
            record.pop(key, None)
    return record


def proto_record(kind: str, data: bytes, name: str) -> Any:
    from google.protobuf.message import DecodeError

    try:
        return MESSAGES[kind].FromString(data)
    except (DecodeError, UnicodeDecodeError):
        raise _damaged(name) from None


def proto_records(kind: str, data: bytes, name: str) -> Iterator[Any]:
    """The messages of a stream in which each follows its length."""
    from google.protobuf.message import DecodeError
    from google.protobuf.proto import parse_length_prefixed

    stream, message = BytesIO(data), MESSAGES[kind]
    try:
        while (record := parse_length_prefixed(message, stream)) is not None:
            yield record
    except (DecodeError, ValueError, OverflowError):
        raise _damaged(name) from None


def _damaged(name: str) -> LazyCIError:
    return LazyCIError("the protobuf data is damaged or cut off", Location(name), CUT_OFF_HINT)


@contextmanager
def expecting(what: str, name: str) -> Iterator[None]:
    """Report records of the wrong shape. Checking each value beforehand would double the time to load."""
    try:
        yield
    except KeyError as error:
        message = f"the {what} refers to the id {error}, which it does not define: it is damaged or cut off"
        raise LazyCIError(message, Location(name), CUT_OFF_HINT) from None
    except (TypeError, AttributeError, ValueError, OverflowError) as error:
        raise LazyCIError(f"this is not shaped like Bazel's {what}: {error}", Location(name)) from None
