"""What `lazyci verify` would have saved on a project's last commits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from lazyci.report.wording import counted
from lazyci.study.commits.replay import ReplayedCommit
from lazyci.study.result import Axis, Chart, Column, Control, Format, Study, Table, points, text_column

_LONGEST_SUBJECT = 32
_COLUMNS = (
    text_column("commit"),
    text_column("subject"),
    Column("tests", "tests run"),
    Column("selected", "selected", Format.PERCENT),
    Column("floor", "floor", Format.PERCENT),
    Column("cpu", "verify, CPU s", Format.SECONDS),
    Column("plain_cpu", "pytest, CPU s", Format.SECONDS),
    Column("missed", "missed"),
)
_SUMMARY = (
    Column("commits", "commits"),
    Column("python_commits", "with Python changes"),
    Column("selected", "selected", Format.PERCENT),
    Column("floor", "floor", Format.PERCENT),
    Column("cpu_share", "CPU, of pytest's", Format.PERCENT),
    Column("missed", "missed"),
)
_DEFINITIONS = (
    "Selected is the share of the suite's time that ran, as a mean over the commits that change Python.",
    "The floor is that share for new tests and those that enter a changed function: no selector does less.",
    "CPU is a mean over all commits, with recording and lazyci's own work included.",
)


def commits_study(name: str, commits: Sequence[ReplayedCommit], notes: Sequence[str]) -> Study:
    rows = list(map(_row, commits))
    measured = [commit for commit in commits if commit.seconds]
    in_python = [
        row for row, commit in zip(rows, commits, strict=True) if commit.changes_python and commit.seconds
    ]
    summary = {
        "commits": len(measured),
        "python_commits": len(in_python),
        "selected": fmean(row["selected"] for row in in_python) if in_python else None,
        "floor": fmean(row["floor"] for row in in_python) if in_python else None,
        "cpu_share": fmean(commit.cpu / commit.plain_cpu for commit in measured) if measured else None,
        "missed": sum(row["missed"] for row in rows),
    }
    misses = [
        {"commit": each.sha, "test": test, "change": change}
        for each in commits
        for test, change in each.missed.items()
    ]
    reasons = [row for row in rows if row["reason"]]
    if broken := len(commits) - len(measured):
        notes = [
            *notes,
            f"At {counted(broken, 'commit')} no test could run; they are not in the means.",
        ]
    if red := next((each for each in commits if each.false_failures), None):
        notes = [
            *notes,
            f"At {red.sha}, {red.false_failures[0]} failed under verify and passed in plain pytest.",
        ]
    return Study(
        "commits",
        f"lazyci verify on the last {counted(len(commits), 'commit')} of {name}",
        ["Each commit was verified with the records of those before it, and with --keep-going.", *notes],
        [
            Table("commits", "Each commit, oldest first", _COLUMNS, rows),
            Table(
                "reasons",
                "The main reason",
                (_COLUMNS[0], _COLUMNS[3], text_column("reason", "each such test")),
                reasons,
            ),
            Table(
                "misses",
                "Tests whose outcome changed unselected",
                tuple(map(text_column, ("commit", "test", "change"))),
                misses,
            ),
            Table("summary", "Over all of them", _SUMMARY, [summary], _DEFINITIONS),
        ],
        [
            Chart(
                "selected",
                "The share of the suite's time that ran",
                "bar",
                Axis("commit", Format.TEXT),
                Axis("share", Format.PERCENT),
                {key: points(rows, "commit", key) for key in ("selected", "floor")},
            )
        ],
        [
            Control.over(
                "every test whose outcome changed was selected", (not each.missed for each in measured)
            ),
            Control.over("no test failed under verify alone", (not each.false_failures for each in measured)),
        ],
    )


def _row(commit: ReplayedCommit) -> dict[str, Any]:
    total, by_reason = sum(commit.seconds.values()), Counter[str]()
    for test, reason in commit.reasons.items():
        by_reason[reason] += commit.seconds.get(test, 0.0)  # type: ignore[assignment]
    subject = commit.subject
    return {
        "commit": commit.sha,
        "subject": subject if len(subject) <= _LONGEST_SUBJECT else f"{subject[: _LONGEST_SUBJECT - 3]}...",
        "tests": len(commit.reasons),
        "selected": sum(by_reason.values()) / total if total else None,
        "floor": sum(commit.seconds.get(test, 0.0) for test in commit.floor) / total if total else None,
        "cpu": commit.cpu,
        "plain_cpu": commit.plain_cpu,
        "missed": len(commit.missed),
        "reason": by_reason.most_common(1)[0][0] if by_reason else "",
    }
