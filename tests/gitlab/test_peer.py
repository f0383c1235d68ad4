"""The same pipelines under gitlab-ci-local, an independent implementation."""

import json
import shutil
import subprocess

import pytest

from tests.support import clean_environment

pytestmark = pytest.mark.skipif(
    not (shutil.which("gitlab-ci-local") and shutil.which("rsync")),
    reason="needs gitlab-ci-local and rsync on PATH",
)

LISTED = {
    ".gitlab-ci.yml": """
        stages: [build, test, deploy]
        include:
          - {local: ci/service.yml, inputs: {name: api}}
          - {local: ci/service.yml, inputs: {name: web, stage: deploy}}
          - {local: ci/never.yml, rules: [{if: $NO}]}
          - ci/extra/*.yml
        variables: {KIND: full, PATTERN: /^fu/, NESTED: $KIND}
        .on-main: {rules: [{if: $CI_COMMIT_BRANCH == "main"}]}
        .job: &job {script: [x]}
        main: {<<: *job, extends: .on-main}
        joined: {<<: *job, rules: [{if: $MODE == "skip", when: never}, !reference [.on-main, rules]]}
        by-pattern: {<<: *job, rules: [{if: $KIND =~ $PATTERN && ($NO || $MODE != "skip"), when: manual}]}
        nested: {<<: *job, rules: [{if: $NESTED == "full", allow_failure: true}]}
        null-test: {<<: *job, rules: [{if: $MODE == null, when: always}]}
        found: {<<: *job, rules: [{exists: ["ci/**/*.yml"]}]}
        lost: {<<: *job, rules: [{exists: [Dockerfile]}]}
        tagged: {<<: *job, rules: [{if: $CI_COMMIT_TAG}]}
        rescue: {<<: *job, stage: .post, when: on_failure}
        shards: {<<: *job, parallel: 3}
        cells:
          <<: *job
          parallel: {matrix: [{OS: [linux, mac], V: [1, 2]}, {OS: bsd}]}
          rules: [{if: $OS != "mac"}]
    """,
    "ci/service.yml": """
        spec: {inputs: {name: , stage: {default: build}}}
        ---
        "check $[[ inputs.name ]]": {stage: "$[[ inputs.stage ]]", script: [x]}
    """,
    "ci/never.yml": "never: {script: [x]}",
    "ci/extra/a.yml": "extra: {script: [x], allow_failure: true}",
}
RUN = """
    stages: [build, test, deploy]
    variables: {A: global, B: $A-b}
    default:
      before_script: [export C=before]
      after_script: ['echo "$CI_JOB_STATUS" >> $OUT/$CI_JOB_NAME_SLUG']
    .say: {script: ['echo "$A $B $C $D $CI_JOB_STAGE" $(ls out 2>/dev/null) >> $OUT/$CI_JOB_NAME_SLUG']}
    make:
      stage: build
      script: [mkdir out, touch out/a out/b.tmp, echo D=dotenv > vars]
      after_script: []  # with one, the peer does not find the job's artifacts
      artifacts: {paths: [out], exclude: [out/*.tmp], reports: {dotenv: vars}}
    staged: {extends: .say, variables: {A: job}}
    needing: {extends: .say, needs: [make], variables: {D: job}}
    declining: {extends: .say, dependencies: []}
    flaky: {script: [exit 3], allow_failure: {exit_codes: 3}}
    broken: {script: ["test -z $BREAK"]}
    manual: {extends: .say, when: manual}
    later: {extends: .say, stage: deploy}
    rescue: {extends: .say, stage: deploy, when: on_failure}
    cleanup: {extends: .say, stage: deploy, when: always}
"""


def peer(project, *words):
    command = ["gitlab-ci-local", "--json-schema-validation=false", *words]
    env = clean_environment(HOME=str(project.root.parent))
    return subprocess.run(command, cwd=project.root, env=env, capture_output=True, text=True, timeout=300)


def spelled_alike(name):
    """The peer writes `job: [a,b]` and `job: [1/3]` where GitLab writes `job: [a, b]` and `job 1/3`."""
    return "".join(character for character in name if character not in " :[]")


@pytest.mark.parametrize("variables", [{}, {"MODE": "skip", "KIND": "quick"}])
def test_job_lists_agree(pipeline, variables):
    pipeline.project.write(LISTED).commit()
    listed = peer(pipeline.project, "--list-json", *(f"--variable={n}={v}" for n, v in variables.items()))
    assert listed.returncode == 0, listed.stderr
    theirs = {
        spelled_alike(job["name"]): (job["stage"], job["when"], job["allow_failure"])
        for job in json.loads(listed.stdout)
        if job["when"] != "never"
    }
    jobs = pipeline.jobs(variables=variables)
    assert {spelled_alike(name): (job.stage, job.when, job.may_fail) for name, job in jobs.items()} == theirs


@pytest.mark.parametrize("broken", ["", "yes"])
def test_results_agree(pipeline, tmp_path, broken):
    pipeline(RUN).project.commit()
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    ours.mkdir(), theirs.mkdir()
    our_run = pipeline.run(f"--var=OUT={ours}", f"--var=BREAK={broken}")
    options = ["--shell-isolation", "--artifacts-to-source=false"]
    their_run = peer(pipeline.project, *options, f"--variable=OUT={theirs}", f"--variable=BREAK={broken}")
    assert our_run.returncode == their_run.returncode == bool(broken), their_run.stdout + their_run.stderr
    assert {f.name: f.read_text() for f in ours.iterdir()} == {
        f.name: f.read_text() for f in theirs.iterdir()
    }
