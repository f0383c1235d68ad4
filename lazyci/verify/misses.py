"""Learn from a failure that selection would have left out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from lazyci.verify.project import ProjectUnderTest
from lazyci.verify.reasons import Reason
from lazyci.verify.records import RecordStore, StoredRecords, TestRecord
from lazyci.verify.variables import is_passing

LEARNED = "learned"  # the note that holds, for each missed test, the files and `$variables` that it follows
ALWAYS = "*"  # in place of those, where nothing had changed
_MOST_NAMED = 5


class Miss(NamedTuple):
    """A failure that selection would have left out, and the change before it."""

    test: str
    changes: list[str]  # all that changed since its record was made

    def __str__(self) -> str:
        start = f"selection would have missed the failure of {self.test}"
        if not self.changes:
            return f"{start}; no file or variable changed, so from now on that test always runs"
        more = f" and {len(self.changes) - _MOST_NAMED} more" if len(self.changes) > _MOST_NAMED else ""
        named = ", ".join(self.changes[:_MOST_NAMED]) + more
        return f"{start} after the change to {named}; from now on a change there selects it"


def changes_since(
    record: TestRecord, project: ProjectUnderTest, records: RecordStore, recorded: StoredRecords
) -> list[str]:
    recording = recorded.recordings.get(record.recording or 0)
    if recording is None:
        return []
    files = {
        path for path, _ in records.stored(recording["files"]).items() ^ project.tree.inventory().items()
    }
    variables = project.variables.changed_since(records.stored(recording["variables"]))
    return [*sorted(files), *(f"${name}" for name in variables if not is_passing(name))]


def with_misses(recorded: StoredRecords, misses: list[Miss]) -> dict[str, Any]:
    learned = dict(recorded.notes.get(LEARNED, {}))
    for test, changes in misses:
        learned[test] = sorted({*learned.get(test, ()), *(changes or [ALWAYS])})
    return learned


def due_by_misses(
    project: ProjectUnderTest, records: RecordStore, recorded: StoredRecords
) -> Iterator[tuple[str, Reason]]:
    for test, followed in recorded.notes.get(LEARNED, {}).items():
        if test not in recorded.tests:
            continue
        if ALWAYS in followed:
            yield test, Reason("once failed although nothing had changed")
        elif found := set(followed).intersection(
            changes_since(recorded.tests[test], project, records, recorded)
        ):
            yield test, Reason(f"once failed after a change to {min(found)}, which changed again", min(found))
