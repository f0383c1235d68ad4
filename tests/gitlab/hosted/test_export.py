"""Exports are checked against GitLab's schema, and then run as the pipelines that they are."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from lazyci.gitlab.hosted.writer import PLACEHOLDER, child_pipeline
from lazyci.yamlfile import parse_documents

IMPORTED = """
    stages: [build, test, deploy]
    variables: {GLOBAL: g, RAW: {value: $GLOBAL, expand: false}}
    default: {before_script: [echo before], tags: [linux]}
    .make: {stage: build, script: [echo $OS > made-$OS], artifacts: {paths: [made-*]}}
    build: {extends: .make, parallel: {matrix: [{OS: [linux, mac]}]}}
    lint: {stage: build, script: "true"}
    unit:
      needs: [{job: build, parallel: {matrix: [{OS: mac}]}}, {job: gone, optional: true}]
      rules: [{if: $CI_PIPELINE_SOURCE == "push", variables: {RULE: "on"}}]
      script: [!reference [default, before_script], echo $(cat made-*) $GLOBAL $RAW $RULE $GIVEN]
    shard: {script: echo $CI_NODE_INDEX/$CI_NODE_TOTAL, parallel: 2, inherit: {variables: false}}
    gone: {script: x, only: [tags]}
    child: {trigger: {include: inner.yml}, needs: []}
    deploy: {stage: deploy, script: "true", environment: production, needs: [unit]}
"""
# `image` is a keyword on GitLab, so that job must get another name.
NATIVE = """
    jobs:
      detect:
        run: echo "docs=$(cat wanted)" >> "$LAZYCI_OUTPUT"
        outputs: [docs]
      image:
        outputs: {file: {path: out/file}, extra: }
        steps:
          - run: mkdir out; echo made > out/file; test ! -e broken
          - run: exit 1
            for: [extra]
      middle: {needs: [image.file], run: "true"}
      docs:
        needs: [middle]
        if: needs.detect.outputs.docs == 'true'
        run: echo "saw $(cat out/file)"
      after-docs: {needs: [docs], run: echo published}
      rescue: {needs: [middle], if: failure(), run: echo rescued}
      flaky: {run: exit 7, continue-on-error: true}
      last: {needs: [flaky], run: echo went on}
      unrelated: {run: exit 1}
      publish: {irreversible: true, barrier: {approve: true}, run: "true"}
"""


def export(project, *words):
    """The jobs of the export, which is left in child.yml."""
    ran = project.lazyci("export", "gitlab", *words, "-o", "child.yml")
    assert ran.returncode == 0, ran.output
    document = yaml.safe_load(project.read("child.yml"))
    return {name: job for name, job in document.items() if name not in ("workflow", "stages", "variables")}


def assert_valid(*paths):
    pytest.importorskip("check_jsonschema")
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.gitlab-ci", *paths]
    checked = subprocess.run(command, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def run_export(pipeline):
    ran = pipeline.run("-f", "child.yml", "--event", "parent_pipeline")
    jobs = ran.json["jobs"]
    return ran, {name: Path(job["log"]).read_text() for name, job in jobs.items() if "log" in job}


@pytest.fixture
def imported(pipeline):
    return pipeline(IMPORTED, **{"inner.yml": "inner: {script: 'true'}"}).project


def test_only_the_demanded_jobs_and_cells_are_exported(pipeline, imported):
    assert list(export(imported, "unit", "--var", "GIVEN=$x")) == ["build: [mac]", "unit"]
    ran, logs = run_export(pipeline)
    assert ran.returncode == 0
    assert logs["unit"].splitlines()[-1] == "mac g $GLOBAL on $x"


def test_stage_order_is_kept_or_turned_into_needs(imported):
    jobs = export(imported, "shard 2/2")
    assert list(jobs) == ["build: [linux]", "build: [mac]", "lint", "shard 2/2"]
    assert jobs["shard 2/2"]["variables"] == {"CI_NODE_INDEX": "2", "CI_NODE_TOTAL": "2"}
    jobs = export(imported, "shard 2/2", "--ignore-stage-order")
    assert "lint" not in jobs and jobs["shard 2/2"]["needs"] == ["build: [linux]", "build: [mac]"]


def test_a_job_without_approval_is_exported_as_manual(imported):
    deploy = export(imported, "deploy")["deploy"]
    assert (deploy["when"], deploy["allow_failure"]) == ("manual", False)
    assert "when" not in export(imported, "deploy", "--approve", "deploy")["deploy"]


def test_a_wanted_child_pipeline_reports_its_result(imported):
    assert export(imported, "child")["child"]["trigger"] == {"include": "inner.yml", "strategy": "depend"}


def test_an_export_is_never_empty(pipeline, imported):
    assert list(export(imported, "gone")) == [PLACEHOLDER]
    assert run_export(pipeline)[0].states == {PLACEHOLDER: "materialized"}


def test_exports_pass_gitlabs_schema(imported):
    imported.write({"native.yaml": NATIVE})
    requests = [
        ["*"],
        ["gone"],
        ["*", "--ignore-stage-order"],
        ["*,detect|last", "-f", "native.yaml", "--job-image=python:3", "--install=./wheel"],
    ]
    for number, words in enumerate(requests):
        export(imported, *words)
        (imported.root / "child.yml").rename(imported.root / f"{number}.yml")
    assert_valid(*(imported.root / f"{number}.yml" for number in range(len(requests))))


def test_text_stays_text():
    texts = ["on", "yEs", "1,000", "3.10", "1e3", ":name", "~", "", "a: b # c", " x\n\ty \n", "ü\x85", "<<"]
    written = child_pipeline({"j": {"script": texts}}, ["test"], {})
    assert parse_documents(written, "f", gitlab=True)[0]["j"]["script"] == texts


@pytest.mark.parametrize("wanted", ["true", "false"])
def test_a_lazyci_yaml_keeps_its_guards_files_and_projection(pipeline, wanted):
    project = pipeline.project.write({"lazyci.yaml": NATIVE, "wanted": wanted})
    assert set(export(project, "after-docs")) == {"detect", "job image", "middle", "docs", "after-docs"}
    ran, logs = run_export(pipeline)
    assert ran.returncode == 0, ran.output
    assert ("saw made" in logs["docs"], "published" in logs["after-docs"]) == (wanted == "true",) * 2


def test_failures_keep_their_meaning(pipeline):
    project = pipeline.project.write({"lazyci.yaml": NATIVE, "broken": ""})
    export(project, "rescue,last")
    ran, logs = run_export(pipeline)
    assert (ran.returncode, ran.states["job image"], ran.states["middle"]) == (1, "failed", "cancelled")
    assert "rescued" in logs["rescue"] and "went on" in logs["last"]


def test_a_job_whose_needs_left_no_record_is_no_pass(project):
    job = export(project.write({"lazyci.yaml": NATIVE}), "last")["last"]
    env = {**yaml.safe_load(project.read("child.yml"))["variables"], **job["variables"]}
    ran = project.lazyci("hosted", "gitlab", env=env)
    assert ran.returncode != 0 and "went on" not in ran.output


@pytest.mark.parametrize(
    ("goal", "code", "tried"),
    [("unrelated|last", 0, True), ("detect|last", 0, False), ("unrelated|image", 1, False)],
)
def test_a_gate_judges_a_pool(pipeline, goal, code, tried):
    export(pipeline.project.write({"lazyci.yaml": NATIVE, "wanted": ""}), goal)
    ran, logs = run_export(pipeline)
    assert (ran.returncode, "went on" in logs.get("last", "")) == (code, tried), logs
    assert ("is met" in logs["lazyci gate"]) == (code == 0)


def test_a_pool_of_gitlab_jobs_is_refused(imported):
    ran = imported.lazyci("export", "gitlab", "unit|lint")
    assert ran.returncode == 2 and "'any'" in ran.stderr


def test_an_overlays_marks_hold_in_runs_and_exports(pipeline):
    pipeline("test: {script: [echo tested, echo measured]}\nuse: {script: x, needs: [test]}").project.write(
        {
            "lazyci.yaml": """
            import: .gitlab-ci.yml
            jobs:
              test: {outputs: [verdict, coverage], steps: {echo measured: {for: [coverage]}}}
            """
        }
    )
    assert export(pipeline.project, "verdict")["test"]["script"] == ["echo tested"]
    logs = [
        Path(pipeline.run(goal).json["jobs"]["test"]["log"]).read_text() for goal in ("verdict", "coverage")
    ]
    assert ["measured" in log for log in logs] == [False, True]


@pytest.mark.parametrize(("source", "expected"), [("push", {"docs"}), ("schedule", {"docs", "test"})])
def test_the_base_auto_follows_the_event(project, source, expected):
    pipeline = "jobs: {test: {inputs: [src/**], run: x}, docs: {inputs: [docs/**], run: x}}"
    before = project.write({"lazyci.yaml": pipeline, "src/a": "1", "docs/a": "1"}).commit()
    project.write({"docs/a": "2"}).commit()
    env = {"GITLAB_CI": "true", "CI_PIPELINE_SOURCE": source, "CI_COMMIT_BEFORE_SHA": before}
    env |= {"CI_COMMIT_BRANCH": "main", "CI_DEFAULT_BRANCH": "main"}
    ran = project.lazyci("export", "gitlab", "--base", "auto", env=env)
    assert yaml.safe_load(ran.stdout).keys() - {"workflow", "stages", "variables"} == expected, ran.output
