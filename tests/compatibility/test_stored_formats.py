"""What 0.1.0 stored opens whole.

written-by-0.1.0/ holds a project, its .lazyci/ as state/, and JSON. Only the project's path was edited, to
/project. Test records, exported workflows and Bazel recordings are kept with the tests of their packages.
"""

import json
import os
import platform
import re
import shutil
from pathlib import Path

import pytest

WRITTEN = Path(__file__).parent / "written-by-0.1.0"
[RUN] = WRITTEN.glob("state/runs/*/run.json")

same_system = pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="the system is a part of each key"
)


@pytest.fixture
def upgraded(project):
    shutil.copytree(WRITTEN / "project", project.root, dirs_exist_ok=True)
    project.commit()
    shutil.copytree(WRITTEN / "state", project.root / ".lazyci")
    return project


def page(project, *words):
    ran = project.lazyci("report", *words, "-o", "-")
    assert ran.returncode == 0, ran.output
    return json.loads(re.search(r'id="data">(.*?)</script>', ran.stdout)[1])


def keys(document, path=""):
    """The path of each key in a JSON document."""
    if isinstance(document, list):
        return {key for item in document for key in keys(item, f"{path}[]")}
    items = document.items() if isinstance(document, dict) else ()
    return {key for name, value in items for key in {f"{path}.{name}", *keys(value, f"{path}.{name}")}}


@same_system
def test_a_cached_result_gives_back_its_file_its_value_and_its_log(upgraded):
    ran = upgraded.lazyci("run", "build", "--json", "-")
    build = ran.json["jobs"]["build"]
    assert (build["state"], build["outputs"]["first"]) == ("reused", "apple")
    assert upgraded.read("sorted.txt") == "apple\npear\n"
    assert "sorted the words" in Path(build["log"]).read_text()


@same_system
def test_a_cached_result_does_not_outlast_its_input(upgraded):
    ran = upgraded.write({"words.txt": "fig\n"}).lazyci("run", "build", "--json", "-")
    assert (ran.states["build"], upgraded.read("sorted.txt")) == ("materialized", "fig\n")


@same_system
def test_a_cached_job_with_needs_runs_once_more_as_its_old_key_left_out_the_jobs_further_up(upgraded):
    assert upgraded.lazyci("cache", "stats", "--json", "-").json["results"] == 2
    runs = [upgraded.lazyci("run", "count", "--json", "-") for _ in range(2)]
    assert [ran.states["count"] for ran in runs] == ["materialized", "reused"]
    assert [ran.json["jobs"]["count"]["outputs"] for ran in runs] == [{"lines": "2"}] * 2
    assert "cache" not in runs[0].stderr.replace("in the cache", "")


def test_the_history_prices_a_plan(upgraded):
    then = json.loads((WRITTEN / "json/plan.json").read_text())
    now = upgraded.lazyci("plan", "--no-cache", "--json", "-").json
    assert then["jobs"]["build"]["planned"]["cpu"] > 0
    assert {name: job["planned"] for name, job in now["jobs"].items()} == {
        name: job["planned"] for name, job in then["jobs"].items()
    }


def test_the_journal_holds_back_the_act_that_was_cut_short_and_no_other(upgraded):
    ran = upgraded.lazyci(
        "run", "announce,publish", "-k", "--approve=announce", "--approve=publish", "--json=-"
    )
    assert (ran.returncode, ran.states["announce"], ran.states["publish"]) == (3, "materialized", "blocked")
    assert "it was started at 2026-" in ran.json["jobs"]["publish"]["reason"]
    assert upgraded.lazyci("run", "publish", "--approve=publish", "--repeat=publish").returncode == 0


def test_the_last_run_is_reported_with_its_logs(upgraded):
    shown = page(upgraded)
    assert shown["views"][0]["label"] == "this run" and "sorted the words" in json.dumps(shown)


@pytest.mark.parametrize(
    ("name", "shown"), [("plan", "announce"), ("study", "fidelity"), ("verify", "regression is wanted")]
)
def test_a_json_document_is_reported(project, name, shown):
    assert shown in json.dumps(page(project, WRITTEN / f"json/{name}.json"))


@pytest.mark.parametrize(
    ("document", "command"),
    [
        (WRITTEN / "json/plan.json", "plan --no-cache"),
        (WRITTEN / "json/study.json", "study operations fidelity"),
        (WRITTEN / "json/verify.json", "verify --want verdict,coverage,regression"),
    ],
    ids=["plan", "study", "verify"],
)
def test_no_key_of_the_json_is_gone(upgraded, document, command):
    upgraded.write({"test_sum.py": "def test_sum():\n    assert 1 + 1 == 2\n"})
    now = upgraded.lazyci(*command.split(), "--json", "-").json
    assert keys(json.loads(document.read_text())) - keys(now) == set()


def test_no_key_of_a_recorded_run_is_gone(upgraded):
    assert upgraded.lazyci("run", "--force").returncode == 0
    [now] = (
        path for path in upgraded.root.glob(".lazyci/runs/*/run.json") if path.parent.name not in str(RUN)
    )
    assert keys(json.loads(RUN.read_text())) - keys(json.loads(now.read_text())) == set()


def test_a_gitlab_cache_is_restored(upgraded):
    ran = upgraded.lazyci("run", "-f", "gitlab.yml", "read")
    assert ran.returncode == 0, ran.output


@pytest.mark.skipif(os.path.realpath("/tmp") != "/tmp", reason="an entry serves job folders of one length")
def test_an_entry_of_actions_cache_is_restored(upgraded):
    ran = upgraded.lazyci("run", "-f", "github.yml", "read", env={"TMPDIR": "/tmp"})
    assert ran.returncode == 0 and "restored the cache words" in ran.output, ran.output
