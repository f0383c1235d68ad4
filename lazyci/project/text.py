"""Reading files as people and tools save them."""

from __future__ import annotations

import codecs
import os
from typing import Protocol

from lazyci import limits
from lazyci.core.errors import LazyCIError, Location

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Without a mark, the zero bytes among the first four tell a wide encoding (True stands for a zero).
_ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_GZIP_MAGIC = b"\x1f\x8b"
_SAVE_AS_UTF8 = "save the file as UTF-8"


class _Readable(Protocol):
    def read(self, size: int, /) -> bytes: ...


def read_text(
    path: str | os.PathLike[str], name: str | None = None, limit: int = limits.TEXT_FILE_BYTES
) -> str:
    """A file's text, with line feeds as line ends. Messages call the file `name`."""
    name = name or os.fspath(path)
    return decode_text(_read_file(path, name, limit), name)


def read_data(
    path: str | os.PathLike[str], name: str | None = None, limit: int = limits.DATA_FILE_BYTES
) -> bytes:
    """A file's bytes, unpacked if they are gzip. The limit holds for the unpacked size too."""
    name = name or os.fspath(path)
    data = _read_file(path, name, limit)
    return _gunzip(data, name, limit) if data.startswith(_GZIP_MAGIC) else data


def decode_text(data: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and make all line ends alike."""
    data, encoding = _split_mark(data)
    try:
        text = _with_line_feeds(data.decode(encoding))
    except UnicodeDecodeError as error:
        before = _with_line_feeds(data[: error.start].decode(encoding, "replace"))
        message = f"the byte 0x{data[error.start]:02x} is not valid in the encoding {encoding.upper()}"
        raise LazyCIError(message, location_after(before, name), _SAVE_AS_UTF8) from None
    if "\0" in text:
        place = location_after(text[: text.index("\0")], name)
        raise LazyCIError("this is not a text file: it holds a NUL character", place, _SAVE_AS_UTF8)
    return text


def location_after(text: str, name: str) -> Location:
    """The place that follows `text`, the beginning of a file."""
    return Location(name, text.count("\n") + 1, len(text) - text.rfind("\n"))


def _split_mark(data: bytes) -> tuple[bytes, str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data[len(mark) :], encoding
    return data, _ZERO_PATTERNS.get(tuple(byte == 0 for byte in data[:4]), "utf-8")


def _with_line_feeds(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _read_file(path: str | os.PathLike[str], name: str, limit: int) -> bytes:
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size > limit:
                raise _too_large(name, limit)
            return _read_within(file, name, limit)
    except FileNotFoundError:
        raise LazyCIError("no such file", Location(name)) from None
    except IsADirectoryError:
        raise LazyCIError("this is a folder, not a file", Location(name)) from None
    except OSError as error:
        raise LazyCIError(f"cannot read the file: {error.strerror}", Location(name)) from None


def _read_within(stream: _Readable, name: str, limit: int) -> bytes:
    """Read in pieces, since a pipe does not tell its size beforehand."""
    pieces, size = [], 0
    while piece := stream.read(limits.MIB):
        size += len(piece)
        if size > limit:
            raise _too_large(name, limit)
        pieces.append(piece)
    return b"".join(pieces)


def _gunzip(packed: bytes, name: str, limit: int) -> bytes:
    import gzip
    import io
    import zlib

    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            # Seeking measures without keeping anything, so a bomb is refused in constant memory.
            size = stream.seek(limit + 1)
            if size > limit:
                raise _too_large(name, limit)
            stream.seek(0)
            return stream.read(size)
    except (EOFError, OSError, zlib.error) as error:
        raise LazyCIError(f"the gzip data is damaged or cut off: {error}", Location(name)) from None


def _too_large(name: str, limit: int) -> LazyCIError:
    return LazyCIError(f"the file is larger than the limit of {limit / limits.MIB:g} MiB", Location(name))
