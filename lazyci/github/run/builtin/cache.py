"""actions/cache, kept in the project's state folder."""

from __future__ import annotations

import os
import re
from functools import partial
from itertools import chain
from pathlib import Path

from lazyci.core.errors import LazyCIError
from lazyci.github.read.values import Condition
from lazyci.github.run.builtin import inputs
from lazyci.github.run.builtin.cachestore import CacheStore
from lazyci.github.run.call import StepCall
from lazyci.github.run.steps import run_hook
from lazyci.project.actionglob import ActionGlob

LONGEST_KEY = 512


def restore_and_save(call: StepCall) -> None:
    key, patterns = _key(call), _patterns(call)
    if _restore(call, key, patterns) != key:
        # The key is the one of now: the files that it hashes may change before the job ends.
        call.state.posts.append(partial(run_hook, call, "post", Condition(), partial(_save, key, patterns)))


def restore(call: StepCall) -> None:
    key = call.outputs["cache-primary-key"] = _key(call)
    call.outputs["cache-matched-key"] = _restore(call, key, _patterns(call)) or ""


def save(call: StepCall) -> None:
    _save(inputs.required(call, "key"), _patterns(call), call)


def _key(call: StepCall) -> str:
    key = inputs.required(call, "key")
    if "," in key or len(key) > LONGEST_KEY:
        message = f"GitHub refuses the key {key}: it may hold no comma, and at most {LONGEST_KEY} characters"
        raise LazyCIError(message, call.step.location)
    return key


def _patterns(call: StepCall) -> list[str]:
    inputs.required(call, "path")
    return inputs.lines(call, "path")


def _glob(call: StepCall, patterns: list[str]) -> ActionGlob:
    return ActionGlob(patterns, call.machine.workspace, call.machine.home)


def _store(call: StepCall, patterns: list[str]) -> CacheStore | None:
    if not all(map(call.machine.is_shared, _glob(call, patterns).search_paths)):
        call.warn("a path lies inside the container, where lazyci cannot reach it, so nothing is cached")
        return None
    job, home = call.state.job, call.machine.home
    if home.is_relative_to(job.scratch) and not call.machine.container:
        patterns = [re.sub(r"^(!?)~(?=/|$)", lambda match: f"{match[1]}{home}", line) for line in patterns]
    return CacheStore(job.root, job.scratch, patterns)


def _files(glob: ActionGlob) -> list[str]:
    """As tar would take them: each match with all below it, links as links, and empty folders too."""
    found = []
    for match in glob.paths(descendants=False):
        found.append(match)
        if not os.path.islink(match):
            found += (f"{parent}/{name}" for parent, *names in os.walk(match) for name in chain(*names))
    return list(dict.fromkeys(found))


def _restore(call: StepCall, key: str, patterns: list[str]) -> str | None:
    matched = None
    try:
        matched = _restored_key(call, key, patterns)
    except (OSError, LazyCIError) as error:
        call.warn(f"the cache cannot be read: {error}")
    if matched is None and inputs.flag(call, "fail-on-cache-miss"):
        raise LazyCIError(f"there is no cache for the key {key}", call.step.location)
    call.log.line(f"restored the cache {matched}" if matched else f"there is no cache for the key {key}")
    if matched:
        call.outputs["cache-hit"] = "true" if matched == key else "false"
    return matched


def _restored_key(call: StepCall, key: str, patterns: list[str]) -> str | None:
    store, glob, scratch = _store(call, patterns), _glob(call, patterns), call.state.job.scratch
    only_looks = inputs.flag(call, "lookup-only")
    if not only_looks:
        call.machine.host_home.detach(map(Path, glob.search_paths))
    entry = store.find(key, inputs.lines(call, "restore-keys")) if store else None
    if store is None or entry is None or only_looks:
        return entry and entry.key
    reaches_outside = not all(Path(path).is_relative_to(scratch) for path in glob.search_paths)
    if other := store.in_the_way(entry, _files(glob) if reaches_outside else []):
        call.warn(f"{other} is not as the cache {entry.key} has it, and is not the job's to replace")
        return None
    store.restore(entry)
    return entry.key


def _save(key: str, patterns: list[str], call: StepCall) -> None:
    try:
        if store := _store(call, patterns):
            files = _files(_glob(call, patterns))
            call.log.line(store.save(key, files) if files else "no files match, so nothing is cached")
    except (OSError, LazyCIError) as error:
        call.warn(f"the cache cannot be written: {error}")
