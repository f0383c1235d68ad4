"""The targets that a change reaches, as a report and as patterns for Bazel."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from lazyci.bazel.read.labels import TargetPattern, split
from lazyci.bazel.read.selection import expanded
from lazyci.bazel.read.targets import Target
from lazyci.core.names import listing


class Affected(NamedTuple):
    """The answer for one change and one list of patterns."""

    targets: Mapping[str, Target]  # the whole graph
    candidates: Sequence[str]  # what the patterns ask for
    reasons: Mapping[str, Sequence[str]]  # for each affected candidate, the chain from the change to it
    everything: str | None = None  # why nothing could be ruled out
    unread: Sequence[str] = ()
    conditional: frozenset[str] = frozenset()  # may be incompatible with the platform
    remarks: Sequence[str] = ()  # why the answer is wider than it could be

    def tests(self, labels: Iterable[str]) -> list[str]:
        return [label for label in labels if self.targets[label].is_test]

    @property
    def summary(self) -> str:
        if self.everything:
            return f"everything is affected: {self.everything}"
        tests, all_tests = len(self.tests(self.reasons)), len(self.tests(self.candidates))
        others, all_others = len(self.reasons) - tests, len(self.candidates) - all_tests
        return f"the change reaches {tests} of {all_tests} tests and {others} of {all_others} other targets"

    def notes(self, labels: Iterable[str]) -> list[str]:
        notes = [self.summary, *self.remarks]
        if self.unread:
            notes.append(f"no target reads {listing(self.unread)}")
        if shy := [label for label in labels if label in self.conditional]:
            notes.append(
                f"{listing(shy)} may not suit this platform: give Bazel --skip_incompatible_explicit_targets"
            )
        return notes

    def document(self, labels: Iterable[str]) -> dict[str, object]:
        listed = (self.targets[label] for label in labels)
        return {
            "schema": 1,
            "everything": self.everything,
            "targets": {
                t.label: {"kind": t.kind, "test": t.is_test, "why": self.reasons[t.label]} for t in listed
            },
            "unread": self.unread,
        }


def command_patterns(affected: Affected, asked: Sequence[TargetPattern]) -> list[str]:
    """Patterns for just the affected targets, or what was asked if they cannot be written.

    Bazel skips an incompatible target under a wildcard, but fails if it is named. Such a target, and one
    whose name a pattern file cannot hold, is given as its package less the rest of that package.
    """
    named = [pattern for pattern in asked if pattern.name and not pattern.negative]
    shy = {
        label
        for label in affected.reasons
        if (label in affected.conditional or not _fits_a_file(label))
        and affected.targets[label].under_wildcards
        and not any(pattern.matches(label) for pattern in named)
    }
    packages = sorted({TargetPattern(label.partition("//")[0], split(label)[1]) for label in shy})
    places = {split(label)[:2] for label in shy}
    matched = (t for label, t in affected.targets.items() if split(label)[:2] in places and t.under_wildcards)
    brought = {label for target in matched for label in expanded(target, affected.targets)}
    unwanted = sorted(brought - affected.reasons.keys())
    patterns = [
        *map(str, packages),
        *(f"-{label}" for label in unwanted if _fits_a_file(label)),
        *(label for label in affected.reasons if label not in shy),
    ]
    return patterns if all(map(_fits_a_file, patterns)) else [str(pattern) for pattern in asked]


def _fits_a_file(pattern: str) -> bool:
    """`#` starts a comment there, and versions differ in the encoding that they expect."""
    return pattern.isascii() and "#" not in pattern
