from random import Random

import pytest

from lazyci.study.pools import Attempt, TaskPool, portfolio, read_pools
from lazyci.study.portfolios import pools_study
from lazyci.study.react import PROMPT_TOKENS, TOKENS_PER_STEP, react
from tests.study.reading import broken, document, row, rows


def pool(task, *passes, group="g"):
    return TaskPool(group, task, [Attempt(f"c{turn}", 1, bool(passed)) for turn, passed in enumerate(passes)])


def test_a_portfolio_worked_out_by_hand():
    pools = [pool("a", 1, 0), pool("b", 0, 0), pool("c", 0, 1), pool("alone", 1, group="h")]
    found = document(pools_study(pools, "p", [3]))
    assert row(found, "flat", baseline="stop_eager")["p"] == "identical"
    assert row(found, "flat", baseline="guard_eager")["pooled"] == pytest.approx(1 / 7)
    savings = {(each["stratum"], each["position"]): each["mean"] for each in rows(found, "position")}
    assert savings == pytest.approx({("settleable", 1): 0, ("open", 2): 4 / 7, ("settleable", 3): 4 / 7})
    assert row(found, "capture", stratum="settleable")["stop_eager_capture"] == 0.5
    assert row(found, "capture", stratum="open")["stop_eager_capture"] == 0
    assert row(found, "width", stratum="settleable")["n"] == 1
    everything = row(found, "all-products")
    assert (everything["held"], everything["mean"]) == (0, pytest.approx(1 / 7))
    assert not broken(found)


def test_an_added_product_costs_lazy_nothing():
    found = document(pools_study([pool(f"t{index:02}", 0, 1) for index in range(12)], "p"))
    slope = row(found, "slope", width="slope for each added product")
    assert [slope[arm] for arm in ("guard_eager", "stop_eager", "react", "lazy")] == pytest.approx(
        [2, 1, 1, 0]
    )


def test_the_controls_hold_on_random_pools():
    random = Random(3)

    def attempts():
        return [
            Attempt(f"c{n}", random.choice([0, random.random()]), random.random() < 0.3)
            for n in range(random.randint(1, 5))
        ]

    found = document(
        pools_study([TaskPool("g", f"t{index}", attempts()) for index in range(36)], "p", [3, 12])
    )
    assert len(found["controls"]) == 7
    assert not broken(found)


def test_react_stops_at_its_goal_and_pays_for_thinking():
    built = portfolio([pool("a", 1, 1), pool("b", 1, 1)], setup=5)
    trajectory = react(built.program, [built.products[1]])
    assert trajectory.actions == ["setup", "0 a: c0", "0 a: c1", "1 b: c0"]
    assert (trajectory.bill.cpu, trajectory.bill.tokens, trajectory.satisfied) == (8, None, True)
    assert trajectory.deliberation == 4 * PROMPT_TOKENS + 6 * TOKENS_PER_STEP


def test_too_few_tasks_for_a_portfolio(project):
    ran = project.write({"p.csv": "task,candidate,cost,passed\nt,a,0,1\n"}).lazyci("study", "pools", "p.csv")
    assert ran.returncode == 0, ran.output
    assert "no portfolios" in ran.stdout
    assert "identical" in ran.stdout


def test_defects4j_has_the_paper_s_population(data):
    found = document(pools_study(read_pools(data / "pools/defects4j_repairthemall.csv"), "d", [3]))
    assert row(found, "flat", baseline="stop_eager")["record"] == (0, 395, 0)
    assert row(found, "slope")["programs"] == 129
    assert {each["stratum"]: each["requests"] for each in rows(found, "capture")} == {
        "settleable": 182,
        "open": 205,
    }
    assert not broken(found)
