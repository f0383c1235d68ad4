"""The flags of `lazyci history` and `lazyci export github`."""

import pytest

from lazyci.yamlfile import parse_yaml, plain
from tests.github.hosted.server import REPOSITORY

WORKFLOW = "on: push\njobs: {a: {runs-on: x, steps: [{run: x}]}}"


@pytest.mark.parametrize(
    ("words", "runs"), [([], 4), (["--event", "schedule"], 1), (["--branch", "topic"], 2)]
)
def test_history_reads_the_named_runs_from_the_named_place(project, github, words, runs):
    project.write({".github/workflows/ci.yml": WORKFLOW, ".github/workflows/other.yml": WORKFLOW})
    for facts in ({}, {"event": "schedule"}, {"head_branch": "topic"}, {"head_branch": "topic"}):
        job = {"name": "a", "started_at": "2024-01-01T00:00:00Z", "completed_at": "2024-01-01T00:00:30Z"}
        github.add_run(jobs=[job], **facts)
    place = ["--file", ".github/workflows/ci.yml", "--repo", REPOSITORY, "--api-url", github.url]
    elsewhere = {
        "GITHUB_API_URL": f"{github.url}/elsewhere",
        "GITHUB_REPOSITORY": "an/other",
        "GH_TOKEN": "t",
    }
    assert project.lazyci("history", *place, *words, "--json", "-", env=elsewhere).json["runs"] == runs


def test_an_export_keeps_its_branch_schedule_runners_and_goal(project):
    project.write({"lazyci.yaml": "jobs: {a: {run: x}, b: {run: x}}"})
    words = ["--branch", "stable", "--cron", "0 3 * * *", "--runs-on", "big,x64", "--want", "b"]
    workflow = plain(parse_yaml(project.lazyci("export", "github", *words, "-o", "-").stdout, ""))
    assert workflow["on"]["push"]["branches"] == ["stable"]
    assert workflow["on"]["schedule"] == [{"cron": "0 3 * * *"}]
    assert workflow["jobs"]["a"]["runs-on"] == ["big", "x64"]
    assert "'b'" in workflow["jobs"]["lazyci-plan"]["steps"][-1]["with"]["want"]
