"""Step summaries and annotations: what ran, what did not, and what that saved."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from lazyci.core.ledger import Ledger
from lazyci.core.task import PAID, State
from lazyci.github.hosted.commands import annotate
from lazyci.github.hosted.gate import Verdict
from lazyci.report import markdown
from lazyci.report.document import shown_cost
from lazyci.report.summary import saving
from lazyci.report.wording import cost_text, counted, seconds_text

MOST_ANNOTATIONS = 10  # GitHub shows no more errors for one step
MOST_TESTS_LISTED = 200


def ledger_summary(title: str, ledger: Ledger, notes: Iterable[object], planned: bool = False) -> str:
    heads = ("Job", "State", "Outputs", "Cost", "Why")
    rows: dict[bool, list[tuple[str, ...]]] = {True: [], False: []}
    for job, entry in ledger.jobs.items():
        row = (job, entry.state.value, ", ".join(entry.fields), cost_text(shown_cost(entry)), entry.reason)
        rows[entry.state in PAID or entry.state in (State.BLOCKED, State.PRUNED)].append(row)
    ran = sum(entry.state in PAID for entry in ledger.jobs.values())
    share = f"{ran} of {counted(len(ledger.jobs), 'job')} {'demanded' if planned else 'ran'}."
    return markdown.page(
        f"### {title}",
        markdown.text(share + saving(ledger, "That saves" if planned else "That saved")),
        markdown.bullets(map(str, notes)),
        markdown.table(heads, rows[True]),
        markdown.folded(f"Not run: {counted(len(rows[False]), 'job')}", markdown.table(heads, rows[False])),
    )


def gate_summary(verdict: Verdict) -> str:
    findings = sorted(verdict.findings, key=lambda finding: not finding.fault)
    table = markdown.table(("Job", "State", "Why"), (finding[:3] for finding in findings))
    return markdown.page(f"### lazyci gate: {'passed' if verdict.passed else 'failed'}", table)


def verify_summary(found: Mapping[str, Any], notes: Iterable[object]) -> str:
    """From the `verify` part of the JSON of `lazyci verify`."""
    counts, seconds, shard = found["counts"], found["seconds"], found["shard"]
    saved = "not known" if seconds["saved"] is None else seconds_text(seconds["saved"])
    figures = [str(counts[name]) for name in ("ran", "passed", "failed", "skipped", "unaffected")]
    heads = ("Ran", "Passed", "Failed", "Skipped", "Not affected", "Time in tests", "Saved")
    failures = [(failure["id"], failure["message"] or "") for failure in found["failures"]]
    remarks = [*found["faults"], f"Selection: {found['basis']}.", *map(str, notes), *found["notes"]]
    return markdown.page(
        f"### lazyci verify: {found['verdict']}"
        + (f" (shard {shard['index']}/{shard['count']})" if shard else ""),
        markdown.table(heads, [(*figures, seconds_text(seconds["ran"]), saved)]),
        markdown.bullets([*remarks, *_coverage(found["coverage"]), *_comparisons(found)]),
        markdown.table(("Failed test", "Message"), failures[:MOST_TESTS_LISTED]),
        markdown.folded("Tests that ran", markdown.bullets(_first(found["tests"]))),
    )


def annotate_failures(found: Mapping[str, Any]) -> None:
    for failure in found["failures"][:MOST_ANNOTATIONS]:
        message = failure["message"] or "failed"
        annotate("error", message, file=failure["file"], line=failure["line"], title=failure["id"])


def _coverage(coverage: Mapping[str, Any] | None) -> Iterable[str]:
    if coverage and coverage["percent"] is not None:
        scope = "the whole suite" if coverage["scope"] == "whole" else "the selected tests only"
        yield f"Coverage of {scope}: {coverage['percent']:.1f}%."
    if coverage and coverage["changed_percent"] is not None:
        yield f"Coverage of the changed lines: {coverage['changed_percent']:.1f}%."


def _comparisons(found: Mapping[str, Any]) -> Iterable[str]:
    for kind, tests in (found["regression"] or {}).items():
        yield f"{kind.replace('_', ' ').capitalize()}: {len(tests)}."
    if found["audit"]:
        yield f"Audit: the selection would have missed {counted(len(found['audit']['missed']), 'failure')}."


def _first(tests: list[str]) -> list[str]:
    hidden = len(tests) - MOST_TESTS_LISTED
    return [*tests[:MOST_TESTS_LISTED], *([f"and {hidden:,} more"] if hidden > 0 else [])]
