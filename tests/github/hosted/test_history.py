from datetime import UTC, datetime, timedelta

import pytest

from tests.github.hosted.server import REPOSITORY

WORKFLOW = """
    on: push
    jobs:
      build: {runs-on: x, steps: [{run: x}]}
      test: {needs: build, runs-on: x, steps: [{run: x}], strategy: {matrix: {python: ["3.11", "3.12"]}}}
      e2e: {name: "Browser ${{ matrix.b }}", runs-on: x, steps: [{run: x}], strategy: {matrix: {b: [a]}}}
      docs: {runs-on: x, steps: [{run: x}]}
"""


def job(name, seconds, **facts):
    start = datetime(2024, 1, 1, tzinfo=UTC)
    end = start + timedelta(seconds=seconds)
    return {"name": name, "started_at": f"{start:%FT%TZ}", "completed_at": f"{end:%FT%TZ}", **facts}


@pytest.fixture
def history(project, github):
    project.write({".github/workflows/ci.yml": WORKFLOW})
    project.git("remote", "add", "origin", f"git@forge.example:{REPOSITORY}.git")
    env = {"GITHUB_API_URL": github.url, "GH_TOKEN": "the-token"}
    return lambda *words: project.lazyci("history", *words, env=env)


def test_minutes_are_counted_as_github_bills_them(history, github):
    github.add_run(jobs=[job("build", 9999)])
    for seconds in (30, 90):
        cells = [job("test (3.11)", 61), job("test (3.12)", 59)]
        others = [
            job("Browser a", 600),
            job("Browser a", 600),
            job("gone", 1),
            job("docs", 5, conclusion="skipped"),
        ]
        github.add_run(jobs=[job("build", seconds), *cells, *others, {"name": "docs", "started_at": None}])
    ran = history("--want", "test", "--runs", "2", "--json", "-")
    assert {job: row["minutes"] for job, row in ran.json["jobs"].items()} == {
        "build": 3,
        "test": 6,
        "e2e": 20,
        "docs": 0,
    }
    assert (ran.json["minutes"], ran.json["saved_minutes"], ran.json["unmatched"]) == (31, 20, {"gone": 2})
    assert (ran.json["jobs"]["build"]["median_seconds"], ran.json["jobs"]["docs"]["median_seconds"]) == (
        60,
        None,
    )
    assert "would have saved 20 minutes (65%)" in ran.stderr
    assert github.seen[0].headers["Authorization"] == "Bearer the-token"


def test_a_misspelt_goal_costs_no_request(history, github):
    ran = history("--want", "tset")
    assert (ran.returncode, github.seen) == (2, [])


def test_no_runs_and_no_access(history, github):
    assert "no completed run" in history().stdout
    github.scripted = [(404, {}, {"message": "Not Found"})]
    ran = history()
    assert ran.returncode == 3 and "GH_TOKEN" in ran.stderr


def test_the_plan_and_the_gate_count_against_the_saving(history, github):
    github.add_run(jobs=[job("build", 30), job("docs", 30)])
    github.add_run(jobs=[job("docs", 30), job("lazyci-plan", 70), job("lazyci-gate (ci)", 5)])
    ran = history("--want", "build", "--json", "-")
    figures = [
        ran.json[name] for name in ("saved_minutes", "overhead_minutes", "net_saved_minutes", "unmatched")
    ]
    assert figures == [2, 5, -3, {}]
    assert "a net loss of 3 minutes" in ran.stderr
