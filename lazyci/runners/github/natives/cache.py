"""actions/cache, kept in the project's state folder."""

from __future__ import annotations

from functools import partial

from lazyci.core.errors import LazyCIError
from lazyci.frontends.github.values import Condition
from lazyci.runners.github.call import Call
from lazyci.runners.github.natives import inputs
from lazyci.runners.github.natives.cachestore import CacheStore
from lazyci.runners.github.steps import run_hook


def restore_and_save(call: Call) -> None:
    key, patterns = inputs.required(call, "key"), _patterns(call)
    if _restore(call, key, patterns) != key:
        # The key is the one of now: the files that it hashes may change before the job ends.
        call.state.posts.append(partial(run_hook, call, "post", Condition(), partial(_save, key, patterns)))


def restore(call: Call) -> None:
    key = call.outputs["cache-primary-key"] = inputs.required(call, "key")
    call.outputs["cache-matched-key"] = _restore(call, key, _patterns(call)) or ""


def save(call: Call) -> None:
    _save(inputs.required(call, "key"), _patterns(call), call)


def _patterns(call: Call) -> list[str]:
    inputs.required(call, "path")
    return inputs.lines(call, "path")


def _store(call: Call, patterns: list[str]) -> CacheStore | None:
    if not all(call.machine.is_shared(inputs.absolute(call, pattern.lstrip("!"))) for pattern in patterns):
        call.warn("a path lies inside the container, where lazyci cannot reach it, so nothing is cached")
        return None
    return CacheStore(call.state.job.root, call.state.job.scratch, patterns)


def _restore(call: Call, key: str, patterns: list[str]) -> str | None:
    matched = None
    try:
        store = _store(call, patterns)
        if store and (entry := store.find(key, inputs.lines(call, "restore-keys"))):
            if not inputs.flag(call, "lookup-only"):
                store.restore(entry)
            matched = entry.key
    except OSError as error:
        call.warn(f"the cache cannot be read: {error}")
    if matched is None and inputs.flag(call, "fail-on-cache-miss"):
        raise LazyCIError(f"there is no cache for the key {key}", call.step.location)
    call.log.line(f"restored the cache {matched}" if matched else f"there is no cache for the key {key}")
    if matched:
        call.outputs["cache-hit"] = "true" if matched == key else "false"
    return matched


def _save(key: str, patterns: list[str], call: Call) -> None:
    try:
        if store := _store(call, patterns):
            files = inputs.matching(call, patterns)
            call.log.line(store.save(key, files) if files else "no files match, so nothing is cached")
    except (OSError, LazyCIError) as error:
        call.warn(f"the cache cannot be written: {error}")
