"""Compare a recording with the present, fact by fact."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

from lazyci.verify.functions import Comparer
from lazyci.verify.recorder import facts
from lazyci.verify.records import FileRecord, Records, TestRecord, unpack_bits
from lazyci.verify.situation import DECLARED, Situation
from lazyci.verify.tree import module_names

UNREAD = "unread"  # a kind of fact: the content of a file that only compiled code can have read
_PHRASES = {
    facts.CONTENT: "reads {}, which changed",
    facts.PRESENCE: "looks for {}, which came or went",
    facts.LISTING: "lists the folder {}, which changed",
    facts.MODULE: "imports {}, which now names other files",
    facts.VARIABLE: "reads ${}, which changed",
    facts.ENVIRONMENT: "reads or hands on the whole environment, which changed",
    facts.PROGRAM: "looks for the program {}, which came or went",
    facts.TREE: "runs a process that cannot be followed, and a file changed",
    facts.FILTER: "was deselected before, under other arguments",
    facts.UNKNOWN: "was not recorded in full",
    DECLARED: "depends on files that changed, as [tool.lazyci] declares for {}",
    UNREAD: "may read {} from compiled code, and it changed",
}


class Reason(NamedTuple):
    text: str
    path: str = ""  # the changed file behind it, if there is one
    function: str = ""


class _Stale(NamedTuple):
    reasons: dict[int, Reason]  # by bit
    bits: int
    telling: int  # the bits that make the best explanation


class Staleness:
    def __init__(
        self,
        situation: Situation,
        records: Records,
        recordings: dict[int, Any],
        also: Mapping[str, set[str] | None],
    ) -> None:
        """`also` names functions that count as changed although they were recorded as they are now."""
        self._situation, self._records, self._recordings, self._also = situation, records, recordings, also
        self._comparer = Comparer(situation.interpreter, records)
        self._state = cache(situation.state)
        self._stale = cache(self._compare)
        self._changed_functions = cache(self._compare_source)
        self._moved_modules = cache(self._compare_modules)

    def reason(self, record: TestRecord | FileRecord) -> Reason | None:
        """Why the record no longer holds, or None if it does."""
        if record.recording not in self._recordings or record.bits is None:
            return Reason("has no record")
        stale = self._stale(record.recording)
        if isinstance(stale, Reason):
            return stale
        hit = stale.bits and stale.bits & unpack_bits(record.bits)
        return stale.reasons[(hit & stale.telling or hit).bit_length() - 1] if hit else None

    def _compare(self, number: int) -> _Stale | Reason:
        recording = self._recordings[number]
        if difference := setting_difference(recording["setting"], self._situation.setting):
            return Reason(difference)
        reasons, telling, bit = {}, 0, 0
        for path, text, names in recording["sources"]:
            changed = self._changed_functions(path, text)
            for offset, name in enumerate(names) if changed != set() else ():
                if changed is None or name in changed:
                    reasons[bit + offset] = _function_reason(path, name, changed)
                    telling |= (name != facts.IMPORT_TIME) << (bit + offset)
            bit += len(names)
        reasons.update(self._stale_facts(recording, bit))
        return _Stale(reasons, sum(1 << bit for bit in reasons), telling)

    def _stale_facts(self, recording: dict[str, Any], first: int) -> Iterator[tuple[int, Reason]]:
        moved = self._moved_modules(recording["modules"])
        for bit, (kind, name, state) in enumerate(recording["facts"], first):
            if kind == facts.MODULE:
                stale = moved is None or name in moved
            else:
                stale = state is None or state != self._state(facts.CONTENT if kind == UNREAD else kind, name)
            if stale or (kind == facts.CONTENT and name in self._also) or (kind == facts.TREE and self._also):
                yield bit, Reason(_PHRASES[kind].format(name), name if kind == facts.CONTENT else "")

    def _compare_source(self, path: str, recorded: str | None) -> set[str] | None:
        text = self._situation.tree.read(path)
        same = text is not None and facts.digest(text) == recorded
        changed, also = set() if same else self._comparer.changed(recorded, text), self._also.get(path, set())
        return None if changed is None or also is None else changed | also

    def _compare_modules(self, recorded: str) -> set[str] | None:
        """The names that a module which came or went answers to."""
        modules = self._situation.tree.modules
        if facts.digest(module_list(modules)) == recorded:
            return set()
        before = self._records.text(recorded)
        return (
            None
            if before is None
            else {name for name, _ in module_names(json.loads(before)) ^ module_names(modules)}
        )


def module_list(modules: list[str]) -> bytes:
    return json.dumps(modules).encode()


def setting_difference(before: dict[str, str], now: dict[str, str]) -> str | None:
    if before == now:
        return None
    names = [name for name in {**now, **before} if before.get(name) != now.get(name)]
    return f"{names[0]} changed" + (f", and {len(names) - 1} more such things" if names[1:] else "")


def _function_reason(path: str, name: str, changed: set[str] | None) -> Reason:
    if changed is None:
        return Reason(f"uses {path}, which is gone or cannot be compared", path)
    if name == facts.IMPORT_TIME:
        return Reason(f"imports {path}, whose import-time code changed", path)
    return Reason(f"relies on {name} in {path}, which changed", path, name)
