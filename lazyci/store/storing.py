"""Turns a job that has just succeeded into a stored result, if nothing speaks against it."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from lazyci import limits
from lazyci.core.task import Outcome
from lazyci.runners.job import Job
from lazyci.store.entries import Entry
from lazyci.store.hits import demanded_paths
from lazyci.store.keys import Key, NotCacheable
from lazyci.store.local import LocalStore, file_chunks
from lazyci.store.outputs import listed, store_files, without_secrets
from lazyci.store.settings import size_text
from lazyci.store.snapshots import LINK, Marks, Scanner, Signature, output_globs


class Start(NamedTuple):
    """How things stood before the job ran."""

    key: Key
    outputs: Mapping[str, Signature]
    log_size: int


def note_start(job: Job, key: Key, scanner: Scanner) -> Start:
    for snapshot in (key.inputs, *key.handed_files.values()):
        _ = snapshot.marks  # read them while they are still the old ones
    outputs: dict[str, Signature] = {}
    for patterns in demanded_paths(key).values():
        outputs |= scanner.output_signatures(patterns)
    return Start(key, outputs, job.log.path.stat().st_size)


def check_unchanged(before: Key, after: Key) -> None:
    """Nothing that the job read may have changed meanwhile, but for its own outputs."""
    changed = after.inputs.edited_since(before.inputs)
    for output, snapshot in after.handed_files.items():
        changed |= snapshot.differing(before.handed_files.get(output, snapshot))
    for globs in map(output_globs, demanded_paths(before).values()):
        changed = {path for path in changed if not globs.matches(path)}
    if changed:
        raise NotCacheable(f"{min(changed)} changed while it ran")
    if (before.recipe, before.parts["its image"]) != (after.recipe, after.parts["its image"]):
        raise NotCacheable("its commands or its image changed while it ran")


def make_entry(
    job: Job, start: Start, outcome: Outcome, identity: str, scanner: Scanner, store: LocalStore, bound: int
) -> Entry:
    if outcome.growth or job.task.node.grows:
        raise NotCacheable("a job that emits jobs always runs")
    if outcome.details.get("tolerated_steps"):
        raise NotCacheable("one of its steps failed")
    values = _plain_values(job, outcome.values or {})
    files: dict[str, Marks] = {}
    marks: Marks = {}
    signatures: dict[str, Signature] = {}
    for output, patterns in demanded_paths(start.key).items():
        snapshot = scanner.outputs(patterns)
        files[output] = listed(job.root, output, patterns, snapshot.marks)
        marks |= files[output]
        signatures |= snapshot.signatures
    if (size := sum(signature[1] for signature in signatures.values())) > bound:
        raise NotCacheable(f"its outputs of {size_text(size)} are larger than the whole cache may be")
    names = os.fsencode("\0".join([*marks, *(mark for mark in marks.values() if mark[0] == LINK)]))
    if job.log.secrets.mask_bytes(names) != names:
        raise NotCacheable("the name of one of its outputs holds a secret")
    sizes = store_files(job.root, marks, store, job.log.secrets)
    log = _store_log(job, start.log_size, store, sizes)
    found = [path for path, signature in signatures.items() if start.outputs.get(path) == signature]
    return Entry(list(job.fields), values, files, found, log, sizes, dict(start.key.output_needs), identity)


def _plain_values(job: Job, values: Mapping[str, Any]) -> dict[str, Any]:
    try:
        copy: dict[str, Any] = json.loads(json.dumps(dict(values)))
    except (TypeError, ValueError):
        copy = {}
    if copy != dict(values):
        raise NotCacheable("its values are not plain data")
    if job.log.secrets.mask(copy) != copy:
        raise NotCacheable("one of its values holds a secret")
    return copy


def _store_log(job: Job, start: int, store: LocalStore, sizes: dict[str, int]) -> str | None:
    """Of a long log, the end is kept."""
    end = job.log.path.stat().st_size
    if end == start:
        return None
    chunks = file_chunks(job.log.path, max(start, end - limits.CACHED_LOG_BYTES))
    blob, size = store.add_blob(without_secrets(chunks, job.log.secrets, "its log"))
    sizes[blob] = size
    return blob
