"""The figures are the paper's, wherever it gives all the prices."""

import re
import shlex

import pytest

from lazyci.study.authored import shipped
from lazyci.study.operations import operations_study
from tests.study.reading import broken, document, row, rows

COMMANDS = [
    (words, int(bill))
    for path in sorted(shipped("paper").glob("*.yaml"))
    for words, bill in re.findall(r"^# +lazyci (replay .*?) +bills (\d+)", path.read_text(), re.MULTILINE)
]


@pytest.fixture(scope="module")
def found():
    return document(operations_study())


def worths(found, table):
    keys = ("stop_eager_worth", "lazy_worth", "remainder")
    return [tuple(round(each[key], 3) for key in keys) for each in rows(found, table)]


def test_every_control_holds_and_prices_are_called_authored(found):
    assert not broken(found)
    assert "authored" in found["title"]


def test_screening(found):
    assert worths(found, "screening")[-1] == (0.570, 0.570, 0)


def test_projection(found):
    assert worths(found, "projection") == [(0, 0.781, 0.781), (0.781, 0.781, 0), (0, 0, 0)]
    assert [each["lazy_bills"] for each in rows(found, "projection")] == [(256, 56), (256, 56), (261, 261)]


def test_fidelity(found):
    assert worths(found, "fidelity") == [(0, 0.961, 0.961), (0.961, 0.961, 0), (0, 0, 0)]
    assert rows(found, "fidelity")[0]["lazy_bills"] == (206, 8)


def test_prune(found):
    assert [(*each["lazy_bills"], each["met"]) for each in rows(found, "prune")] == [
        (3, 3, True),
        (28, 203, True),
        (28, 203, False),
    ]


def test_deadline(found):
    def outcome(policy, deadline=5):
        each = row(found, "deadline", policy=policy, deadline=deadline)
        return each["cpu"], each["days"], each["on_time"]

    assert outcome("eager") == outcome("guard_eager") == (228, 23, False)
    assert outcome("stop_eager") == outcome("lazy") == outcome("react") == (28, 21, False)
    assert outcome("stop_eager + prune") == outcome("lazy + prune") == (203, 2, True)
    assert outcome("lazy + prune", 30) == (28, 21, True)


def test_fusion(found):
    assert worths(found, "fusion") == [(0.32, 0.32, 0), (0.32, 0, -0.32)]
    assert rows(found, "fusion")[0]["lazy_bills"] == (25, 17)


def test_contingent_commits(found):
    table = rows(found, "contingent")
    for arm in ("guard_eager", "stop_eager"):
        assert [each[arm] for each in table] == [26, 46, 66, 86, 20, 81, 81]
    assert [each["lazy"] for each in table] == [26, 26, 26, 26, 0, 21, 21]


def test_reuse_is_a_partial_substitute_for_permission(found):
    assert all(each["remainder"] < 0 for each in rows(found, "reuse") if each["coverage"] > 1 / 8)
    unchanged = [each["remainder"] for each in rows(found, "reuse", invalidation=0)]
    assert unchanged == sorted(unchanged)
    assert unchanged[-1] == 0
    # checkout once; prepare, build and package again after each of the four changes
    assert row(found, "reuse", coverage=1 / 8, invalidation=0.5)["lazy_bills"] == (8 * 61, 1 + 5 * 60)


def test_speculation_has_the_paper_s_three_regimes(found):
    def signs(coverage):
        each = row(found, "speculation", coverage=coverage, invalidation=0)
        return tuple((each[key] > 0) - (each[key] < 0) for key in ("cost", "latency"))

    assert signs(1) == (0, 1)
    assert signs(0.25) == (-1, 1)
    assert signs(0.125) == signs("one request") == (-1, 0)


@pytest.mark.parametrize(("words", "bill"), COMMANDS)
def test_the_commands_in_the_files(project, words, bill):
    ran = project.lazyci(*shlex.split(words), "--json", "-", cwd=shipped("paper"))
    assert ran.json["bill"]["cpu"] == bill


def test_choosing_operations(project):
    ran = project.lazyci("study", "operations", "fidelity", "--markdown", "--json", "out/study.json")
    assert "| named consumer | 206 / 206 | 206 / 8 |" in ran.stdout
    assert "Fusion" not in ran.stdout
    assert '"kind": "study"' in project.read("out/study.json")
    assert "did you mean 'reuse'" in project.lazyci("study", "operations", "resue").stderr
