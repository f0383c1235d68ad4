from random import Random

import pytest

from lazyci.study import statistics, summary
from lazyci.study.statistics import rank_biserial, ranks, spearman, summarize, wilcoxon_p


def test_equal_values_share_a_rank():
    assert ranks([5, 1, 5, 2]) == [3.5, 1, 3.5, 2]


def test_rank_biserial_drops_ties_and_weighs_by_rank():
    assert rank_biserial([0.1, 0.2, 0.3, -0.4, 0]) == pytest.approx((6 - 4) / 10)
    assert rank_biserial([0.5, 0.1]) == 1
    assert rank_biserial([0, 0]) is None


def test_four_clusters_bound_p_as_the_paper_says():
    pytest.importorskip("scipy")
    assert wilcoxon_p([0.1, 0.2, 0.3, 0.4, 0, 0]) == 0.125


def test_spearman_and_the_interval_agree_with_scipy():
    stats, random = pytest.importorskip("scipy.stats"), Random(1)
    xs = [round(random.random(), 1) for _ in range(200)]
    ys = [x + round(random.random(), 1) for x in xs]
    assert spearman(xs, ys) == pytest.approx(stats.spearmanr(xs, ys).statistic)
    theirs = stats.bootstrap([ys], lambda v, axis: v.mean(axis), method="percentile", random_state=0)
    ours = summarize(ys)
    assert (ours.low, ours.high) == pytest.approx(tuple(theirs.confidence_interval), abs=0.006)


def test_no_correlation_is_made_up():
    assert spearman([1, 2], [1, 2]) is None
    assert spearman([1, 2, 3], [0, 0, 0]) is None


def test_all_ties_are_called_identical():
    assert summary.saving_row([0, 0], summarize([0, 0]))["p"] == "identical"


def test_without_scipy_only_the_p_value_is_left_out(monkeypatch):
    monkeypatch.setattr(statistics, "find_spec", lambda name: None)
    found = summary.saving_row([0.1, 0.3], summarize([0.1, 0.3]))
    assert (found["p"], found["rank_biserial"], found["mean"]) == (None, 1, pytest.approx(0.2))
    assert "lazyci[study]" in summary.statistics_notes(0)[-1]
