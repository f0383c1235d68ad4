"""The paper's Bazel table, for any recordings: as JSON data and as text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from lazyci.bazel.read import BASELINE
from lazyci.bazel.read.recording import CLOCK, Recording
from lazyci.report.columns import aligned, column_widths
from lazyci.study.bazel.requests import KINDS
from lazyci.study.permission import (
    ARMS,
    LAZY,
    STOP_EAGER,
    Pairing,
    PolicyComparison,
    StudyRequest,
    compare,
    pair,
)

SCHEMA = 1


class RecordingBills(NamedTuple):
    """The bills of each request to one recording."""

    recording: Recording
    pairings: Sequence[Pairing]
    unit: str


def replayed(recording: Recording, requests: Sequence[StudyRequest], order: str) -> RecordingBills:
    """Without any price every request would tie at 0, so then the work is counted instead."""
    if recording.priced.total():
        return RecordingBills(recording, list(pair(recording.studied, requests, order)), "s")
    return RecordingBills(
        recording, list(pair(recording.program, requests, order, lambda _: 1.0)), recording.unit
    )


class SavingsTable:
    """The savings of one or more recordings, overall and by kind of target."""

    def __init__(self, replays: Sequence[RecordingBills], order: str) -> None:
        self._replays, self._order = replays, order
        pairings = [pairing for replay in replays for pairing in replay.pairings]
        self._overall = compare(pairings)
        self._each = [compare(replay.pairings) for replay in replays] if len(replays) > 1 else [self._overall]
        slices = {kind: [pairing for pairing in pairings if pairing.request.kind == kind] for kind in KINDS}
        self._kinds = {kind: compare(found) for kind, found in slices.items() if found}

    def document(self) -> dict[str, object]:
        return {
            "schema": SCHEMA,
            "baseline": BASELINE,
            "clock": CLOCK,
            "order": self._order,
            "overall": _savings(self._overall),
            "kinds": {kind: _savings(found) for kind, found in self._kinds.items()},
            "recordings": [_recording(*both) for both in zip(self._replays, self._each, strict=True)],
        }

    def lines(self) -> Iterator[str]:
        names = [replay.recording.name for replay in self._replays]
        rows = [("Slice", "n", "Mean saving vs stop_eager", "Median", "Wins / ties / losses")]
        rows.append(_saving_row("All requests", self._overall))
        if len(names) > 1:
            rows += (_saving_row(f"  {name}", found) for name, found in zip(names, self._each, strict=True))
        rows.append(("By kind", "", "", "", ""))
        rows += (_saving_row(f"  {kind}", found) for kind, found in self._kinds.items())
        yield from _lines(rows)
        yield ""
        header = ("Recording", *(f"Mean {arm}" for arm in ARMS), "Opportunity", "Capture: stop_eager", "lazy")
        yield from _lines([header, *map(_bill_row, self._replays, self._each)])
        yield ""
        forced, contingent = self._overall.forced_ties, self._overall.contingent_ties
        yield f"Ties: {forced} forced, {contingent} order-contingent. Visit order: {self._order}."
        yield "Brackets hold the bootstrap 95% interval. Opportunity and capture are pooled."
        for replay in self._replays:
            counted = "" if replay.unit == "s" else f" The table counts {replay.unit} instead."
            yield f"{replay.recording.name}: {replay.recording.pricing}{counted}"
        if any(replay.unit == "s" for replay in self._replays):
            yield CLOCK
        yield BASELINE


def _savings(found: PolicyComparison) -> dict[str, Any]:
    return {
        **found.saving._asdict(),
        "forced_ties": found.forced_ties,
        "contingent_ties": found.contingent_ties,
    }


def _recording(replay: RecordingBills, found: PolicyComparison) -> dict[str, Any]:
    return {
        "name": replay.recording.name,
        "unit": replay.unit,
        "nodes": replay.recording.count,
        "priced": replay.recording.priced.total(),
        "pricing": replay.recording.pricing,
        "saving": _savings(found),
        "mean_bills": found.mean_bills,
        "opportunity": found.opportunity,
        "capture": found.capture,
        "requests": [_request(pairing) for pairing in replay.pairings],
    }


def _request(pairing: Pairing) -> Mapping[str, Any]:
    bills = {arm: bill.total for arm, bill in pairing.bills.items()}
    return {
        "name": pairing.request.name,
        "kind": pairing.request.kind,
        "bills": bills,
        "saving": pairing.saving,
    }


def _saving_row(name: str, found: PolicyComparison) -> tuple[str, str, str, str, str]:
    n, mean, low, high, median, wins, ties, losses = found.saving
    interval = f"{mean:.1%} [{100 * low:.1f}, {100 * high:.1f}]"
    return name, str(n), interval, f"{median:.1%}", f"{wins} / {ties} / {losses}"


def _bill_row(replay: RecordingBills, found: PolicyComparison) -> tuple[str, ...]:
    digits = 3 if replay.unit == "s" else 1
    bills = (f"{found.mean_bills[arm]:.{digits}f} {replay.unit}" for arm in ARMS)
    shares = (found.opportunity, found.capture[STOP_EAGER], found.capture[LAZY])
    return replay.recording.name, *bills, *("-" if share is None else f"{share:.1%}" for share in shares)


def _lines(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Every column but the first holds figures."""
    return aligned(rows, column_widths(rows), range(1, len(rows[0])))
