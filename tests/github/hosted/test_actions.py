"""The actions in workflows written by hand, and the files that ship with them."""

import os
import re
import shutil
import subprocess

import pytest

from lazyci.yamlfile import load_yaml
from tests.github.hosted.schema import assert_valid
from tests.github.hosted.step import take_step
from tests.support import REPOSITORY, Project, clean_environment

ACTIONS = sorted(REPOSITORY.glob("actions/*/action.yml"))
SHOP = {
    "pyproject.toml": "[tool.pytest.ini_options]\npythonpath = ['.']\n",
    "price.py": "def price():\n    return 1\n",
    "tax.py": "def tax():\n    return 2\n",
    "test_price.py": "from price import price\n\ndef test_price():\n    assert price() == 1, 'a <b>'\n",
    "test_tax.py": "from tax import tax\n\ndef test_tax():\n    assert tax() == 2\n",
    ".gitignore": "__pycache__\n",
}
BROKEN = {"price.py": "def price():\n    return 5\n"}
PIPELINE = """
    goals: {default: [lint, test.verdict], pull_request: [test.verdict]}
    jobs:
      lint: {inputs: ["*.py"], cost: 30, run: "true"}
      test:
        inputs: ["*.py"]
        matrix: {python: ["3.10", "3.12"]}
        outputs: [verdict, coverage]
        run: echo verdict=ok >> "$LAZYCI_OUTPUT"; ! grep -q 5 price.py
      publish: {irreversible: true, run: "true"}
"""


def test_the_actions_and_this_repositorys_workflows_are_valid():
    assert_valid("actions", *ACTIONS, *REPOSITORY.glob(".github/actions/*/action.yml"))
    assert_valid("workflows", *REPOSITORY.glob(".github/workflows/*.yml"))


def test_this_repositorys_workflow_is_up_to_date():
    ran = Project(REPOSITORY).lazyci("export", "github", "--check")
    assert ran.returncode == 0, ran.output


@pytest.mark.parametrize("file", ACTIONS, ids=lambda file: file.parent.name)
def test_inputs_reach_the_shell_through_the_environment_only(file):
    action = load_yaml(file)
    assert not any("${{" in step.get("run", "") for step in action["runs"]["steps"])
    assert set(re.findall(r"inputs\.([\w-]+)", file.read_text())) == set(action["inputs"])


def test_the_plan_gives_flags_cells_and_outputs(project):
    project.write({**SHOP, "lazyci.yaml": PIPELINE}).commit()
    step = take_step(project, "plan", {"want": "test[python=3.10].verdict"})
    assert step.json("jobs") == {"lint": False, "test": True, "publish": False}
    assert step.json("cells") == {"test": ["test[python=3.10]"]}
    assert step.json("matrix") == {"test": {"include": [{"python": "3.10"}]}}
    assert step.json("outputs") == {"lint": [], "test": ["verdict"], "publish": []}
    assert "saves about 30.0 s" in step.summary
    assert len(take_step(project, "plan", {"want": "lint"}).json("matrix")["test"]["include"]) == 2


@pytest.mark.parametrize(("want", "message"), [("tset", "did you mean 'test'"), ("publish", "no barrier")])
def test_a_goal_that_cannot_be_met_fails_the_plan(project, want, message):
    step = take_step(project.write({"lazyci.yaml": PIPELINE}), "plan", {"want": want})
    assert step.code and message in step.log and not step.outputs


def test_a_change_to_the_pipeline_demands_the_jobs_that_it_redefines(project):
    before = project.write({**SHOP, "lazyci.yaml": PIPELINE}).commit()
    project.write({"lazyci.yaml": PIPELINE.replace('30, run: "true"', "30, run: ruff")}).commit()
    step = take_step(project, "plan", payload={"before": before})
    assert (step.json("jobs")["lint"], step.json("jobs")["test"], step.outputs["base"]) == (
        True,
        False,
        before,
    )


@pytest.mark.parametrize("file", [".github/workflows/ci.yml", ".github/actions/setup/action.yml"])
def test_a_change_to_what_sets_the_runners_up_demands_every_job(project, file):
    before = project.write({**SHOP, "lazyci.yaml": PIPELINE, file: "a"}).commit()
    assert not take_step(project, "plan", payload={"before": before}).json("jobs")["lint"]
    assert take_step(project.write({file: "b"}), "plan", payload={"before": before}).json("jobs")["lint"]


def test_long_lists_do_not_travel_in_outputs(project):
    before = project.write({**SHOP, "lazyci.yaml": PIPELINE}).commit()
    project.write({f"module_{number}.py": "" for number in range(500)})
    assert len(str(take_step(project, "plan", payload={"before": before}).outputs)) < 1000


def test_in_a_workflow_conditions_calls_and_dynamic_matrices_are_left_to_github(project):
    job = "runs-on: x, steps: [{run: x}]"
    ci = f"""
        on: push
        jobs:
          list: {{{job}, outputs: {{m: x}}, if: vars.UNSEEN == 'yes'}}
          each: {{{job}, needs: list, strategy: {{matrix: "${{{{ fromJSON(needs.list.outputs.m) }}}}"}}}}
          call: {{needs: each, uses: ./.github/workflows/called.yml}}
          deploy: {{{job}, environment: production}}
        mystery: 1
    """
    called = f"on: workflow_call\njobs: {{inner: {{{job}}}}}"
    project.write({".github/workflows/ci.yml": ci, ".github/workflows/called.yml": called})
    inputs = {"workflow": ".github/workflows/ci.yml"}
    assert all(take_step(project, "plan", inputs).json("jobs").values())
    step = take_step(project, "plan", {**inputs, "want": "call/inner"})
    assert step.json("jobs") == {"list": True, "each": True, "call": True, "deploy": False}
    assert "::warning file=.github/workflows/ci.yml" in step.log


def test_run_gives_outputs_annotations_and_a_summary(project):
    project.write({**SHOP, "lazyci.yaml": PIPELINE}).commit()
    step = take_step(project, "run", event="pull_request")
    assert (step.code, step.outputs["satisfied"], step.json("jobs")["lint"]) == (0, "true", "never-demanded")
    assert step.json("values")["test[python=3.12]"] == {"verdict": "ok"}
    assert "saved about 30.0 s" in step.summary
    step = take_step(project.write(BROKEN), "run", {"args": "--keep-going"})
    assert (step.code, step.outputs["satisfied"]) == (1, "false")
    assert "::error file=lazyci.yaml,line=" in step.log


def test_a_condition_on_variables_is_never_false_for_want_of_them(project):
    project.write({"lazyci.yaml": "jobs: {a: {if: vars.ON == 'yes', run: 'false'}}"})
    assert take_step(project, "plan").json("jobs") == {"a": True}
    assert "toJSON(vars)" in take_step(project, "run").log
    assert take_step(project, "run", {"vars": '{"ON": "yes"}'}).code == 1


def test_verify_annotates_failures_and_comments(project, github):
    base = project.write(SHOP).commit()
    project.write(BROKEN).commit()
    payload = {"pull_request": {"number": 7, "base": {"sha": base}}}
    step = take_step(
        project, "verify", {"comment": "true", "token": "t"}, "pull_request", payload, api_url=github.url
    )
    assert (step.code, step.outputs["verdict"], step.outputs["ran"], step.outputs["failed"]) == (
        1,
        "fail",
        "1",
        "1",
    )
    assert "::error file=test_price.py,line=4,title=test_price.py%3A%3Atest_price::" in step.log
    assert "<b>" not in step.summary and step.summary in github.comments[0]["body"]
    assert os.path.isfile(step.outputs["junit"])


@pytest.mark.parametrize(
    "inputs", [{"want": "verdicts"}, {"audit": "yes"}, {"args": "'"}, {"directory": "no"}]
)
def test_a_bad_input_is_a_failed_verdict_with_an_annotation(project, inputs):
    step = take_step(project.write(SHOP), "verify", inputs)
    assert (step.code, step.outputs["verdict"]) == (2, "fail") and "\n::error::" in "\n" + step.log


def test_verify_under_act_keeps_its_records_between_runs(act):
    workflow = """
        on: {workflow_dispatch: {inputs: {want: {}}}, pull_request: {}}
        jobs:
          tests:
            runs-on: ubuntu-latest
            steps:
              - uses: actions/checkout@v4
              - {id: v, uses: ./actions/verify, with: {want: "${{ inputs.want || 'verdict' }}"}}
              - if: always()
                env: {SEEN: "${{ toJSON(steps.v.outputs) }}"}
                run: tr -d ' \\n' <<< "$SEEN" >> "$TRACE"
    """
    act.project.write({**SHOP, ".github/workflows/ci.yml": workflow})

    def outputs(run, result, *expected):
        assert run.results == {"tests": [result]}, run.log
        [seen] = act.traced()
        assert all(part in seen for part in expected), seen

    outputs(act.dispatch("verdict,coverage"), "success", '"ran":"2"', '"coverage":"100')
    outputs(act.pull_request({"README.md": "b"}), "success", '"ran":"0"', '"unaffected":"2"')
    outputs(act.pull_request({"README.md": "c"}, cache=False), "success", '"unaffected":"0"')
    outputs(act.pull_request(BROKEN), "failure", '"ran":"1"', '"verdict":"fail"')


def test_a_workflow_written_by_hand_under_act(act):
    workflow = """
        on: {workflow_dispatch: {inputs: {want: {}}}}
        jobs:
          plan:
            runs-on: ubuntu-latest
            outputs:
              plan: ${{ steps.plan.outputs.plan }}
              test: ${{ fromJSON(steps.plan.outputs.jobs).test }}
              matrix: ${{ toJSON(fromJSON(steps.plan.outputs.matrix).test) }}
            steps:
              - uses: actions/checkout@v4
              - {id: plan, uses: ./actions/plan, with: {want: "${{ inputs.want }}"}}
          test:
            needs: plan
            if: needs.plan.outputs.test != 'false'
            strategy: {matrix: "${{ fromJSON(needs.plan.outputs.matrix) }}"}
            runs-on: ubuntu-latest
            steps:
              - uses: actions/checkout@v4
              - {uses: ./actions/run, with: {want: "test[python=${{ matrix.python }}]"}}
          lazyci-gate:
            needs: [plan, test]
            if: always()
            runs-on: ubuntu-latest
            steps:
              - uses: actions/checkout@v4
              - {uses: ./actions/gate, with: {needs: "${{ toJSON(needs) }}", plan-job: plan}}
    """
    act.project.write({**SHOP, "lazyci.yaml": PIPELINE, ".github/workflows/ci.yml": workflow})
    run = act.dispatch("test[python=3.10]")
    assert (run.green, run.results["test"]) == (True, ["success"]), run.log


def test_the_hook_stops_a_push_that_breaks_a_test(project, tmp_path):
    env = clean_environment(PRE_COMMIT_HOME=str(tmp_path / "pre-commit"))
    if not shutil.which("pre-commit", path=env["PATH"]):
        pytest.skip("needs pre-commit")
    hooks = Project.create(tmp_path / "hooks")
    shutil.copy(REPOSITORY / ".pre-commit-hooks.yaml", hooks.root)
    config = f"repos: [{{repo: '{hooks.root}', rev: '{hooks.commit()}', hooks: [{{id: lazyci-verify}}]}}]"
    project.write({**SHOP, ".pre-commit-config.yaml": config}).commit()
    project.git("init", "-q", "--bare", tmp_path / "remote")
    project.git("remote", "add", "origin", tmp_path / "remote")

    def run(*command):
        return subprocess.run(command, cwd=project.root, env=env, capture_output=True, text=True)

    assert run("pre-commit", "install", "--hook-type", "pre-push").returncode == 0
    assert run("git", "push", "origin", "main").returncode == 0
    project.write(BROKEN).commit()
    pushed = run("git", "push", "origin", "main")
    assert pushed.returncode == 1 and "test_price" in pushed.stdout


@pytest.mark.parametrize("directory", [".", "pkg[1]", "!odd"])
def test_the_records_are_cached_under_one_name_on_every_runner(tmp_path, directory):
    seen = []
    for runner in ("one", "two"):
        project = Project.create(tmp_path / runner / "shop").write(
            {f"{directory}/pyproject.toml": "[project]"}
        )
        inputs = {"directory": str(project.root / directory), "python": f"{project.root}/.venv"}
        places = {"workspace": project.root, "action_path": REPOSITORY / "actions/verify"}
        seen.append(take_step(project, "records", inputs, **places).outputs)
        assert project.exists(".lazyci/records/action.yml") and ".lazyci" not in project.git("status", "-s")
    folder = {".": "", "pkg[1]": "pkg[[]1]/", "!odd": "./!odd/"}[directory]
    assert seen[0] == seen[1] and seen[0]["path"] == f"{folder}.lazyci/verify/records.sqlite"


def test_records_serve_a_push_without_a_base_but_no_schedule_tag_or_manual_run(project):
    project.write({**SHOP, "lazyci.yaml": "jobs: {tests: {uses: verify}}"}).commit()
    assert take_step(project, "verify").outputs["ran"] == "2"
    assert take_step(project, "verify").outputs["ran"] == "0"
    assert take_step(project, "verify", ref="refs/tags/v1").outputs["ran"] == "2"
    assert "2 passed" not in take_step(project, "run", {"want": "tests.verdict"}).log
    project.write({"lazyci.yaml": "jobs: {tests: {uses: verify, with: {base: main}}}"}).commit()
    assert "2 passed" in take_step(project, "run", {"want": "tests.verdict"}, "workflow_dispatch").log


def test_a_schedule_takes_nothing_from_the_job_cache(project):
    project.write({**SHOP, "lazyci.yaml": PIPELINE}).commit()
    steps = [take_step(project, "run", {"want": "lint"}, event) for event in ("push", "push", "schedule")]
    assert [step.json("jobs")["lint"] for step in steps] == ["materialized", "reused", "materialized"]


@pytest.mark.parametrize("step", ["verify", "run"])
def test_the_changed_lines_are_the_pull_requests_own_even_without_a_green_commit(project, github, step):
    pipeline = "jobs: {tests: {uses: verify, with: {fail-under-changed: 100}}}"
    base = project.write({**SHOP, "lazyci.yaml": pipeline}).commit()
    project.write({"tax.py": SHOP["tax.py"] + "\ndef untested():\n    return 3\n"}).commit()
    github.add_run(base, conclusion="failure")
    inputs = {"want": "coverage", "fail-under-changed": "100", "token": "t"}
    payload = {"pull_request": {"base": {"sha": base, "ref": "main"}}}
    done = take_step(project, step, inputs, "pull_request", payload, api_url=github.url)
    assert done.code == 1 and "has not passed" in done.log and "changed lines" in done.log, done.log
