"""Tell for each record whether it still holds, and why not."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any

from lazyci.verify.comparison import Difference, RecordComparison
from lazyci.verify.graph import RecordedRun, numbers_in
from lazyci.verify.project import ProjectUnderTest
from lazyci.verify.reasons import Reason
from lazyci.verify.records import FileRecord, RecordStore, StoredRecords, TestRecord
from lazyci.verify.sources import SourceParser

NO_RECORD = Reason("has no record that this lazyci can rely on", remedy="it is recorded as it runs")
Record = TestRecord | FileRecord


class Staleness:
    """Says of each stored record whether it still holds."""

    def __init__(
        self,
        project: ProjectUnderTest,
        records: RecordStore,
        recorded: StoredRecords,
        sources: SourceParser,
        also: Mapping[str, set[str] | None],
    ) -> None:
        """`also` names functions that count as changed although they were recorded as they are now."""
        self._comparison = RecordComparison(project, records, sources, recorded, also)
        self.recordings = {number: RecordedRun(data) for number, data in recorded.recordings.items()}
        self._stale = cache(self._compare)
        self.importers = cache(self._importers)

    def _compare(self, number: int) -> _Stale:
        recording = self.recordings[number]
        return _Stale(recording, self._comparison.difference(number, recording))

    def reason(self, record: Record) -> Reason | None:
        """Why the record no longer holds, or None if it does."""
        if record.recording not in self.recordings or record.members is None:
            return NO_RECORD
        assert record.recording is not None
        return self._stale(record.recording).reason(record.members)

    def parameters_reason(self, record: TestRecord) -> Reason | None:
        """Why the test may have other parameters under the same id."""
        assert record.recording is not None and record.members is not None
        changed = self._stale(record.recording).difference.parameters
        return (
            next((changed[each] for each in numbers_in(record.members) if each in changed), None)
            if changed
            else None
        )

    def to_import(self, number: int | None) -> dict[str, Reason]:
        """The modules whose import may go otherwise than in this recording."""
        return self._stale(number).difference.to_import if number in self.recordings else {}

    def imports(self, record: Record, path: str) -> bool:
        if record.recording not in self.recordings or record.members is None:
            return False
        return not self.importers(record.recording, path).isdisjoint(numbers_in(record.members))

    def _importers(self, number: Any, path: str) -> set[int]:
        recording = self.recordings[number]
        return recording.spread(recording.module(path))


class _Stale:
    """The numbers of one recording that no longer hold, with those that lead to them."""

    def __init__(self, recording: RecordedRun, difference: Difference) -> None:
        self.difference = difference
        self._reasons = _spread(recording, difference.numbers) if difference.numbers else {}
        self._rank = {number: rank for rank, number in enumerate(self._reasons)}
        self._numbers = set(self._reasons)
        spread = cache(recording.spread)
        self._conditions = [
            (spread(frozenset(first)), spread(frozenset(second)), needed, why)
            for first, second, needed, why in difference.conditions
        ]

    def reason(self, packed: bytes) -> Reason | None:
        if self.difference.everything or not (self._numbers or self._conditions):
            return self.difference.everything or self.difference.otherwise
        members = set(numbers_in(packed))
        if hit := self._numbers & members:
            return self._reasons[min(hit, key=self._rank.__getitem__)]
        for first, second, needed, why in self._conditions:
            if second.isdisjoint(members) != needed and not first.isdisjoint(members):
                return why
        return self.difference.otherwise


def _spread(recording: RecordedRun, stale: dict[int, Reason]) -> dict[int, Reason]:
    """Nearest first, which makes the best explanation. What a library kept comes last."""
    found = dict(stale)
    waiting, kept = list(found), []
    while waiting:
        for number in waiting:
            for holder in recording.holders.get(number, ()):
                if (
                    holder in recording.first_uses
                    and holder not in found
                    and not found[number].text.startswith(_KEPT)
                ):
                    kept.append((holder, found[number]))
                elif holder not in found:
                    found[holder] = found[number]
                    waiting.append(holder)
        later = {number: _as_kept(why) for number, why in kept if number not in found}
        found.update(later)
        waiting, kept = list(later), []
    return found


_KEPT = "may use what a library kept from an earlier test, which "


def _as_kept(why: Reason) -> Reason:
    remedy = "an application, engine or loader that each test builds for itself ties no tests together"
    return why._replace(text=_KEPT + why.text, remedy=remedy)
