"""The columns that the studies share, and how paired requests fill them."""

from __future__ import annotations

from collections.abc import Sequence

from lazyci.study.permission import ARMS, LAZY, STOP_EAGER, Pairing, cluster_savings, compare
from lazyci.study.result import Column, Control, Format, Row
from lazyci.study.statistics import SavingSummary, has_scipy, rank_biserial, wilcoxon_p

MEAN = Column("mean", "mean saving", Format.PERCENT)
INTERVAL = Column("interval", "95% interval", Format.INTERVAL)
MEDIAN = Column("median", "median", Format.PERCENT)
RECORD = Column("record", "wins / ties / losses", Format.SERIES)
N = Column("n", "n")
REQUESTS = Column("requests", "requests")
SAVING = (
    N,
    MEAN,
    INTERVAL,
    MEDIAN,
    RECORD,
    Column("p", "p", Format.P_VALUE),
    Column("rank_biserial", "rank biserial", Format.CORRELATION),
)
BILLS = tuple(Column(arm.value, arm.value) for arm in ARMS)
CAPTURE = (
    REQUESTS,
    Column("forced_ties", "forced ties"),
    Column("contingent_ties", "order ties"),
    Column("opportunity", "opportunity", Format.PERCENT),
    Column("stop_eager_capture", "stop_eager captures", Format.PERCENT),
    Column("lazy_capture", "lazy captures", Format.PERCENT),
    Column("remainder", "remainder", Format.CHANGE),
)
CAPTURE_NOTE = (
    "Opportunity is the share of guard_eager's bill that lies outside the goal's closure, capture the part "
    "of it that a policy avoids, and the remainder lazy's capture less stop_eager's; all three are pooled. "
    "A forced tie had nothing to refuse. In an order tie, stop_eager met the goal before it was offered "
    "the rest."
)


def statistics_notes(seed: int) -> list[str]:
    notes = [f"Intervals are percentile bootstraps of the mean (seed {seed}); p is Wilcoxon's, two-sided."]
    if not has_scipy():
        notes.append("The p-values are left out, since they need scipy: pip install 'lazyci[study]'.")
    return notes


def saving_row(savings: Sequence[float], summary: SavingSummary) -> Row:
    """The cells under SAVING."""
    return {
        "n": summary.n,
        "mean": summary.mean,
        "interval": (summary.low, summary.high),
        "median": summary.median,
        "record": (summary.wins, summary.ties, summary.losses),
        "p": wilcoxon_p(savings) if any(savings) else "identical",
        "rank_biserial": rank_biserial(savings),
    }


def paired_row(pairings: Sequence[Pairing], seed: int, **labels: object) -> Row:
    """The cells under SAVING, BILLS and CAPTURE."""
    found = compare(pairings, seed)
    return {
        **labels,
        **saving_row(cluster_savings(pairings), found.saving),
        **{arm.value: bill for arm, bill in found.mean_bills.items()},
        "requests": found.requests,
        "forced_ties": found.forced_ties,
        "contingent_ties": found.contingent_ties,
        "opportunity": found.opportunity,
        "stop_eager_capture": found.capture[STOP_EAGER],
        "lazy_capture": found.capture[LAZY],
        "remainder": found.remainder,
    }


def permission_controls(pairings: Sequence[Pairing]) -> list[Control]:
    """What holds for any request on any program."""
    return [
        Control.over("every policy meets the goal, or none does", (p.matched for p in pairings)),
        Control.over("lazy pays nothing off the path", (not p.bills[LAZY].off_path for p in pairings)),
    ]
