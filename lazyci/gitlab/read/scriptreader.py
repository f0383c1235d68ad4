"""Reads the keys that say what a job does: scripts, image, artifacts, cache, retry and timeout."""

from __future__ import annotations

import re
from typing import Any

from lazyci.core.errors import Location
from lazyci.gitlab.read.inheritance import flat_texts, flattened
from lazyci.gitlab.read.scriptconfig import Artifacts, CacheConfig, Files, ImageConfig, Retry, ScriptConfig
from lazyci.gitlab.read.variables import read_variables
from lazyci.yamlfile import Checker, YamlMap

_KEPT_WHEN = ("on_success", "on_failure", "always")
_ARTIFACT_KEYS = (
    "paths",
    "exclude",
    "untracked",
    "when",
    "reports",
    "name",
    "expire_in",
    "expose_as",
    "public",
    "access",
)
_CACHE_KEYS = ("paths", "untracked", "when", "key", "fallback_keys", "policy", "unprotect")
_DURATION_PART = re.compile(r"(\d+(?:\.\d+)?)\s*([a-z]*)(?:[\s,]|and\b)*")
_SECONDS = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86400),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks"), 7 * 86400),
    **dict.fromkeys(("mo", "mos", "month", "months"), 30 * 86400),
}
_LONGEST_DURATION = 100
_MOST_RETRIES = 2


def read_script_config(job: YamlMap, check: Checker) -> ScriptConfig:
    allowance = job.get("allow_failure")
    return ScriptConfig(
        script=(*flat_texts(job, "before_script", check), *flat_texts(job, "script", check)),
        after_script=flat_texts(job, "after_script", check),
        image=_image(job["image"], job.value_location("image"), check) if job.get("image") else None,
        services=tuple(_image(entry, place, check) for entry, place in _entries(job, "services")),
        artifacts=_artifacts(check.mapping(job, "artifacts"), check),
        caches=tuple(_cache(check.as_mapping(*entry, "a cache"), check) for entry in _entries(job, "cache")),
        retry=_retry(job, check),
        timeout=_timeout(job, check),
        allowed_exit_codes=_exit_codes(allowance, check) if isinstance(allowance, YamlMap) else (),
    )


def seconds_in(duration: str) -> float | None:
    """A duration such as `1h 30m`, `3 hours and 5 minutes`, `90` or `1:30:00`; None for anything else."""
    text = duration.strip().lower()
    if len(text) > _LONGEST_DURATION:
        return None
    if re.fullmatch(r"\d+(:\d+){1,2}", text):
        return float(sum(int(part) * 60**place for place, part in enumerate(reversed(text.split(":")))))
    parts = _DURATION_PART.findall(text)
    if not parts or _DURATION_PART.sub("", text) or any(unit not in _SECONDS for _, unit in parts):
        return None
    return sum(float(number) * _SECONDS[unit] for number, unit in parts)


def _entries(owner: YamlMap, key: str) -> list[tuple[Any, Location]]:
    return flattened(owner[key], owner.value_location(key)).located() if key in owner else []


def _image(entry: Any, place: Location, check: Checker) -> ImageConfig:
    if not isinstance(entry, YamlMap):
        return ImageConfig(check.as_text(entry, place, "an image") or "")
    check.require(entry, "name", "an image")
    return ImageConfig(
        check.text(entry, "name"),
        tuple(check.text(entry, "alias").replace(",", " ").split()),
        flat_texts(entry, "entrypoint", check) if "entrypoint" in entry else None,
        flat_texts(entry, "command", check) if "command" in entry else None,
        read_variables(entry, check),
    )


def _files(owner: YamlMap, check: Checker) -> Files:
    return Files(
        flat_texts(owner, "paths", check),
        flat_texts(owner, "exclude", check),
        check.boolean(owner, "untracked"),
        check.choice(owner, "when", _KEPT_WHEN, "on_success"),
    )


def _artifacts(artifacts: YamlMap, check: Checker) -> Artifacts:
    if not artifacts:
        return Artifacts()
    check.keys(artifacts, _ARTIFACT_KEYS, "'artifacts'")
    reports = check.mapping(artifacts, "reports")
    others: list[str] = []
    for kind, report in reports.items():
        if isinstance(report, YamlMap):
            others += flat_texts(report, "path", check)
        elif kind != "dotenv":
            others += flat_texts(reports, kind, check)
    return Artifacts(_files(artifacts, check), flat_texts(reports, "dotenv", check), tuple(others))


def _cache(cache: YamlMap, check: Checker) -> CacheConfig:
    check.keys(cache, _CACHE_KEYS, "'cache'")
    key = cache.get("key")
    if isinstance(key, YamlMap):
        name = check.text(key, "prefix", "files")
        key_files = (*flat_texts(key, "files", check), *flat_texts(key, "files_commits", check))
    else:
        name, key_files = check.text(cache, "key", "default"), ()
    fallbacks = flat_texts(cache, "fallback_keys", check)
    return CacheConfig(
        _files(cache, check), name, key_files, fallbacks, check.text(cache, "policy", "pull-push")
    )


def _retry(job: YamlMap, check: Checker) -> Retry:
    retry = job.get("retry")
    if not isinstance(retry, YamlMap):
        return Retry(check.integer(job, "retry", high=_MOST_RETRIES) or 0)
    check.keys(retry, ("max", "when", "exit_codes"), "'retry'")
    codes = _exit_codes(retry, check)
    when = flat_texts(retry, "when", check) or (() if codes else ("always",))
    return Retry(check.integer(retry, "max", high=_MOST_RETRIES) or 0, when, codes)


def _exit_codes(owner: YamlMap, check: Checker) -> tuple[int, ...]:
    codes = []
    for code, place in _entries(owner, "exit_codes"):
        if isinstance(code, int) and not isinstance(code, bool):
            codes.append(int(code))
        else:
            check.expected("an exit code", "a whole number", code, place)
    return tuple(codes)


def _timeout(job: YamlMap, check: Checker) -> float | None:
    written = check.optional_text(job, "timeout")
    seconds = None if written is None else seconds_in(written)
    if written is not None and seconds is None:
        check.expected("'timeout'", "a duration such as '1h 30m'", written, job.value_location("timeout"))
    return seconds or None
