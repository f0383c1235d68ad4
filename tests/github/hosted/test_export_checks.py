"""An export against the maintainer's own checks: pins, permissions, zizmor; and its warnings."""

import json
import re
import shutil
import subprocess

import pytest

from lazyci.yamlfile import parse_yaml, plain
from tests.github.hosted.test_native import RICH
from tests.support import REPOSITORY, clean_environment

GATED, EXPORTED = ".github/workflows/ci.yml", ".github/workflows/lazyci.yml"
ONE, TWO, THREE = (digit * 40 for digit in "abc")
WORKFLOW = f"""\
name: CI
on: [pull_request, merge_group]
permissions: {{}}
concurrency: {{group: "${{{{ github.ref }}}}", cancel-in-progress: true}}
jobs:
  test:
    name: Test
    runs-on: ubuntu-latest
    outputs: {{version: "1"}}
    steps:
      # - uses: actions/checkout@{THREE}
      - uses: actions/checkout@{ONE}  # v9.1
        with: {{persist-credentials: false}}
      - run: make
  done:
    name: Done
    if: always()
    needs: test
    runs-on: ubuntu-latest
    steps: [{{run: exit 0}}]
"""


def export(project, *words):
    ran = project.lazyci("export", "github", *words)
    assert ran.returncode == 0, ran.output
    return ran.stderr


def findings(path, *options):
    program = shutil.which("zizmor", path=clean_environment()["PATH"]) or pytest.skip("needs zizmor")
    command = [program, "--offline", "--strict-collection", "--format=json", *options, path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout, done.stderr
    return [finding["ident"] for finding in json.loads(done.stdout)]


def test_zizmor_finds_nothing_in_the_actions_or_in_this_repositorys_workflow():
    assert findings(REPOSITORY / "actions", "--persona=pedantic") == findings(REPOSITORY / ".github") == []


@pytest.mark.parametrize("actions", [f"o/lazyci/actions@{TWO}", "./lazyci/actions"])
def test_zizmor_finds_nothing_in_an_export(project, actions):
    export(project.write({GATED: WORKFLOW}), "--actions", actions)
    assert findings(project.root / GATED, "--persona=pedantic") == []
    export(project.write({"lazyci.yaml": RICH}), "--actions", actions, "--setup", "./setup")
    assert findings(project.root / EXPORTED) == []
    project.write({EXPORTED: re.sub("checkout@.*", "checkout@v4", project.read(EXPORTED))})
    assert "unpinned-uses" in findings(project.root / EXPORTED)


def test_the_added_jobs_take_the_workflows_pin_and_the_least_permissions(project):
    said = export(project.write({GATED: WORKFLOW}), "--actions", "o/lazyci/actions@main")
    assert "o/lazyci/actions/gate@main is not pinned" in said
    assert project.read(GATED).count(f"actions/checkout@{ONE}  # v9.1\n") == 2
    plan, gate, *_ = plain(parse_yaml(project.read(GATED), ""))["jobs"].values()
    assert (plan["permissions"], gate["permissions"]) == ({"contents": "read", "actions": "read"}, {})
    assert plan["steps"][0]["with"] == {"persist-credentials": False}


@pytest.mark.parametrize(("file", "more"), [(GATED, ()), (EXPORTED, ("--setup", "o/tools@main"))])
def test_a_pin_made_by_hand_stays_until_another_version_is_named(project, file, more):
    project.write({GATED: WORKFLOW} if file == GATED else {"lazyci.yaml": RICH})
    export(project, "--actions", "o/lazyci/actions@main", *more)
    pinned = re.sub(r"(?m)^( +(?:- )?uses: \S+)@.*", rf"\1@{TWO} # v2", project.read(file))
    project.write({file: pinned})
    assert "not pinned" not in export(project, "--check", "--actions", "o/lazyci/actions@main")
    export(project, "--actions", f"o/lazyci/actions@{THREE}")
    now = project.read(file)
    assert f"actions/gate@{THREE}\n" in now and now.count(f"checkout@{TWO} # v2") == pinned.count(
        f"checkout@{TWO}"
    )


def test_a_workflow_without_merge_group_is_warned_of(project):
    project.write({GATED: WORKFLOW.replace(", merge_group", "")})
    assert "note: in a merge queue" in export(project, "-o", "-")
    project.write({".github/workflows/other.yml": WORKFLOW})
    assert "warning: in a merge queue" in export(project, "-f", GATED, "-o", "-")
    assert "merge queue" not in export(project.write({GATED: WORKFLOW}), "-f", GATED, "-o", "-")


def test_jobs_that_need_tools_and_have_no_setup_are_warned_of(project):
    pipeline = """
        jobs:
          lint: {run: "cd src && LANG=C ruff check ."}
          tests: {uses: verify}
          types: {run: python -m mypy}
          web: {run: npm test}
          own: {steps: [{run: pip install ruff}, {run: ruff check .}]}
          boxed: {image: tools, run: ruff check .}
          plain: {run: echo ruff; make}
    """
    said = export(project.write({"lazyci.yaml": pipeline}), "-o", "-")
    assert "use: 'lint' (ruff), 'tests' (pytest), 'types' (mypy), 'web' (npm test)\n" in said
    assert "there is no action in ./setup" in export(project, "--setup", "./setup", "-o", "-")
    assert "fresh runner" not in export(project, "--setup", "o/tools@v1", "-o", "-")


def test_a_job_without_inputs_is_named_with_what_it_keeps_running(project):
    steps = "runs-on: x, steps: [{run: make}]"
    jobs = "".join(
        f"  {job}: {{needs: [{need}], {steps}}}\n" for job, need in zip("abc", ["", "a", "b"], strict=True)
    )
    project.write({GATED: f"on: pull_request\njobs:\n{jobs}"})
    assert "no job of ci.yml can be left out yet" in export(project, "-o", "-")
    said = export(project.write({"lazyci.yaml": f"import: {GATED}\njobs: {{b: {{inputs: [x]}}}}"}), "-o", "-")
    assert "'b' runs on every change, since it needs jobs without `inputs`: a" in said
    assert "'c' has no `inputs`, so it runs on every change, and with it b" in said
