"""Summaries of paired savings. Standard library only, and seeded, so that a figure can be repeated."""

from __future__ import annotations

from collections.abc import Sequence
from math import fsum, isclose
from random import Random
from statistics import fmean, median, quantiles
from typing import NamedTuple

RESAMPLES = 2000


class Summary(NamedTuple):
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


def summarize(savings: Sequence[float], seed: int = 0) -> Summary:
    """Of one or more independent savings. Average those of one cluster first."""
    wins, losses = sum(value > 0 for value in savings), sum(value < 0 for value in savings)
    low, high = bootstrap_interval(savings, seed)
    ties = len(savings) - wins - losses
    return Summary(len(savings), fmean(savings), low, high, median(savings), wins, ties, losses)


def bootstrap_interval(values: Sequence[float], seed: int = 0) -> tuple[float, float]:
    """The percentile bootstrap's 95% interval of the mean. The order of the values does not matter."""
    ordered, draw = sorted(values), Random(seed).choices
    if ordered[0] == ordered[-1]:
        return ordered[0], ordered[0]
    means = [fsum(draw(ordered, k=len(ordered))) / len(ordered) for _ in range(RESAMPLES)]
    cuts = quantiles(means, n=40, method="inclusive")
    return cuts[0], cuts[-1]
