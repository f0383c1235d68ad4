"""An exported lazyci.yaml from end to end."""

from pathlib import Path

import pytest

PIPELINE = """
    goals:
      default: [docs, test, package]
      slow: [bench]
    jobs:
      docs:
        inputs: ["docs/**"]
        run: echo docs >> "$TRACE"
      test:
        inputs: ["src/**"]
        matrix: {python: ["3.10", "3.12"]}
        run: echo test-${{ matrix.python }} >> "$TRACE"; ! grep -q broken-${{ matrix.python }} src/app.py
      package:
        inputs: ["src/**"]
        after: [test]
        run: echo package >> "$TRACE"
      bench:
        run: echo bench >> "$TRACE"
"""


def export(act, pipeline, *words):
    act.project.write({"lazyci.yaml": pipeline, "docs/index.md": "a", "src/app.py": "a"})
    ran = act.project.lazyci("export", "github", *words)
    assert ran.returncode == 0, ran.output


def test_a_docs_only_change_starts_no_runner_for_the_rest(act):
    export(act, PIPELINE)
    run = act.pull_request({"docs/index.md": "b"})
    assert (run.green, run.ran, act.traced()) == (True, {"docs"}, ["docs"]), run.log
    assert "1 of 5 jobs demanded" in run.summaries


def test_a_code_change_runs_its_jobs_in_order_and_a_label_adds_a_goal(act):
    export(act, PIPELINE)
    run = act.pull_request({"src/app.py": "b"}, labels=["bug", "lazyci:slow"])
    assert (run.green, run.ran) == (True, {"test", "package", "bench"}), run.log
    traced = [word for word in act.traced() if word != "bench"]
    assert (sorted(traced[:2]), traced[2:]) == (["test-3.10", "test-3.12"], ["package"])


def test_a_failing_cell_makes_the_gate_red_and_holds_its_dependant_back(act):
    export(act, PIPELINE)
    run = act.pull_request({"src/app.py": "broken-3.10"})
    assert not run.green
    assert "package" not in act.traced()
    assert "a cell of test failed" in run.log


def test_a_failed_plan_makes_the_gate_red(act):
    export(act, PIPELINE)
    run = act.pull_request({"lazyci.yaml": "jobs: ["})
    assert (run.green, run.ran) == (False, set()), run.log
    assert "the plan job failed" in run.log


def test_a_job_that_was_added_but_not_exported_makes_the_gate_red(act):
    export(act, PIPELINE)
    run = act.pull_request({"lazyci.yaml": PIPELINE + "      audit: {run: 'false'}\n"})
    assert not run.green
    assert "has changed since the workflow was exported" in run.log


def test_nothing_demanded_is_green_and_no_empty_matrix(act):
    export(act, PIPELINE)
    run = act.pull_request({"README.md": "b"})
    assert (run.green, run.ran) == (True, set()), run.log


def test_one_cell_gets_one_runner(act):
    export(act, PIPELINE)
    run = act.dispatch("test[python=3.10]")
    assert (run.green, run.results["test"], act.traced()) == (True, ["success"], ["test-3.10"]), run.log


def test_values_files_and_projection_cross_runners(act):
    export(
        act,
        r"""
        jobs:
          build:
            outputs:
              label:
              tool: {path: dist}
              symbols: {path: symbols.txt}
            steps:
              - run: |
                  mkdir dist; printf '#!/bin/sh\necho tool-ran\n' > dist/tool; chmod +x dist/tool
                  ln -s tool dist/link
                  printf 'label<<E\n$(echo${IFS}code)"x\nE\n' >> "$LAZYCI_OUTPUT"
              - run: echo symbols | tee symbols.txt >> "$TRACE"
                for: [symbols]
          use:
            needs: [build.tool]
            env: {KEY: "${{ secrets.DEPLOY_KEY }}"}
            run: dist/link >> "$TRACE"
              && echo "${{ needs.build.outputs.label }}" "$KEY" ${{ vars.ZONE }} >> "$TRACE"
        """,
    )
    run = act.dispatch("use", words=["--secret", "DEPLOY_KEY=hush-hush", "--var", "ZONE=north"])
    assert run.green, run.log
    assert act.traced() == ["tool-ran", '$(echo${IFS}code)"x', "hush-hush", "north"]


@pytest.mark.parametrize(("answer", "expected"), [("no", []), ("yes", ["build", "deploy"])])
def test_a_false_guard_spares_the_runners_of_its_job_and_its_cone(act, answer, expected):
    export(
        act,
        f"""
        jobs:
          detect: {{outputs: [go], run: 'echo go={answer} >> "$LAZYCI_OUTPUT"'}}
          build: {{run: 'echo build >> "$TRACE"'}}
          deploy:
            after: [build]
            if: needs.detect.outputs.go == 'yes'
            run: echo deploy >> "$TRACE"
        """,
    )
    run = act.dispatch("deploy")
    assert (run.green, run.ran, act.traced()) == (True, {"detect", *expected}, expected), run.log


def test_a_pool_tries_its_candidates_in_turn_until_one_succeeds(act):
    export(
        act,
        """
        goals: {fix: {any: [a, b, c]}}
        jobs:
          a: {run: 'echo a >> "$TRACE"; false'}
          b: {run: 'echo b >> "$TRACE"'}
          c: {run: 'echo c >> "$TRACE"'}
        """,
    )
    run = act.dispatch("fix")
    assert (run.green, run.ran, act.traced()) == (True, {"a", "b"}, ["a", "b"]), run.log


def test_a_job_that_runs_after_a_failure_does_not_make_the_gate_green(act):
    export(
        act,
        """
        jobs:
          test: {run: 'false'}
          report: {after: [test], if: always(), run: 'echo ${{ needs.test.result }} >> "$TRACE"'}
        """,
    )
    run = act.dispatch("report")
    assert (run.green, act.traced()) == (False, ["failure"]), run.log


def test_an_irreversible_job_runs_only_once_a_reviewer_has_approved(act, github):
    export(
        act,
        """jobs: {publish: {irreversible: true, barrier: {approve: true}, run: 'echo out >> "$TRACE"'}}""",
    )
    assert "environment: publish" in act.project.read(".github/workflows/lazyci.yml")
    github.approve("staging")
    run = act.dispatch("publish")
    assert (run.green, act.traced()) == (False, []), run.log
    assert "required reviewers" in run.log
    github.approve("publish")
    run = act.dispatch("publish")
    assert (run.green, act.traced()) == (True, ["out"]), run.log


def test_verify_shards_are_a_matrix_that_runs_each_test_once(act):
    test = "import os\ndef test_it():\n    print(__name__, file=open(os.environ['TRACE'], 'a'))\n"
    act.project.write({f"test_{name}.py": test for name in "abcdef"})
    export(
        act,
        """
        jobs:
          tests:
            uses: verify
            matrix: {shard: [1, 2]}
            with: {shard: "${{ matrix.shard }}/2"}
        """,
    )
    run = act.dispatch("tests.verdict")
    assert (run.green, run.results["tests"]) == (True, ["success"] * 2), run.log
    assert sorted(act.traced()) == [f"test_{name}" for name in "abcdef"]


def test_a_workflow_that_the_first_release_exported_still_works(act):
    old = Path(__file__).parent / "exported-by-0.1.0"
    files = {"lazyci.yaml": "pipeline.yaml", ".github/workflows/lazyci.yml": "workflow.yml"}
    act.project.write({"src/app.py": "a", **{name: (old / file).read_text() for name, file in files.items()}})
    run = act.pull_request({"src/app.py": "b"}, words=["--var", "ZONE=north"])
    assert (run.green, sorted(act.traced())) == (True, ["test", "test", "v1north"]), run.log
