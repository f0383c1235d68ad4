"""How long actions took, from a `--profile` trace or an execution log."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from lazyci.bazel.read.compact import is_compact_log, logged_spawns, unpacked
from lazyci.bazel.read.labels import as_unicode, comparable, normalized
from lazyci.bazel.read.records import expecting, field, json_records, proto_records, text_field

PROFILE, EXECUTION_LOG = "profile", "execution log"
PROFILE_FLAGS = (
    "--noslim_profile",
    "--experimental_profile_include_primary_output",
    "--experimental_profile_include_target_label",
)
# A binary log starts with a length, which may happen to be the code of a bracket; what follows tells.
_JSON_START = re.compile(rb'[\s\xef\xbb\xbf\xfe\xff]*(?:\[\s*(?:\]|$)|(?:\[\s*)?\{\s*(?:"[a-zA-Z]+"\s*:|\}))')


class Timing(NamedTuple):
    """How long one action or spawn took."""

    outputs: tuple[str, ...]
    label: str
    seconds: float


class Timings(NamedTuple):
    """All the timings in one profile or execution log."""

    source: str  # PROFILE or EXECUTION_LOG
    entries: list[Timing]


def read_timings(data: bytes, name: str) -> Timings:
    data = unpacked(data, name)
    with expecting("profile or execution log", name):
        if not _JSON_START.match(data[:512].replace(b"\0", b"")):
            spawns = (
                logged_spawns(data, name) if is_compact_log(data) else proto_records("SpawnExec", data, name)
            )
            return Timings(EXECUTION_LOG, list(_spawn_timings(spawns)))
        records = json_records(data, name)
        first = next(records)
        if isinstance(first, list) or "traceEvents" in first:
            return Timings(PROFILE, list(_event_timings(field(first, "traceEvents", first))))
        if first.keys().isdisjoint(("commandArgs", "listedOutputs", "mnemonic")):
            raise ValueError("it has neither trace events nor spawns")
        return Timings(EXECUTION_LOG, [*_spawn_timings([first]), *_spawn_timings(records)])


def _event_timings(events: Iterable[Any]) -> Iterator[Timing]:
    for event in events:
        if event.get("cat") == "action processing" and "dur" in event:
            details = event.get("args", {})
            output = event.get("out") or details.get("out")
            yield _timing([output] if output else [], details.get("target", ""), float(event["dur"]) / 1e6)


def _spawn_timings(spawns: Iterable[Any]) -> Iterator[Timing]:
    for spawn in spawns:
        metrics = field(spawn, "metrics")
        clocks = (field(metrics, "executionWallTime"), field(spawn, "walltime"), field(metrics, "totalTime"))
        if seconds := next(filter(None, map(_seconds, clocks)), None):
            outputs = list(field(spawn, "listedOutputs"))
            # A test's spawn lists test.xml, while its action is known by test.log.
            outputs += [f"{path[:-4]}.log" for path in outputs if path.endswith("/test.xml")]
            yield _timing(outputs, text_field(spawn, "targetLabel"), seconds)


def _seconds(duration: Any) -> float:
    if isinstance(duration, str):
        return float(duration.removesuffix("s"))
    return float(field(duration, "seconds", 0)) + float(field(duration, "nanos", 0)) / 1e9


def _timing(outputs: Iterable[str], label: str, seconds: float) -> Timing:
    if not 0 <= seconds < 1e9:
        raise ValueError(f"{seconds} seconds is no duration")
    return Timing(tuple(map(as_unicode, outputs)), label and comparable(normalized(label)), seconds)
