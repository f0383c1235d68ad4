"""Each input of an action reaches its step, and changes what the step does."""

import json
import sys

import pytest

from lazyci.expressions import evaluate
from lazyci.yamlfile import load_yaml, plain
from tests.github.hosted.runner import Run
from tests.github.hosted.step import take_step
from tests.support import REPOSITORY, Project

PIPELINE = {"lazyci.yaml": "jobs: {a: {inputs: [a.txt], run: 'true'}}", "a.txt": ""}
SUITE = {
    "pytest.ini": "",
    "test_a.py": "def test_one(): pass\ndef test_two(): pass\ndef unused():\n    pass\n",
    "test_b.py": "def test_three(): pass\n",
}
ALL_FILES = {**PIPELINE, **SUITE}


def steps_of(action):
    definition = plain(load_yaml(REPOSITORY / f"actions/{action}/action.yml"))
    return definition["inputs"], definition["runs"]["steps"]


@pytest.mark.parametrize("action", ["gate", "job", "plan", "run", "verify"])
def test_each_input_reaches_the_step_under_its_own_name(action):
    inputs, steps = steps_of(action)
    [own] = (step for step in steps if step.get("id") == action)
    for_records = {"job": {"directory"}, "verify": {"cache"}}.get(action, set())
    variables = {
        f"LAZYCI_INPUT_{name.upper().replace('-', '_')}": f"${{{{ inputs.{name} }}}}"
        for name in inputs.keys() - for_records
    }
    assert variables.items() <= own["env"].items()


@pytest.mark.parametrize(
    ("action", "name", "on", "off"), [("verify", "cache", "true", "false"), ("job", "directory", ".", "")]
)
def test_the_records_are_kept_only_if_asked(action, name, on, off):
    [step] = (step for step in steps_of(action)[1] if step.get("id") == "records")
    assert evaluate(step["if"], {"inputs": {name: on}}) and not evaluate(step["if"], {"inputs": {name: off}})
    assert step["env"]["LAZYCI_INPUT_DIRECTORY"] == "${{ inputs.directory }}"


@pytest.mark.parametrize("step", ["plan", "run"])
def test_the_file_names_the_pipeline(project, step):
    project.write({**PIPELINE, "ci/other.yaml": "jobs: {other: {run: 'true'}}"}).commit()
    assert list(take_step(project, step, {"file": "ci/other.yaml"}).json("jobs")) == ["other"]


@pytest.mark.parametrize("step", ["plan", "run", "verify"])
def test_a_shallow_clone_is_deepened_to_the_base_but_not_beyond_the_bound(project, tmp_path, step):
    project.write(ALL_FILES).commit()
    project.git("branch", "stable")
    for number in range(8):
        project.write({"README.md": str(number)}).commit()
    project.git("clone", "-q", "--depth=1", project.root.as_uri(), tmp_path / "clone")
    clone, found = Project(tmp_path / "clone"), "the merge base with stable"
    log = take_step(clone, step, {"base": "stable", "max-depth": "2"}).log
    assert "max-depth" in log and found not in log
    assert found in take_step(clone, step, {"base": "stable"}).log


@pytest.mark.parametrize("step", ["plan", "run", "verify"])
def test_the_token_asks_for_the_last_green_commit_and_posts_the_comment(project, github, step):
    github.add_run(base := project.write(ALL_FILES).commit())
    project.commit()
    payload = {"pull_request": {"number": 7, "base": {"sha": base, "ref": "main"}}}
    for comment in ("false", "true") if step != "plan" else ("false",):
        take_step(
            project, step, {"token": "t", "comment": comment}, "pull_request", payload, api_url=github.url
        )
        assert len(github.comments) == (comment == "true")
    assert {seen.headers["Authorization"] for seen in github.seen} == {"Bearer t"}


def exported(project, pipeline, **options):
    project.write({"lazyci.yaml": pipeline}).lazyci("export", "github", "--actions", "o/lazyci/actions@v1")
    project.commit()
    run = Run(project, ".github/workflows/lazyci.yml", **options)
    assert run.job("lazyci-plan").code == 0
    return run


@pytest.mark.parametrize(("value", "demanded"), [("yes", {"a"}), ("no", set())])
def test_the_plan_decides_a_condition_on_variables(project, value, demanded):
    run = exported(project, "jobs: {a: {if: vars.ON == 'yes', run: 'true'}}", variables={"ON": value})
    assert run.demanded == demanded


def test_the_gate_knows_from_the_variables_that_a_skipped_job_should_have_run(project):
    run = exported(project, "jobs: {a: {if: vars.ON == 'yes', run: 'true'}}", variables={"ON": "yes"})
    run.ended("a", "skipped")
    assert run.job("lazyci-gate").code == 1
    run.variables = {"ON": "no"}
    assert run.job("lazyci-gate").code == 0


def test_a_job_confirms_its_approval_with_the_token(project, github):
    run = exported(
        project,
        "jobs: {a: {irreversible: true, barrier: {approve: true}, run: touch ran}}\ngoals: {default: [a]}",
    )
    github.approve("a")
    inputs = {"job": "a", "needs": json.dumps(run.needs), "token": "t"}
    step = take_step(project, "job", inputs, "schedule", api_url=github.url, run_id=1)
    assert project.exists("ran"), step.log
    assert [seen.headers["Authorization"] for seen in github.seen] == ["Bearer t"]


def verify(project, **inputs):
    return take_step(project, "verify", {name.replace("_", "-"): text for name, text in inputs.items()})


def test_verify_runs_in_its_directory_with_its_arguments(project):
    project.write({f"shop/{name}": text for name, text in SUITE.items()})
    project.write({"pytest.ini": "", "test_outer.py": "def test_outer(): pass"}).commit()
    assert (
        verify(project, directory="shop", args="-k 'one or outer'", python=sys.executable).outputs["ran"]
        == "1"
    )


def test_verify_takes_the_interpreter(project):
    step = verify(project.write(SUITE), python="no-such-python")
    assert step.code and "no-such-python" in step.log


def test_shards_share_the_suite(project):
    project.write(SUITE).commit()
    assert sum(int(verify(project, shard=shard, base="none").outputs["ran"]) for shard in ("1/2", "2/2")) == 3


def test_verify_goes_on_after_a_failure_if_asked(project):
    project.write({"test_a.py": "def test_one(): assert False\ndef test_two(): assert False\n"}).commit()
    assert [verify(project, keep_going=text).outputs["failed"] for text in ("false", "true")] == ["1", "2"]


def test_an_audit_runs_what_the_records_would_leave_out(project):
    project.write(SUITE).commit()
    assert [verify(project, audit=text).outputs["ran"] for text in ("false", "true", "false")] == [
        "3",
        "3",
        "0",
    ]


def test_too_little_coverage_fails(project):
    step = verify(project.write(SUITE), want="coverage", fail_under="100")
    assert (step.code, step.outputs["failed"]) == (1, "0") and "below 100%" in step.log
