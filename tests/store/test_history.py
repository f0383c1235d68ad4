"""Costs from earlier runs."""

import pytest

from lazyci import session
from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.node import Node
from lazyci.core.program import Program
from lazyci.core.task import Outcome, State
from lazyci.store.history import MOST_LINES, History
from tests.store.support import run


@pytest.fixture
def ask(tmp_path):
    """Makes a request for a job that costs `cpu`, and ten times that with its coverage."""

    def request(goal, cpu=1.0, state=State.MATERIALIZED, pipeline="p", **node):
        def work(job):
            return Outcome(state, cost=Cost(cpu * (10 if "coverage" in job.fields else 1)))

        program = Program([Node("test", work, outputs=("verdict", "coverage"), **node)])
        return session.Request(program, goal, tmp_path, pipeline=pipeline)

    return request


def test_a_plan_bills_the_projection_and_plans_the_whole(ask):
    assert session.plan(ask("verdict")).bill == UNKNOWN
    session.run(ask("verdict"))
    assert session.plan(ask("test")).bill == UNKNOWN
    session.run(ask("test"))
    planned = session.plan(ask("verdict"))
    assert (planned.bill.cpu, planned.planned.cpu, planned.mr) == (1, 10, 0.1)
    assert session.plan(ask("coverage")).bill.cpu == 10


def test_a_declared_cost_wins_and_pipelines_are_kept_apart(ask):
    session.run(ask("test"))
    assert session.plan(ask("test", cost=Cost(3))).bill.cpu == 3
    assert session.plan(ask("test", pipeline="other")).bill == UNKNOWN


def test_runs_are_blended_and_a_quick_failure_does_not_count(ask):
    for request in (ask("test", 1), ask("test", 3), ask("test", 0.001, State.FAILED)):
        session.run(request)
    assert session.plan(ask("test")).bill.cpu == 20


def test_the_file_stays_short_and_survives_cut_off_and_foreign_lines(ask, tmp_path):
    session.run(ask("test"))
    (path,) = tmp_path.glob(".lazyci/history/*.jsonl")
    with path.open("ab") as file:
        file.write(
            b'\n[1]\n{"a": 1, "b": {"": ["x"]}, "c": {"": [NaN]}, "d": {"": [-1]}}\n\xff{"test":{"":[9'
        )
    session.run(ask("verdict"))
    assert {name: cost.cpu for name, cost in History(tmp_path, "p").items()} == {"test": 10}
    for _ in range(MOST_LINES):
        session.run(ask("verdict"))
    assert len(path.read_bytes().splitlines()) < MOST_LINES
    assert [session.plan(ask(goal)).bill.cpu for goal in ("verdict", "test")] == [1, 10]


def test_the_command_prices_jobs_that_it_leaves_out(project):
    project.write({"lazyci.yaml": "jobs: {a: {run: echo a}, b: {run: echo b}}", "sub/x": ""})
    assert run(project, "a").json["planned"]["cpu"] is None
    run(project, "b")
    assert (
        project.lazyci("plan", "a", "-f", "../lazyci.yaml", "--json", "-", cwd="sub").json["mr"] is not None
    )
