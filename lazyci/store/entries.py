"""A stored result, and the record that holds the results of one key."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from lazyci.store.files import Corrupt, digest
from lazyci.store.snapshots import FILE, PROGRAM, Marks

FORMAT = 2
READABLE_FORMATS = (1, 2)
MOST_REMOVALS_KEPT = 20_000
MOST_ENTRIES = 8
_DIGEST = re.compile(r"[0-9a-f]{64}")
_MARK = re.compile(r"[fx][0-9a-f]{64}|l[^\0]+|d")
_KINDS = (list, dict, dict, list, str | None, dict, dict, str, list, list, str, list)  # of an entry's fields


class CacheEntry(NamedTuple):
    """What one successful run left, and what it met among its outputs."""

    fields: list[str]
    values: dict[str, Any]
    files: dict[str, Marks]  # of each output that is files, as the run left it
    found: list[str]  # the files among them that were there before, and that the job did not write
    log: str | None
    sizes: dict[str, int]  # of every blob that it names
    output_needs: dict[str, str]  # the key parts that count only for some of its outputs
    identity: str  # what stands for the job in a dependant's key, if it hands on nothing else
    rewritten: Sequence[str] = []  # the files that it may have written only because they were there
    removed: Sequence[str] = []  # what it is known to remove: files, and folders with a closing slash
    checkout: str = ""  # the only checkout that it serves, if it holds that one's path
    left: Sequence[str] = []  # folders that it made without declaring them

    def serves(self, fields: Collection[str], output_needs: Mapping[str, str]) -> bool:
        """A wider projection serves a narrower request, if all that the narrower one reads is the same."""
        return set(fields) <= set(self.fields) and output_needs.items() <= self.output_needs.items()

    def replaces(self, other: CacheEntry) -> bool:
        """Whether it serves wherever the other one does."""
        return (
            self.serves(other.fields, other.output_needs)
            and self.checkout in ("", other.checkout)
            and set(self.rewritten) <= set(other.rewritten)
            and self._found_marks() == other._found_marks()
        )

    def _found_marks(self) -> Marks:
        return {path: files[path] for files in self.files.values() for path in self.found if path in files}


def checkout_id(root: Path) -> str:
    return digest(str(root))


def blob_of(mark: str) -> str | None:
    return mark[1:] if mark[0] in (FILE, PROGRAM) else None


def with_entry(entries: Iterable[CacheEntry], new: CacheEntry) -> list[CacheEntry]:
    """The new entry first, without those that it makes needless. It keeps what they knew to be removed."""
    kept, removed = [], list(new.removed)
    for old in entries:
        if not new.replaces(old):
            kept.append(old)
        elif new.fields == old.fields and len(removed) < MOST_REMOVALS_KEPT:
            removed += old.removed
    return [new._replace(removed=list(dict.fromkeys(removed))), *kept][:MOST_ENTRIES]


def encode_record(key: str, entries: Sequence[CacheEntry]) -> bytes:
    record = {"format": FORMAT, "key": key, "entries": [entry._asdict() for entry in entries]}
    return json.dumps(record, separators=(",", ":")).encode()


def decode_record(key: str, data: bytes) -> list[CacheEntry]:
    """A record may come from a server, so nothing in it is taken on trust."""
    try:
        record = json.loads(data)
        if record["format"] not in READABLE_FORMATS or record["key"] != key:
            raise Corrupt("it is the record of another key")
        entries = [CacheEntry(**fields) for fields in record["entries"]]
        if all(map(_is_sound, entries)):
            return entries
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        pass
    raise Corrupt("it is not a record that lazyci wrote")


def _is_sound(entry: CacheEntry) -> bool:
    if not all(isinstance(part, kind) for part, kind in zip(entry, _KINDS, strict=True)):
        return False
    marks = [mark for files in entry.files.values() for mark in files.values()]
    found = set(entry.found)
    stored = (mark for files in entry.files.values() for path, mark in files.items() if path not in found)
    texts = (*entry.fields, *found, *entry.rewritten, *entry.removed, *entry.left)
    paths = {path for files in entry.files.values() for path in files}
    os.fsencode("".join([*paths, *marks]))  # raises if no file can have such a name
    return (
        all(isinstance(text, str) for text in (*texts, *entry.output_needs.values()))
        and all(_DIGEST.fullmatch(blob) and size >= 0 for blob, size in entry.sizes.items())
        and all(map(_MARK.fullmatch, marks))
        and all(blob is None or blob in entry.sizes for blob in (entry.log, *map(blob_of, stored)))
        and all(_is_confined(path, paths) for path in paths)
    )


def _is_confined(path: str, siblings: Collection[str]) -> bool:
    """Whether it lies in the project, and not below a link or a file of the same entry."""
    if "\0" in path or not {"", ".", "..", ".git", ".lazyci"}.isdisjoint(path.lower().split("/")):
        return False
    while path := path.rpartition("/")[0]:
        if path in siblings:
            return False
    return True
