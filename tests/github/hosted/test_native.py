"""What `lazyci export github` writes for a lazyci.yaml, and what it refuses."""

import json

import pytest

from lazyci.yamlfile import parse_yaml, plain
from tests.github.hosted.schema import assert_valid
from tests.github.hosted.step import take_step

OUTPUT = ".github/workflows/lazyci.yml"
RICH = """
    goals:
      default: [test, shards]
      tag: [publish]
      schedule: {any: ["it's 1e3", Test]}
    jobs:
      "it's 1e3": {run: x, timeout: 7h}
      Test: {run: "x ${{ inputs.level }} ${{ vars.A }}"}
      test:
        matrix: {python: [3.10, "o'k"]}
        max-parallel: 1
        outputs: {report: {path: "out/${{ matrix.python }}"}}
        run: x
      lazyci-gate: {run: x}
      shards: {uses: verify, matrix: {n: [1, 2]}, with: {shard: "${{ matrix.n }}/2"}}
      version: {matrix: {os: [a, b]}, outputs: [v], run: x}
      publish:
        needs: [test.report]
        irreversible: true
        barrier: {approve: true}
        run: x ${{ needs.version.outputs.v }} ${{ secrets.PYPI }}
"""


def export(project, pipeline, *words):
    return project.write({"lazyci.yaml": pipeline}).lazyci("export", "github", *words)


def test_the_workflow_is_valid_and_keeps_what_the_pipeline_says(project):
    words = (
        "--actions",
        "o/r/actions@v1",
        "--setup",
        "./setup",
        "--runs-on",
        "big,x64",
        "--cron",
        "0 3 * * *",
    )
    ran = export(project, RICH, *words)
    assert ran.returncode == 0, ran.output
    assert "required reviewers" in ran.stderr
    assert_valid("workflows", project.root / OUTPUT)
    workflow = plain(parse_yaml(project.read(OUTPUT), ""))
    jobs = workflow["jobs"]
    own = ["it-s-1e3", "Test", "test-2", "lazyci-gate-2", "shards", "version-os-a", "version-os-b", "publish"]
    assert list(jobs) == ["lazyci-plan", *own, "lazyci-gate"]
    assert (jobs["lazyci-gate"]["if"], jobs["lazyci-gate"]["needs"]) == ("always()", ["lazyci-plan", *own])
    assert (
        "paths" not in json.dumps(workflow["on"]) and "level" in workflow["on"]["workflow_dispatch"]["inputs"]
    )
    assert jobs["test-2"]["strategy"]["max-parallel"] == 1
    assert "test[python=3.10]" in jobs["test-2"]["strategy"]["matrix"]["cell"]
    assert jobs["it-s-1e3"]["timeout-minutes"] > 420
    assert [job for job in jobs if "secrets.PYPI" in json.dumps(jobs[job])] == ["publish"]
    assert not any("run" in step for job in jobs.values() for step in job["steps"])


def test_check_follows_the_pipeline_and_needs_no_options(project):
    pipeline = "jobs:\n  a: {run: one}\n"
    assert export(project, pipeline, "--check").returncode == 1 and not project.exists(OUTPUT)
    assert "placeholder" in export(project, pipeline, "--runs-on", "big").stderr
    assert export(project, pipeline.replace("one", "two"), "--check").returncode == 0
    assert export(project, pipeline + "  b: {run: x}\n", "--check").returncode == 1


def test_a_file_of_the_users_is_not_replaced(project):
    project.write({OUTPUT: "on: push\n"})
    assert export(project, "jobs: {a: {run: x}}").returncode == 2
    assert project.read(OUTPUT) == "on: push\n"


@pytest.mark.parametrize(
    ("pipeline", "message"),
    [
        ("jobs: {a: {run: x, emits: more.yaml}}", "'a' has `emits`"),
        ("jobs: {a: {uses: verify, with: {shard: 1/2, shard-by: duration}}}", "'a' cannot shard by duration"),
        (
            "{goals: {g: {any: [a, b]}, h: {any: [b, a]}}, jobs: {a: {run: x}, b: {run: x}}}",
            "'a' must wait for b",
        ),
        (
            "jobs: {a: {run: x, matrix: {n: [1, 2]}, max-parallel: 1}, b: {run: x, after: ['a[n=1]']}}",
            "'a' cannot keep its `max-parallel`",
        ),
        (f"jobs: {{a: {{run: x, matrix: {{n: {list(range(257))}}}}}}}", "256"),
    ],
    ids=["emits", "shards", "pools", "max-parallel", "cells"],
)
def test_what_cannot_keep_its_meaning_is_refused_by_name(project, pipeline, message):
    ran = export(project, pipeline)
    assert ran.returncode == 2 and message in ran.stderr
    assert not project.exists(OUTPUT)


def run_job(project, pipeline, job, **earlier):
    assert export(project, pipeline).returncode == 0
    digest = parse_yaml(project.read(OUTPUT), "")["jobs"]["lazyci-plan"]["steps"][1]["with"]["layout"]
    plan = take_step(project, "plan", {"layout": digest})
    needs = {name: {"result": "success", "outputs": step.outputs} for name, step in earlier.items()}
    needs["lazyci-plan"] = {"result": "success", "outputs": plan.outputs}
    return take_step(project, "job", {"job": job, "needs": json.dumps(needs), "token": "the-steps-own-token"})


@pytest.mark.parametrize(
    ("value", "message"), [("$API_TOKEN", "holds a secret"), ("$(seq -s, 20000)", "hand them on as files")]
)
def test_a_value_that_cannot_travel_fails_the_job_that_made_it(project, value, message):
    pipeline = f"""
        jobs:
          a: {{outputs: [v], env: {{API_TOKEN: long-and-hidden}}, run: 'echo v={value} >> "$LAZYCI_OUTPUT"'}}
          b: {{run: "echo ${{{{ needs.a.outputs.v }}}}"}}
    """
    step = run_job(project, pipeline, "a")
    assert step.code == 1 and message in step.log
    assert "long-and-hidden" not in json.dumps(step.outputs)


def test_a_job_does_not_run_without_its_needs_or_their_files(project):
    pipeline = "jobs: {a: {outputs: {f: {path: f}}, run: touch f}, b: {needs: [a], run: touch ran}}"
    assert "'a' is not among the needs of 'b'" in run_job(project, pipeline, "b").log
    step = run_job(project, pipeline, "b", a=run_job(project, pipeline, "a"))
    assert step.code == 1 and "the files of a did not arrive" in step.log
    assert not project.exists("ran")


def test_a_job_sees_no_token_and_its_output_is_no_command(project):
    step = run_job(project, "jobs: {a: {run: 'env > seen; echo ::error::printed'}}", "a")
    assert step.code == 0 and "the-steps-own-token" not in project.read("seen")
    token = step.log.partition("::stop-commands::")[2].split()[0]
    assert step.log.index(token) < step.log.index("::error::printed") < step.log.index(f"::{token}::")
