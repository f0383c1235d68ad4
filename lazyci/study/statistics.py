"""Summaries of paired savings, seeded so that a figure can be repeated. Only the p-value needs scipy."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from importlib.util import find_spec
from math import copysign, fsum, isclose
from random import Random
from statistics import correlation, fmean, median, quantiles
from typing import NamedTuple

RESAMPLES = 2000


class SavingSummary(NamedTuple):
    """The mean, the interval and the median of some savings, with their wins, ties and losses."""

    n: int
    mean: float
    low: float  # the ends of the bootstrap 95% interval of the mean
    high: float
    median: float
    wins: int
    ties: int
    losses: int


def saving(baseline: float, bill: float) -> float:
    """The share of the baseline's bill that was not paid. Bills that differ by rounding alone tie."""
    if isclose(baseline, bill, rel_tol=1e-12):
        return 0.0
    return 1 - bill / baseline if baseline else -1.0


def summarize(savings: Sequence[float], seed: int = 0) -> SavingSummary:
    """Of one or more independent savings. Average those of one cluster first."""
    wins, losses = sum(value > 0 for value in savings), sum(value < 0 for value in savings)
    low, high = bootstrap_interval(savings, seed)
    ties = len(savings) - wins - losses
    return SavingSummary(len(savings), fmean(savings), low, high, median(savings), wins, ties, losses)


def bootstrap_interval(values: Sequence[float], seed: int = 0) -> tuple[float, float]:
    """The percentile bootstrap's 95% interval of the mean. The order of the values does not matter."""
    ordered, draw = sorted(values), Random(seed).choices
    if ordered[0] == ordered[-1]:
        return ordered[0], ordered[0]
    means = [fsum(draw(ordered, k=len(ordered))) / len(ordered) for _ in range(RESAMPLES)]
    cuts = quantiles(means, n=40, method="inclusive")
    return cuts[0], cuts[-1]


def ranks(values: Sequence[float]) -> list[float]:
    """From 1. Equal values share the mean of their ranks."""
    ordered = sorted(values)
    return [(bisect_left(ordered, value) + bisect_right(ordered, value) + 1) / 2 for value in values]


def rank_biserial(savings: Sequence[float]) -> float | None:
    """The signed-rank effect size: +1 if every difference is a win. None if all are ties."""
    differences = [value for value in savings if value]
    if not differences:
        return None
    sizes = ranks([abs(value) for value in differences])
    return fsum(map(copysign, sizes, differences)) / fsum(sizes)


def has_scipy() -> bool:
    return find_spec("scipy") is not None


def wilcoxon_p(savings: Sequence[float]) -> float | None:
    """Two-sided, with ties dropped. None if all are ties, or without scipy."""
    differences = [value for value in savings if value]
    if not (differences and has_scipy()):
        return None
    from scipy.stats import wilcoxon

    return float(wilcoxon(differences).pvalue)


def spearman(xs: Sequence[float], ys: Sequence[float]) -> float | None:
    """None for fewer than three pairs, or if either side is constant."""
    if len(xs) < 3 or min(xs) == max(xs) or min(ys) == max(ys):
        return None
    return correlation(ranks(xs), ranks(ys))
