import random

import pytest

from lazyci.core.cost import Cost
from lazyci.core.goal import AnyAcceptable
from lazyci.core.node import Edge, Node
from lazyci.core.policy import Policy
from lazyci.core.program import Program
from lazyci.runners.replay import replay
from lazyci.study.permission import ARMS, LAZY, STOP_EAGER, StudyRequest, compare, pair
from lazyci.study.statistics import bootstrap_interval, summarize


def random_program(draw):
    names = draw.sample("abcdefghijklmnop", 12)
    nodes = []
    for place, name in enumerate(names):
        needs = tuple(map(Edge, draw.sample(names[:place], min(place, draw.randrange(3)))))
        virtual = bool(needs) and draw.random() < 0.25
        nodes.append(Node(name, needs=needs, cost=Cost(0 if virtual else draw.randrange(9)), virtual=virtual))
    return Program(nodes)


@pytest.mark.parametrize("order", ["id", "cheapest", "random:3", "cheapest-branch"])
def test_the_shared_eager_run_gives_the_bills_of_separate_runs(order):
    draw = random.Random(order)
    for _ in range(25):
        program = random_program(draw)
        names = list(program.nodes)
        goals = [*names, ",".join(draw.sample(names, 2)), AnyAcceptable(draw.sample(names, 2))]
        for pairing in pair(program, [StudyRequest(str(goal), goal) for goal in goals], order):
            for arm in ARMS:
                ledger = replay(program, pairing.request.goal, Policy.named(arm, order))
                assert pairing.bills[arm] == (ledger.bill.cpu, ledger.wasted.cpu)


def test_ties_opportunity_and_capture():
    program = Program([Node("a", cost=Cost(1)), Node("b", cost=Cost(3))])
    found = compare(list(pair(program, [StudyRequest(goal, goal) for goal in ("a", "b", "a,b")])))
    assert (found.saving.wins, found.forced_ties, found.contingent_ties, found.saving.losses) == (1, 1, 1, 0)
    assert found.saving.mean == pytest.approx(0.25 / 3)
    assert found.opportunity == pytest.approx(4 / 12)
    assert (found.capture[LAZY], found.capture[STOP_EAGER]) == (1, pytest.approx(0.75))


def test_the_interval_is_seeded_and_as_wide_as_theory_says():
    values = [0.0, 1.0] * 200
    low, high = bootstrap_interval(values)
    assert (low, high) == bootstrap_interval(values[::-1])
    assert (low, high) == pytest.approx((0.5 - 1.96 * 0.025, 0.5 + 1.96 * 0.025), abs=0.006)
    assert summarize([0.5, 0, -0.1])[4:8] == (0, 1, 1, 1)
