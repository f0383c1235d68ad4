"""Real runs through the command."""

import os
import signal
import time
from pathlib import Path

import pytest

from tests.execution.docker.engine import leftovers


def log(ran, job):
    return Path(ran.json["jobs"][job]["log"]).read_text()


def said(ran, job):
    """What the job's commands printed."""
    return [line for line in log(ran, job).splitlines() if not line.startswith(("$ ", "lazyci: "))]


def test_scripts_share_a_shell_and_after_script_has_its_own(pipeline):
    ran = pipeline(
        """
        default:
          before_script: [export SET=before, cd sub]
          after_script: ['echo "after $CI_JOB_STATUS [$SET] ${PWD##*/}"', exit 9]
        good:
          script:
            - echo "$SET ${PWD##*/} $(cat file)"
            - |
              for n in 1 2; do
                echo $n
              done
        bad: {script: ["false | cat", echo never]}
        """,
        **{"sub/file": "uncommitted"},
    ).run()
    assert (ran.returncode, ran.states) == (1, {"good": "materialized", "bad": "failed"})
    assert said(ran, "good") == ["before sub uncommitted", "1", "2", "after success [] project"]
    assert said(ran, "bad") == ["after failed [] project"]


def test_variable_precedence_and_predefined_variables(pipeline):
    pipeline(
        """
        variables: {A: global, B: b, C: c, D: d, E: e, F: f, RAW: {value: $A, expand: false}}
        workflow: {rules: [{variables: {B: workflow, C: workflow}}]}
        first:
          stage: build
          script: [echo E=dotenv > e, echo F=dotenv >> e]
          artifacts: {reports: {dotenv: e}}
        job:
          variables: {C: job, D: job, E: job, LATE: "$E $$E"}
          parallel: {matrix: [{M: x}]}
          rules: [{variables: {D: rule}}]
          script:
            - echo "$A $B $C $D $E $F $RAW $LATE"
            - echo "$CI_JOB_NAME|$CI_JOB_STAGE|$M|$CI_NODE_INDEX/$CI_NODE_TOTAL"
            - echo "$CI_COMMIT_REF_SLUG|$CI_COMMIT_TITLE"
            - test "$CI_PROJECT_DIR" = "$PWD" -a "$CI_COMMIT_SHA" = "$(git rev-parse HEAD)"
        """
    ).project.commit("$(exit 1) $A")
    pipeline.project.git("switch", "-qc", "Topic/One")
    ran = pipeline.run("--var", "F=user")
    assert ran.returncode == 0, ran.output
    assert said(ran, "job: [x]") == [
        "global workflow job rule dotenv user $A dotenv $E",
        "job: [x]|test|x|1/1",
        "topic-one|$(exit 1) $A",
    ]


def test_artifacts_reach_the_jobs_that_take_them_and_never_the_work_tree(pipeline):
    pipeline(
        """
        .look: {script: ['echo $(find out -type f -o -type l 2>/dev/null | sort) $V']}
        make:
          stage: build
          script:
            - mkdir -p out/sub; touch out/sub/run out/skip.o stray; chmod +x out/sub/run
            - ln -s sub out/link; echo V=1 > e; rm kept
          artifacts: {paths: [$CI_PROJECT_DIR/out/], exclude: ["**/*.o"], reports: {dotenv: e}}
        staged: {extends: .look, before_script: [test -x out/sub/run -a -f kept -a ! -e stray]}
        needing: {extends: .look, needs: [make]}
        declining: {extends: .look, needs: [{job: make, artifacts: false}]}
        none: {extends: .look, dependencies: []}
        indirect: {extends: .look, stage: deploy, needs: [needing]}
        """,
        kept="",
    ).project.commit()
    ran = pipeline.run()
    assert ran.returncode == 0, ran.output
    seen = {job: said(ran, job) for job in ran.states if job != "make"}
    everything = ["out/link out/sub/run 1"]
    assert seen == {
        "staged": everything,
        "needing": everything,
        "declining": [""],
        "none": [""],
        "indirect": [""],
    }
    assert pipeline.project.git("status", "--porcelain") == ""
    assert pipeline.project.exists(".lazyci/artifacts/make/out/sub/run")


def test_a_failure_stops_later_stages_but_not_their_cleanup(pipeline):
    ran = pipeline(
        """
        broken:
          stage: build
          script: [echo evidence > log, exit 2]
          artifacts: {paths: [log], when: on_failure}
        sibling: {stage: build, script: sleep 0.3}
        unit: {script: "true"}
        unrelated: {script: "true", needs: [sibling]}
        rescue: {script: cat log, when: on_failure}
        cleanup: {stage: .post, script: "true", when: always}
        """
    ).run()
    assert ran.returncode == 1
    assert {job for job, state in ran.states.items() if state != "materialized"} == {"broken", "unit"}
    assert (ran.states["unit"], said(ran, "rescue")) == ("cancelled", ["evidence"])


@pytest.mark.parametrize(
    ("allowance", "code"), [("true", 0), ("{exit_codes: [3]}", 0), ("{exit_codes: 4}", 1)]
)
def test_allow_failure(pipeline, allowance, code):
    ran = pipeline(
        f"""
        flaky: {{stage: build, script: exit 3, allow_failure: {allowance}}}
        rescue: {{script: "true", when: on_failure}}
        later: {{stage: deploy, script: "true"}}
        """
    ).run()
    expected = ("materialized", "cancelled") if code else ("skipped", "materialized")
    assert (ran.returncode, ran.states["rescue"], ran.states["later"]) == (code, *expected)


def test_retries_start_afresh_and_timeouts_end_a_job(pipeline, tmp_path):
    ran = pipeline(
        """
        .count:
          script:
            - test ! -e mark; touch mark
            - echo >> $TRIES/$CI_JOB_NAME; test $(wc -l < $TRIES/$CI_JOB_NAME) = 3
        third: {extends: .count, retry: 2}
        other-cause: {extends: .count, retry: {max: 2, when: runner_system_failure}}
        by-code: {extends: .count, retry: {max: 1, exit_codes: 1}}
        deploy: {extends: .count, retry: 2, environment: production}
        slow: {script: sleep 60, timeout: 1 second}
        """
    ).run("*", "--approve", "deploy", env={"TRIES": str(tmp_path)})
    tries = {job: len((tmp_path / job).read_text()) for job in ran.states if job != "slow"}
    assert tries == {"third": 3, "other-cause": 1, "by-code": 2, "deploy": 1}
    assert (ran.states["third"], ran.json["jobs"]["slow"]["reason"]) == (
        "materialized",
        "'sleep 60': timed out",
    )


def test_a_manual_job_needs_approval_and_its_failure_counts(pipeline):
    pipeline(
        """
        deploy:
          script: [echo $CI_ENVIRONMENT_NAME, exit 1]
          when: manual
          environment: review/$CI_COMMIT_REF_NAME
        """
    )
    assert pipeline.run("deploy").returncode == 3
    ran = pipeline.run("deploy", "--approve", "deploy")
    assert (ran.returncode, said(ran, "deploy")) == (1, ["review/main"])


def test_a_cache_lasts_between_jobs_and_runs(pipeline):
    pipeline(
        """
        cache: {key: {files: [lock]}, paths: [deps/]}
        install: {stage: build, script: [mkdir -p deps, echo x >> deps/count]}
        use:
          script: [cat deps/count, rm -r deps/count]
          cache: {key: {files: [lock]}, paths: [deps/], policy: pull}
        """,
        lock="1",
    )
    assert [said(pipeline.run(), "use") for _ in range(2)] == [["x"], ["x", "x"]]
    pipeline.project.write({"lock": "2"})
    assert said(pipeline.run(), "use") == ["x"]


def test_untracked_artifacts_and_an_empty_workspace(pipeline):
    ran = pipeline(
        """
        make: {stage: build, script: touch new a.log, artifacts: {untracked: true, paths: [../outside]}}
        look: {script: echo $(ls -A), variables: {GIT_STRATEGY: none}}
        """,
        **{".gitignore": "*.log"},
    ).run()
    assert said(ran, "look") == ["a.log new"] and "outside the project" in log(ran, "make")


def test_a_malformed_dotenv_report_fails_its_job(pipeline):
    ran = pipeline("j: {script: echo oops > e, artifacts: {reports: {dotenv: e}}}").run()
    assert ran.returncode == 1 and "e:1" in ran.json["jobs"]["j"]["reason"]


def test_child_pipelines_get_variables_and_the_parents_artifacts(pipeline):
    ran = pipeline(
        """
        variables: {GLOBAL: g}
        make:
          stage: build
          script:
            - echo V=1 > e; echo made > file
            - "echo 'j: {script: [echo generated $GLOBAL]}' > made.yml"
          artifacts: {paths: [file, made.yml], reports: {dotenv: e}}
        static: {variables: {PASSED: v$V}, trigger: {include: child.yml}}
        dynamic: {trigger: {include: [{artifact: made.yml, job: make}], strategy: depend}}
        """,
        **{
            "child.yml": """
            j:
              variables: {PASSED: own}
              needs: [{pipeline: $PARENT_PIPELINE_ID, job: make}]
              script: echo $GLOBAL $PASSED $CI_PIPELINE_SOURCE $(cat file)
            """
        },
    ).run()
    assert ran.returncode == 0, ran.output
    assert (said(ran, "static/j"), said(ran, "dynamic/j")) == (["g v1 parent_pipeline made"], ["generated g"])


@pytest.mark.parametrize("include", ["child.yml", "[{artifact: child.yml, job: make}]"])
def test_a_childs_failure_stops_what_depends_on_it(pipeline, include):
    ran = pipeline(
        f"""
        make: {{stage: build, script: "true", artifacts: {{paths: [child.yml]}}}}
        child: {{trigger: {{include: {include}, strategy: depend}}}}
        last: {{stage: deploy, script: "true"}}
        """,
        **{"child.yml": "j: {script: exit 1}"},
    ).run("last")
    assert (ran.returncode, ran.states["child/j"], ran.states["last"]) == (1, "failed", "cancelled")


def test_nothing_runs_in_a_child_that_was_never_started(pipeline):
    parent = "broken: {stage: build, script: exit 1}\nchild: {trigger: {include: c.yml}}"
    ran = pipeline(parent, **{"c.yml": "tidy: {script: 'true', when: always}"}).run("child/tidy")
    assert (ran.returncode, ran.states["child/tidy"]) == (1, "skipped")


def test_a_child_pipeline_may_not_be_empty(pipeline):
    ran = pipeline("child: {trigger: {include: c.yml}}", **{"c.yml": "j: {script: x, only: [tags]}"}).run()
    assert ran.returncode == 1 and "would be empty" in ran.json["jobs"]["child"]["reason"]


@pytest.mark.parametrize(
    "job",
    [
        "{trigger: other/project}",
        "{script: 'true', tags: [saas-windows-medium-amd64]}",
        "{script: 'true', needs: [{project: a/b, job: c, ref: main, artifacts: true}]}",
        "{script: 'true', release: {tag_name: v1, description: x}}",
    ],
)
def test_what_only_gitlab_can_do_is_never_a_pass(pipeline, job):
    ran = pipeline(f"j: {job}").run("j", "--approve", "j")
    assert (ran.returncode, ran.states) == (3, {"j": "blocked"})


def test_an_interrupt_runs_after_script(pipeline, tmp_path):
    pipeline("j: {script: [touch $OUT/began, sleep 60], after_script: [echo $CI_JOB_STATUS > $OUT/status]}")
    with pipeline.project.start("run", env={"OUT": str(tmp_path)}) as process:
        while not (tmp_path / "began").exists() and process.poll() is None:
            time.sleep(0.02)
        os.kill(process.pid, signal.SIGTERM)
        process.communicate()
    assert (process.returncode, (tmp_path / "status").read_text()) == (130, "canceled\n")


def test_without_an_engine_an_image_needs_host(pipeline, tmp_path):
    no_engine = {"DOCKER_HOST": f"unix://{tmp_path}/absent.sock"}
    ran = pipeline("j: {image: some:image, script: 'true'}").run(env=no_engine)
    assert ran.returncode == 3 and "--host" in ran.json["jobs"]["j"]["reason"]
    assert pipeline.run("--host", env=no_engine).returncode == 0


def test_jobs_run_in_their_images_beside_their_services(pipeline, docker, bash_image, busybox_image):
    pipeline(
        f"""
        variables: {{IMAGE: "{bash_image}", WORD: served}}
        make:
          stage: build
          image: $IMAGE
          script: ['[[ -z "$ON_HOST" ]]', git log --format=%s > subject]
          artifacts: {{paths: [subject]}}
        use:
          image: {{name: "{busybox_image}", entrypoint: [""]}}
          services:
            - name: {busybox_image}
              alias: web
              command: [sh, -c, "echo $WORD > /tmp/index.html; httpd -f -h /tmp"]
          script: [cat subject, "until wget -qO- web 2>/dev/null; do sleep 0.1; done"]
          timeout: 1m
        """
    ).project.commit("first")
    ran = pipeline.run(env={"ON_HOST": "1"})
    assert ran.returncode == 0, ran.output
    assert said(ran, "use") == ["first", "served"]
    assert leftovers(docker, pipeline.project.root) == []


def test_an_overlays_inputs_make_a_job_reusable(pipeline):
    overlay = "import: .gitlab-ci.yml\njobs: {'*': {inputs: [source]}}"
    jobs = "lint: {script: 'true'}\nmake: {script: touch out, artifacts: {paths: [out]}}"
    pipeline(jobs, **{"lazyci.yaml": overlay, "source": ""}).run()
    pipeline.project.commit()
    assert pipeline.run().states == {"lint": "reused", "make": "materialized"}
    assert pipeline.run("--var", "STRICT=1").states["lint"] == "materialized"
