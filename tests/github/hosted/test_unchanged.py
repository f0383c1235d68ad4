"""Which jobs the plan and the run leave out, beyond what their inputs say."""

import pytest

from tests.github.hosted.runner import Run
from tests.github.hosted.step import take_step

FILE = ".github/workflows/ci.yml"
FILES = {"src/a": "1", "docs/a": "1"}
PIPELINE = """
    goals: {default: [test], slow: [bench]}
    jobs:
      test: {inputs: [src/**], run: "true"}
      bench: {inputs: [src/**], run: "true"}
"""
STEPS = "runs-on: x, steps: [{run: make}]"
WORKFLOW = f"on: [push, pull_request]\njobs:\n  test: {{{STEPS}}}\n  docs: {{{STEPS}}}\n"
OVERLAY = "import: .github/workflows\njobs:\n  test: {inputs: [src/**]}\n  docs: {inputs: [docs/**]}\n"


def request(base, *labels):
    return {"pull_request": {"base": {"sha": base}, "labels": [{"name": name} for name in labels]}}


def demanded(project, step, base, *labels):
    done = take_step(project, step, event="pull_request", payload=request(base, *labels))
    assert done.code == 0, done.log
    return {job for job, state in done.json("jobs").items() if state in (True, "materialized", "reused")}


@pytest.mark.parametrize("step", ["plan", "run"])
def test_a_job_that_only_a_label_or_a_new_goal_asks_for_has_never_passed(project, step):
    base = project.write({**FILES, "lazyci.yaml": PIPELINE}).commit()
    project.write({"docs/a": "2"}).commit()
    assert demanded(project, step, base, "lazyci:slow") == {"bench"}
    project.write({"lazyci.yaml": PIPELINE.replace("[test]", "[test, bench]")}).commit()
    assert "bench" in demanded(project, step, base)


@pytest.mark.parametrize("step", ["plan", "run"])
def test_a_local_action_counts_wherever_it_lies_and_however_it_changes(project, step):
    actions = {"ci/outer/action.yml": "runs: {steps: [{uses: './ci/inner/'}]}", "ci/inner/run.sh": "a"}
    files = {FILE: "steps:\n- uses: ./ci/outer", ".github/actions/old/action.yml": "a", "ci/unused/a": "a"}
    base = project.write({**FILES, **actions, **files, "lazyci.yaml": PIPELINE}).commit()
    for command, expected in (
        (["rm", "-r", "ci/unused"], set()),
        (["rm", "-r", ".github/actions"], {"test"}),
        (["mv", "ci/inner/run.sh", "docs"], {"test"}),
    ):
        project.git("reset", "-q", "--hard", base)
        project.git(*command)
        project.commit()
        assert demanded(project, step, base) == expected, command


def gated(project, workflow=WORKFLOW, overlay=OVERLAY, more=(), change="docs/a", **github):
    """The plan of a change to one file, and what the export said."""
    project.write({**FILES, FILE: workflow, "lazyci.yaml": overlay, **dict(more)})
    ran = project.lazyci("export", "github", "--actions", "o/lazyci/actions@v1")
    assert ran.returncode == 0, ran.output
    base = project.commit()
    project.write({change: "on: issues"}).commit()
    github = {"event": "pull_request", "ref": "refs/pull/1/merge", **github}
    payload = {**request(base), "before": base, "repository": {"default_branch": "main"}}
    run = Run(project, FILE, payload=payload, **github)
    planned = run.job("lazyci-plan")
    assert planned.code == 0, planned.log
    return run, ran.stderr


@pytest.mark.parametrize(
    ("condition", "left_out"),
    [
        ("github.event_name == 'pull_request' && !github.event.pull_request.draft", True),
        ("github.ref != 'refs/heads/production'", True),
        ("contains(github.event.pull_request.labels.*.name, 'full') || true", False),
        ("vars.TESTS == 'on'", False),
    ],
)
def test_a_job_whose_condition_varies_may_not_have_run_at_the_base(project, condition, left_out):
    run, _ = gated(project, WORKFLOW.replace("test: {", f'test: {{if: "{condition}", '))
    assert run.demanded == ({"docs"} if left_out else {"docs", "test"})


def test_a_job_for_one_branch_has_not_passed_on_another(project):
    project.commit()
    workflow = WORKFLOW.replace("test: {", "test: {if: github.ref_name == 'release', ")
    run, _ = gated(project, workflow, event="push", ref="refs/heads/release", ref_name="release")
    assert run.demanded == {"docs", "test"}


SUMMARIES = [
    "[{uses: actions/github-script@v7, with: {script: 'judge(\"${{ needs.test.result }}\")'}}]",
    "[{uses: re-actors/alls-green@v1, with: {jobs: '${{ toJSON(needs) }}'}}]",
    "[{if: \"contains(needs.*.result, 'failure')\", run: exit 1}]",
    "[{run: 'if [[ ${{ needs.test.result }} != success || -z $A ]]; then echo \"no; way\"; exit 1; fi'}]",
    "[{uses: actions/checkout@v4}, {run: python check.py, env: {NEEDS: '${{ toJson(needs) }}'}}]",
]


def with_last_job(steps, condition="always()"):
    return f"{WORKFLOW}  last: {{if: '{condition}', needs: [test, docs], runs-on: x, steps: {steps}}}\n"


@pytest.mark.parametrize("steps", SUMMARIES)
def test_a_summary_job_keeps_nothing_demanded(project, steps):
    run, said = gated(project, with_last_job(steps), OVERLAY + "goals: {default: [last]}")
    assert run.demanded == {"docs"} and "'last' only sums up" in said
    for job, result in {"docs": "success", "test": "skipped", "last": "skipped"}.items():
        run.ended(job, result)
    assert run.job("lazyci-gate").code == 0
    assert project.lazyci("export", "github", "--check").returncode == 0


def test_a_summary_job_runs_as_before_when_all_its_needs_do(project):
    run, _ = gated(project, with_last_job(SUMMARIES[0]), event="schedule")
    assert run.demanded == {"test", "docs", "last"}


def test_a_summary_job_with_the_older_gate_stays_demanded(project):
    run, _ = gated(project, with_last_job(SUMMARIES[0]))
    newer = " || failure() || contains(needs.*.result, 'cancelled')"
    run.payload = request(project.write({FILE: project.read(FILE).replace(newer, "")}).commit())
    project.write({"docs/a": "3"}).commit()
    run.job("lazyci-plan")
    assert run.demanded == {"test", "docs", "last"}


@pytest.mark.parametrize(
    "steps",
    [
        "[{if: needs.test.result == 'success', run: terraform destroy}]",
        "[{uses: actions/download-artifact@v4}, {run: grep -q ok report}]",
        "[{run: 'stop ${{ needs.test.outputs.id }} ${{ needs.test.result }}'}]",
    ],
)
def test_a_last_job_that_works_on_what_the_others_made_demands_them_and_the_export_says_so(project, steps):
    run, said = gated(project, with_last_job(steps))
    assert run.demanded == {"test", "docs", "last"} and "'last' needs all other jobs" in said


@pytest.mark.parametrize(
    ("condition", "expected"),
    [("failure()", {"docs", "last"}), ("startsWith(github.ref, ''refs/tags/'')", {"docs"})],
)
def test_a_job_that_will_be_skipped_keeps_nothing_demanded(project, condition, expected):
    run, said = gated(project, with_last_job("[{run: ./go}]", condition))
    assert run.demanded == expected and "'last'" not in said


@pytest.mark.parametrize(
    "steps", ["[{uses: actions/checkout@v4}, {run: grep -q ok a}]", "[{run: 'echo \"$(./end)\"'}]"]
)
def test_a_last_job_that_takes_nothing_from_the_others_runs_without_them(project, steps):
    run, _ = gated(project, with_last_job(steps), change="README.md")
    assert run.demanded == {"last"} and "demanded       last" in run.job("lazyci-plan").log


def test_the_job_that_holds_the_step_may_not_have_run_at_the_base_either(project):
    workflow = "jobs: {ci: {if: \"!contains(github.event.head_commit.message, 'quick')\"}}"
    base = project.write({**FILES, FILE: workflow, "lazyci.yaml": PIPELINE}).commit()
    project.write({"docs/a": "2"}).commit()
    assert demanded(project, "run", base) == {"test"}


FAULTS = ["jobs: [", "on: push\njobs: {test: {needs: gone}}", "on: push\njobs: {a: {uses: ./gone.yml}}"]


@pytest.mark.parametrize("text", FAULTS)
def test_a_faulty_workflow_stops_only_itself(project, text):
    run, said = gated(project, more={".github/workflows/other.yml": text})
    assert run.demanded == {"docs"} and "other.yml is left out" in said


def test_an_overlay_that_names_a_job_of_a_faulty_workflow_leaves_nothing_out(project):
    overlay = OVERLAY + "  greet: {inputs: []}\ngoals: {pull_request: [docs, greet]}"
    run, _ = gated(project, overlay=overlay, more={".github/workflows/other.yml": "jobs: {greet: ["})
    assert run.demanded == {"docs", "test"}


def test_a_change_to_another_workflow_demands_nothing(project):
    other = ".github/workflows/other.yml"
    run, _ = gated(project, more={other: WORKFLOW.replace("test", "a").replace("docs", "b")}, change=other)
    assert run.demanded == set() and "lazyci" not in project.git("show", f"HEAD~:{other}")
