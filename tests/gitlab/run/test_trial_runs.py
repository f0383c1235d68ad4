"""A GitLab job on a laptop: its checkout, its home and tools, and what a plain run leaves out."""

import sys
from pathlib import Path

from tests.support import Project

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


def printed(ran, job):
    lines = Path(ran.json["jobs"][job]["log"]).read_text().splitlines()
    return [line for line in lines if not line.startswith(("$ ", "lazyci: "))]


def test_the_checkout_and_the_variables_hold_the_uncommitted_work(pipeline):
    pipeline(
        """
        review:
          rules: [{if: $CI_MERGE_REQUEST_IID}]
          variables: {GIT_DEPTH: 1}
          script:
            - test $(git rev-parse HEAD) = $CI_COMMIT_SHA
            - echo [$(git status --porcelain)] [$(git branch --show-current)] $(git rev-list --count HEAD)
            - git fetch -q --unshallow origin $CI_MERGE_REQUEST_TARGET_BRANCH_NAME
            - git diff --name-only origin/$CI_MERGE_REQUEST_TARGET_BRANCH_NAME
            - git diff --name-only $CI_MERGE_REQUEST_DIFF_BASE_SHA $CI_COMMIT_SHA
        """
    ).project.commit()
    pipeline.project.git("branch", "stable")
    pipeline.project.write({"new": ""})
    assert printed(pipeline.run("review", "--base", "stable"), "review") == ["[] [] 1", "new", "new"]


def test_a_job_on_the_host_gets_its_own_home_and_the_python_of_its_image(pipeline, tmp_path):
    home = Project(tmp_path / "home").write({".npmrc": "own"})
    ran = pipeline(
        f"""
        unit:
          image: python:{PYTHON}-slim
          variables: {{CI_PROJECT_NAME: $CI_PROJECT_NAME-api}}
          script:
            - echo job > ~/.npmrc; echo $CI_PROJECT_NAME
            - python -c 'import sys; print("/tools/python-{PYTHON}." in sys.prefix)'
        old: {{image: 'python:3.1', script: ['true']}}
        """
    ).run("--host", env={"HOME": str(home.root)})
    assert (printed(ran, "unit"), home.read(".npmrc")) == (["project-api", "True"], "own")
    assert "Note: the version of the image python:3.1 is not installed" in ran.stderr


def test_a_plain_run_keeps_what_gitlab_runs_unattended_and_publishes_nothing(pipeline):
    ran = pipeline(
        """
        build: {stage: build, when: manual, script: ['true']}
        scan: {needs: [build], script: ['true']}
        smoke: {environment: {name: staging, action: verify}, script: ['true']}
        upload: {stage: deploy, variables: {TOOL: twine}, script: [$TOOL upload dist/*]}
        """
    ).run()
    assert (ran.returncode, [job for job, state in ran.states.items() if state == "materialized"]) == (
        0,
        ["smoke"],
    )


def test_one_job_runs_alone_and_its_failure_names_the_command(pipeline):
    ran = pipeline(
        """
        compile: {stage: build, script: [exit 9], artifacts: {paths: [out]}}
        unit:
          variables: {SUITE: fast}
          script: [exit 8, printf partial, false $SUITE, 'true']
        """
    ).run("unit", "--alone", "--skip-step", "exit *")
    assert ran.states == {"compile": "never-demanded", "unit": "failed"}
    assert ran.json["jobs"]["unit"]["reason"] == "'false fast': exit code 1"


def test_artifacts_keep_empty_folders_and_work_in_the_next_job(pipeline):
    ran = pipeline(
        """
        make:
          stage: build
          script: [mkdir -p out-1/logs, 'echo "ls $PWD/out-1" > out-1/tool']
          artifacts: {paths: [out-*]}
        use: {script: [sh out-1/tool]}
        """
    ).run("use")
    assert printed(ran, "use") == ["logs", "tool"]
