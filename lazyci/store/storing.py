"""Turns a job that has just succeeded into a stored result, if nothing speaks against it."""

from __future__ import annotations

import glob
import json
import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

from lazyci import limits
from lazyci.core.task import Outcome, Task
from lazyci.execution.job import Job
from lazyci.store.checkout import CheckoutPath
from lazyci.store.entries import CacheEntry, blob_of, checkout_id
from lazyci.store.keys import Key
from lazyci.store.local import LocalStore, file_chunks
from lazyci.store.needs import Misdeclared, NotCacheable
from lazyci.store.outputs import empty_folders, listed, store_files, without_secrets
from lazyci.store.overlaps import check_alone, outputs_of
from lazyci.store.settings import size_text
from lazyci.store.snapshots import FOLDER, LINK, Marks, Scanner, Signature, output_globs

MOST_PRODUCTS_NOTED = 200_000


class BeforeRun(NamedTuple):
    """How things stood before the job ran."""

    key: Key
    marks: Marks  # of what lay among its outputs
    signatures: Mapping[str, Signature]
    folders: Mapping[str, int]  # those that outputs name, held open so that no new one gets their inodes
    log: os.stat_result  # it also tells the time by the file system's clock


class NewEntry(NamedTuple):
    """A new entry, and what is known of its files."""

    entry: CacheEntry
    products: Collection[str]  # the files that the job is known to make from nothing


def note_start(job: Job, key: Key, scanner: Scanner, stack: ExitStack) -> BeforeRun:
    for snapshot in (key.inputs, *key.handed_files.values()):
        _ = snapshot.marks  # read them while they are still the old ones
    marks: Marks = {}
    signatures: dict[str, Signature] = {}
    folders = {}
    for patterns in key.recipe.paths.values():
        snapshot = scanner.outputs(patterns)
        marks |= snapshot.marks
        signatures |= snapshot.signatures
        with suppress(NotCacheable):  # said when the result is stored
            marks |= dict.fromkeys(empty_folders(job.root, patterns), FOLDER)
        for start in filter(None, output_globs(patterns).starts):
            with suppress(OSError):
                folders[start] = os.open(job.root / start, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
                stack.callback(os.close, folders[start])
    return BeforeRun(key, marks, signatures, folders, job.log.path.stat())


def check_unchanged(before: Key, after: Key) -> None:
    """Nothing that the job read may have changed meanwhile, but for its own outputs."""
    changed = after.inputs.edited_since(before.inputs)
    for output, snapshot in after.handed_files.items():
        changed |= snapshot.differing(before.handed_files.get(output, snapshot))
    if changed := _without_own_outputs(changed, before):
        raise NotCacheable(f"{min(changed)} changed while it ran")
    if (before.recipe, before.parts["its image"]) != (after.recipe, after.parts["its image"]):
        raise NotCacheable("its commands or its image changed while it ran")


def holds_afterwards(before: Key, after: Key, products: Collection[str]) -> bool:
    """Whether the result also stands for the files as the job left them.

    It does where the job only added its products to its inputs, and not where it edited an input in place.
    """
    pairs = [(after.inputs, before.inputs)]
    pairs += ((now, before.handed_files.get(output, now)) for output, now in after.handed_files.items())
    return all(path in products for now, earlier in pairs for path in now.differing(earlier))


def make_entry(
    job: Job,
    start: BeforeRun,
    outcome: Outcome,
    scanner: Scanner,
    store: LocalStore,
    bound: int,
    meanwhile: Sequence[Task],
) -> NewEntry:
    """The entry has no identity yet. `meanwhile` are the tasks that were active beside this one."""
    if outcome.growth or job.task.node.grows:
        raise NotCacheable("a job that emits jobs always runs")
    if outcome.details.get("tolerated_steps"):
        raise NotCacheable("one of its steps failed")
    values = _plain_values(job, outcome.values or {})
    _check_values_are_no_files(job, start, values, meanwhile)
    files, signatures = _outputs(job, start, scanner)
    marks = {path: mark for each in files.values() for path, mark in each.items()}
    found = {path for path in signatures if _is_untouched(path, marks, signatures, start)}
    written = {path: mark for path, mark in marks.items() if path not in found}
    removed = [path for path in start.signatures if not os.path.lexists(job.root / path)]
    check_alone([*written, *removed], meanwhile)
    if (size := sum(signatures[path][1] for path in written if path in signatures)) > bound:
        raise NotCacheable(f"its outputs of {size_text(size)} are larger than the whole cache may be")
    names = os.fsencode("\0".join([*marks, *removed, *(mark for mark in marks.values() if mark[0] == LINK)]))
    if job.log.secrets.mask_bytes(names) != names:
        raise NotCacheable("the name of one of its outputs holds a secret")
    sizes = store_files(job.root, written, store, job.log.secrets)
    log = _store_log(job, start.log.st_size, store, sizes)
    cleared = _cleared_folders(job.root, start, found)
    products = _products(start, written, cleared, store)
    named = {os.path.normpath(pattern) for each in start.key.recipe.paths.values() for pattern in each}
    entry = CacheEntry(
        list(job.fields),
        values,
        files,
        sorted(found),
        log,
        sizes,
        dict(start.key.output_needs),
        identity="",
        rewritten=sorted(written.keys() - products - named),
        removed=[*cleared, *(path for path in removed if not path.startswith(cleared))],
        checkout=checkout_id(job.root) if _names_checkout(job.root, values, names, written) else "",
    )
    return NewEntry(entry, products)


def _check_values_are_no_files(
    job: Job, start: BeforeRun, values: Mapping[str, Any], meanwhile: Sequence[Task]
) -> None:
    """With `outputs: [dist]`, a hit would leave the folder missing."""
    recipe = start.key.recipe
    names = (name for name in job.task.node.outputs if name not in recipe.paths and not values.get(name))
    paths = {
        os.path.normpath(f"{folder}/{name}"): name
        for name in names
        for folder in (".", recipe.directory or ".")
    }
    for path, name in paths.items():
        files = set(output_globs([glob.escape(path)]).files(job.root)).difference(start.key.inputs.signatures)
        new = {file for file in files if os.lstat(job.root / file).st_ctime_ns >= start.log.st_ctime_ns}
        for _, globs in outputs_of([job.task, *meanwhile]) if new else ():
            new = {file for file in new if not globs.matches(file)}
        if new:
            hint = f"to have the files stored, write outputs: {{{name}: {{path: {path}}}}}"
            raise Misdeclared(f"it wrote {min(new)}, but its output '{name}' has no path", hint=hint)


def _outputs(job: Job, start: BeforeRun, scanner: Scanner) -> tuple[dict[str, Marks], dict[str, Signature]]:
    """The files of each output, demanded or not: a job below may use whatever a real run leaves."""
    recipe = start.key.recipe
    files: dict[str, Marks] = {}
    signatures: dict[str, Signature] = {}
    for output, patterns in recipe.paths.items():
        snapshot = scanner.outputs(patterns)
        if output in recipe.optional and output not in job.fields:
            before = filter(output_globs(patterns).matches, start.signatures)
            if snapshot.signatures == {path: start.signatures[path] for path in before}:
                continue
        files[output] = listed(job.root, patterns, snapshot.marks)
        if not files[output] and output in job.fields:
            raise NotCacheable(f"its output {output} matches no file")
        signatures |= snapshot.signatures
    return files, signatures


def _is_untouched(path: str, marks: Marks, signatures: Mapping[str, Signature], start: BeforeRun) -> bool:
    return start.signatures.get(path) == signatures[path] and start.marks[path] == marks[path]


def _cleared_folders(root: Path, start: BeforeRun, found: Collection[str]) -> tuple[str, ...]:
    """The folders, each with a closing slash, that the job removed whole, whatever they held."""
    cleared = []
    for folder, descriptor in start.folders.items():
        with suppress(OSError):
            if os.path.samestat(os.fstat(descriptor), os.lstat(root / folder)):
                continue
        if not any(path.startswith(f"{folder}/") for path in found):
            cleared.append(f"{folder}/")
    return tuple(cleared)


def _products(start: BeforeRun, written: Marks, cleared: tuple[str, ...], store: LocalStore) -> set[str]:
    """The written files that the job is known to make from nothing.

    One that was there before may be a leftover that the job merely edits, as `sed -i dist/*` does. It
    counts if the same commands have made it from nothing before, out of files with the same names.
    """
    if not written:
        return set()
    key = start.key
    read = {path for snapshot in (key.inputs, *key.handed_files.values()) for path in snapshot.signatures}
    names = "\0".join(sorted(_without_own_outputs(read, key)))
    subject = "products", key.task.node.id, key.parts.get("its commands", ""), names
    known = set(store.read_note(*subject) or ())
    new = {path for path in written if path not in start.marks or path.startswith(cleared)} - known
    if new:
        store.write_note(sorted(new if len(known) > MOST_PRODUCTS_NOTED else known | new), *subject)
    return new | known.intersection(written)


def _without_own_outputs(paths: set[str], key: Key) -> set[str]:
    for globs in map(output_globs, key.recipe.paths.values()):
        paths = {path for path in paths if not globs.matches(path)}
    return paths


def _names_checkout(root: Path, values: Mapping[str, Any], names: bytes, written: Marks) -> bool:
    if not (values or written):
        return False
    path = CheckoutPath(root)
    files = {mark: name for name, mark in written.items() if blob_of(mark)}
    return path.is_in([json.dumps(values).encode(), names]) or any(
        path.is_in_file(root / name) for name in files.values()
    )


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
