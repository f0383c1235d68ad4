"""What a run found: the verdict and its details, as data and as text."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator
from typing import Any

from lazyci.report.wording import counted
from lazyci.verify.planning import PytestPlan
from lazyci.verify.recorder.results import DESELECTED, FAILED, PASSED, SKIPPED

_MOST_LISTED = 20


class VerifySummary:
    """What a run of `verify` found, for the terminal and for JSON."""

    def __init__(self, scope: str, basis: str, root: str, notes: list[str]) -> None:
        self.scope = scope
        self.basis = basis
        self.root = root
        self.notes = notes
        self.faults: list[str] = []  # why the verdict is "fail"
        self.pytest_started: bool = False
        self.counts: dict[str, int] = {}
        self.seconds: dict[str, float | None] = {}
        self.failures: list[dict[str, Any]] = []
        self.tests: list[str] = []
        self.reasons: dict[str, str] | None = None
        self.reports: dict[str, str] = {}
        self.coverage: dict[str, Any] | None = None
        self.regression: dict[str, list[str]] | None = None
        self.audit: dict[str, Any] | None = None
        self.misses: list[dict[str, Any]] = []
        self.shard: dict[str, Any] | None = None

    @classmethod
    def of(cls, plan: PytestPlan, shard: dict[str, Any] | None) -> VerifySummary:
        """The summary of a run of no tests."""
        tree = plan.project.tree
        summary = cls(
            "whole" if plan.is_whole else "selected",
            plan.selection.basis,
            os.path.relpath(tree.root, tree.top),
            list(plan.notes),
        )
        summary.shard = shard and {key: shard[key] for key in ("index", "count", "split")}
        summary.count(plan, {})
        return summary

    def follow(self, plan: PytestPlan) -> None:
        """The run has been widened to this plan."""
        self.scope, self.basis = "whole" if plan.is_whole else "selected", plan.selection.basis

    @property
    def verdict(self) -> str:
        return "fail" if self.faults else "pass"

    def document(self) -> dict[str, Any]:
        return {"verdict": self.verdict, **vars(self)}

    def count(self, plan: PytestPlan, tests: dict[str, Any]) -> None:
        ran = {test: row for test, row in tests.items() if row[1] not in (None, DESELECTED)}
        outcomes = Counter(outcome for _, outcome, _, _ in ran.values())
        left_out = plan.selection.spared_tests - ran.keys() if plan.spares else ()
        spared = [plan.recorded.tests[test] for test in left_out]
        spared = [record for record in spared if record.outcome != DESELECTED]
        self.tests = list(ran)
        self.counts = {
            "ran": len(ran),
            **{name: outcomes[name] for name in (PASSED, FAILED, SKIPPED)},
            "unaffected": len(spared),
        }
        known = spared or not (plan.spares and plan.selection.spared_files)
        self.seconds = {
            "ran": round(sum(seconds or 0 for _, _, seconds, _ in ran.values()), 3),
            "saved": round(sum(record.seconds or 0 for record in spared), 3) if known else None,
        }

    def headline(self) -> str:
        counts = self.counts
        if not self.pytest_started:
            spared = (
                f"; {counted(counts['unaffected'], 'recorded test')} left out" if counts["unaffected"] else ""
            )
            return f"no test is affected{' in this shard' if self.shard else ''}{spared}"
        parts = [f"{counts[name]} {name}" for name in (FAILED, PASSED, SKIPPED, "unaffected") if counts[name]]
        return (
            "; ".join([*self.faults, ", ".join(parts) or "no test ran"])
            if not counts[FAILED]
            else ", ".join(parts)
        )

    def lines(self) -> Iterator[str]:
        yield from (f"note: {note}" for note in self.notes)
        if self.coverage:
            yield from _coverage_lines(self.coverage)
        for name, tests in (self.regression or {}).items():
            yield from _listed(f"{name.replace('_', ' ')}: {len(tests)}", tests)
        if self.audit:
            yield from _audit_lines(self.audit, self.counts["ran"])
        yield from (
            f"{name} report: {_short(path)}" for name, path in self.reports.items() if self.pytest_started
        )
        saved = (
            f" ({self.seconds['saved']:.1f} s of tests saved)" if (self.seconds["saved"] or 0) >= 0.05 else ""
        )
        yield f"verdict: {self.verdict}: {self.headline()}{saved}"


def _coverage_lines(coverage: dict[str, Any]) -> Iterator[str]:
    if coverage["percent"] is not None:
        what = (
            "the whole suite"
            if coverage["scope"] == "whole"
            else "the selected tests, not of the whole suite"
        )
        yield f"coverage of {what}: {coverage['percent']:.1f}%"
    if coverage["changed_percent"] is not None:
        missing = [
            f"{file}: {', '.join(map(str, lines))}" for file, lines in coverage["changed_missing"].items()
        ]
        yield from _listed(
            f"coverage of changed lines: {coverage['changed_percent']:.1f}%"
            + ("; not run:" if missing else ""),
            missing,
        )


def _audit_lines(audit: dict[str, Any], ran: int) -> Iterator[str]:
    share = f"{audit['selected']} of {counted(ran, 'test')}"
    yield f"audit: the selection holds {share} and would have saved {audit['seconds_saved']:.1f} s"
    yield from _listed(
        f"audit: it would have missed {counted(len(audit['missed']), 'failure')}", audit["missed"]
    )


def _listed(title: str, items: list[str]) -> Iterator[str]:
    yield title
    yield from (f"  {item}" for item in items[:_MOST_LISTED])
    if len(items) > _MOST_LISTED:
        yield f"  and {len(items) - _MOST_LISTED} more"


def _short(path: str) -> str:
    relative = os.path.relpath(path)
    return path if relative.startswith("..") else relative
