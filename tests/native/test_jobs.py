import json

import pytest

import lazyci
from lazyci.native import compiled
from tests.native.support import load, log, run, states

PROJECTED = """
jobs:
  symbols: {run: 'true'}
  test:
    outputs:
      verdict:
      coverage: {path: coverage.xml, needs: [symbols]}
    steps:
      - run: printf '<%s>' "$LAZYCI_WANT" ${{ want.coverage && '--cov --xml' || '' }}
      - {run: touch coverage.xml, for: [coverage]}
  dashboard: {run: 'cat ${{ needs.test.outputs.coverage }}'}
"""


def test_only_the_demanded_part_runs(tmp_path):
    ledger = run(tmp_path, PROJECTED, "verdict")
    assert states(ledger) == {
        "symbols": "never-demanded",
        "test": "materialized",
        "dashboard": "never-demanded",
    }
    assert log(ledger, "test").endswith("<verdict>\n")
    assert not (tmp_path / "coverage.xml").exists()


def test_what_a_step_reads_becomes_an_edge_to_that_output(tmp_path):
    ledger = run(tmp_path, PROJECTED, "dashboard")
    assert set(states(ledger).values()) == {"materialized"}
    assert "<coverage><--cov><--xml>" in log(ledger, "test")


def test_a_demanded_file_that_was_not_made_fails_the_job(tmp_path):
    ledger = run(tmp_path, "jobs: {a: {run: 'true', outputs: {report: {path: 'out/*.xml'}}}}")
    assert (ledger.exit_code, ledger.jobs["a"].reason) == (
        1,
        "its output 'report' was not made: nothing matches out/*.xml",
    )


def test_values_of_one_line_and_of_many(tmp_path):
    text = """
    jobs:
      a:
        outputs: [one, many, none]
        run: printf 'one=x=y\\nmany<<END\\nfirst\\n\\nlast\\nEND\\n' >> "$LAZYCI_OUTPUT"
      broken: {run: 'echo "v<<END" >> "$LAZYCI_OUTPUT"'}
    """
    ledger = run(tmp_path, text, keep_going=True)
    assert ledger.jobs["a"].values == {"one": "x=y", "many": "first\n\nlast", "none": ""}
    assert "no line 'END' closes it" in ledger.jobs["broken"].reason


@pytest.mark.parametrize(
    ("first", "ran"), [("true", {"always", "plain", "success"}), ("false", {"always", "failure"})]
)
def test_status_functions(tmp_path, first, ran):
    dependants = {
        name: {"needs": "first", "if": f"{name}()", "run": f"echo {name}"}
        for name in ("always", "failure", "success")
    }
    jobs = {"first": {"run": first}, "plain": {"needs": "first", "run": "echo"}, **dependants}
    ledger = run(tmp_path, json.dumps({"jobs": jobs}))
    assert set(ledger.payments) == {"first", *ran}
    assert ledger.satisfied == (first == "true")


def test_a_skip_spreads_unless_a_status_function_answers_for_it(tmp_path):
    text = """
    jobs:
      first: {run: 'true', if: false}
      second: {run: echo 2, needs: first}
      third: {run: echo 3, needs: second, if: "always() && needs.second.result == 'skipped'"}
    """
    assert states(run(tmp_path, text)) == {"first": "skipped", "second": "skipped", "third": "materialized"}


def test_a_guard_that_cannot_be_evaluated_fails_its_job(tmp_path):
    ledger = run(tmp_path, "jobs: {a: {run: 'true', if: \"fromJSON('{')\"}}")
    assert (ledger.jobs["a"].state, ledger.exit_code) == ("failed", 1)


def test_the_event_and_variables_reach_guards(tmp_path):
    text = """
    jobs:
      pr: {run: echo 1, if: "github.event_name == 'pull_request' && vars.MODE == 'full'"}
      push: {run: echo 2, if: "github.event_name == 'push'"}
    """
    ledger = run(tmp_path, text, load_options={"event": "pull_request", "variables": {"MODE": "full"}})
    assert states(ledger) == {"pr": "materialized", "push": "skipped"}


def test_each_cell_has_its_own_result_and_needs_its_own_cell(tmp_path):
    text = """
    jobs:
      build: {matrix: {py: [3.10, 3.12]}, run: 'test ${{ matrix.py }} = 3.10'}
      test: {matrix: {py: [3.10, 3.12]}, needs: ['build[py=${{ matrix.py }}]'], run: 'echo ${{ matrix.py }}'}
    """
    assert states(run(tmp_path, text, keep_going=True)) == {
        "build[py=3.10]": "materialized",
        "build[py=3.12]": "failed",
        "test[py=3.10]": "materialized",
        "test[py=3.12]": "cancelled",
    }


@pytest.mark.parametrize(("condition", "state"), [("matrix.n == 1", "materialized"), ("false", "skipped")])
def test_a_matrix_counts_as_skipped_only_if_every_cell_was(tmp_path, condition, state):
    text = (
        f"jobs: {{m: {{matrix: {{n: [1, 2]}}, if: {condition}, run: 'true'}}, next: {{needs: m, run: echo}}}}"
    )
    assert run(tmp_path, text).jobs["next"].state == state


def test_env_directory_and_shell(tmp_path):
    (tmp_path / "sub").mkdir()
    text = """
    env: {A: top, B: top}
    jobs:
      a:
        env: {B: job, C: '${{ env.A }}-job'}
        working-directory: sub
        steps:
          - {run: 'echo "$A $B $C $D ${PWD##*/}"', env: {D: 3.10}}
          - {run: 'print(6 * 7)', shell: python}
          - {run: 'echo custom', shell: 'sh -u {0}'}
    """
    lines = log(run(tmp_path, text), "a").splitlines()
    assert lines[1::2] == ["top job top-job 3.10 sub", "42", "custom"]


def test_a_failure_in_a_pipe_or_an_early_line_fails_the_step(tmp_path):
    ledger = run(tmp_path, "jobs: {a: {run: 'false | cat'}, b: {run: 'false; true'}}", keep_going=True)
    assert states(ledger) == {"a": "failed", "b": "failed"}


def test_steps_after_a_failure(tmp_path):
    text = """
    jobs:
      a:
        steps:
          - {run: exit 3, id: allowed, continue-on-error: true}
          - {run: touch second; exit 4, if: steps.allowed.outcome == 'failure'}
          - {run: touch third}
          - {run: touch fourth, if: always()}
    """
    ledger = run(tmp_path, text)
    assert "step 2" in ledger.jobs["a"].reason and "exit code 4" in ledger.jobs["a"].reason
    assert [(tmp_path / name).exists() for name in ("second", "third", "fourth")] == [True, False, True]


def test_retries_and_continue_on_error(tmp_path):
    text = """
    jobs:
      flaky: {run: 'echo >> count; test $(wc -l < count) = 3', retries: 5}
      allowed: {run: 'false', continue-on-error: true}
      next: {run: 'true', needs: [flaky, allowed]}
    """
    ledger = run(tmp_path, text)
    assert states(ledger) == {"flaky": "materialized", "allowed": "failed", "next": "materialized"}
    assert (ledger.jobs["flaky"].details["attempts"], ledger.exit_code) == (3, 0)


def test_an_irreversible_job_is_not_retried(tmp_path):
    text = "jobs: {ship: {run: 'echo >> count; false', retries: 2, irreversible: true, barrier: {if: true}}}"
    assert run(tmp_path, text, "ship").exit_code == 1
    assert (tmp_path / "count").read_text() == "\n"


@pytest.mark.parametrize(
    ("evidence", "approve", "code"), [("yes", "ship", 0), ("no", "ship", 3), ("yes", (), 3)]
)
def test_each_part_of_a_barrier_must_hold(tmp_path, evidence, approve, code):
    text = f"""
    jobs:
      check: {{run: 'echo ok={evidence} >> $LAZYCI_OUTPUT', outputs: [ok]}}
      ship:
        run: touch shipped
        irreversible: true
        barrier: {{approve: true, if: needs.check.outputs.ok == 'yes'}}
    """
    assert run(tmp_path, text, "ship", approve=approve).exit_code == code
    assert (tmp_path / "shipped").exists() == (code == 0)


def test_a_job_can_need_a_pool_and_read_its_winner(tmp_path):
    text = """
    goals: {fix: {any: [a, b, c]}}
    jobs:
      a: {run: 'echo patch=a >> $LAZYCI_OUTPUT; false', outputs: [patch]}
      b: {run: 'echo patch=b >> $LAZYCI_OUTPUT', outputs: [patch]}
      c: {run: 'echo patch=c >> $LAZYCI_OUTPUT', outputs: [patch]}
      apply: {needs: [fix], run: 'echo ${{ needs.fix.outputs.patch }}'}
    """
    ledger = run(tmp_path, text, "apply")
    assert (ledger.exit_code, log(ledger, "apply"), ledger.jobs["c"].state) == (0, "b\n", "never-demanded")


def test_the_variant_that_the_consumer_asks_for_runs(tmp_path):
    text = """
    jobs:
      estimate:
        outputs: [score]
        variants:
          - {name: sampled, fidelity: 0.8, cost: 30, run: 'echo score=rough >> $LAZYCI_OUTPUT'}
          - {name: full, fidelity: 0.98, cost: 200, run: 'echo score=exact >> $LAZYCI_OUTPUT'}
      gate:
        needs: [{job: estimate, output: score, fidelity: 0.5}]
        if: needs.estimate.outputs.score != ''
        run: echo ${{ needs.estimate.outputs.score }}
      metric: {needs: [estimate.score], run: 'true'}
    """
    assert log(run(tmp_path, text, "gate"), "gate") == "rough\n"
    assert log(run(tmp_path, text, "gate,metric"), "gate") == "exact\n"


@pytest.mark.parametrize(
    ("second", "runs"), [("", 1), (", fuse: false", 2), (", after: a", 2), (", env: {X: y}", 2)]
)
def test_only_identical_work_is_fused(tmp_path, second, runs):
    run(tmp_path, f"jobs: {{a: {{run: echo >> count}}, b: {{run: echo >> count{second}}}}}")
    assert (tmp_path / "count").read_text() == "\n" * runs


def test_a_job_with_only_a_price_is_never_a_pass(tmp_path):
    assert run(tmp_path, "jobs: {priced: {cost: 3}}").exit_code == 3


def test_declared_dollars_are_billed_beside_measured_time(tmp_path):
    bill = run(
        tmp_path, "jobs: {a: {run: 'for i in $(seq 9999); do :; done', cost: {cpu: 900, dollars: 2}}}"
    ).bill
    assert bill.dollars == 2
    assert 0 < bill.cpu < 900 and bill.wall > 0


class TestEmits:
    TEXT = """
    jobs:
      plan:
        emits: more.yaml
        run: |
          echo 'jobs: {one: {run: touch one, needs: plan}, two: {run: "%s"}}' > more.yaml
      gate: {needs: plan, run: test -e one}
    """

    def test_dependants_wait_for_the_emitted_jobs(self, tmp_path):
        assert set(states(run(tmp_path, self.TEXT % "true", "gate")).values()) == {"materialized"}
        assert run(tmp_path, self.TEXT % "false", "gate").exit_code == 1

    def test_one_emitted_job_can_be_wanted(self, tmp_path):
        assert list(run(tmp_path, self.TEXT % "false", "one").payments) == ["plan", "one"]

    def test_a_faulty_or_missing_file_fails(self, tmp_path):
        assert run(tmp_path, "jobs: {plan: {emits: none.yaml, run: 'true'}}").exit_code == 1
        assert run(tmp_path, self.TEXT % "").exit_code == 2

    def test_endless_emission_meets_a_limit(self, tmp_path):
        (tmp_path / "again.sh").write_text(
            'echo >> count; echo "jobs: {j$(wc -l < count): {run: sh again.sh, emits: m.yaml}}" > m.yaml'
        )
        ledger = run(tmp_path, "jobs: {j0: {run: sh again.sh, emits: m.yaml}}")
        assert ledger.exit_code == 2
        assert "limit" in ledger.jobs[ledger.root_cause.node].reason

    @pytest.mark.parametrize(("passing", "rounds", "code"), [(3, 3, 0), (9, 5, 1)])
    def test_a_generator_runs_only_until_a_candidate_passes(self, tmp_path, passing, rounds, code):
        text = f"""
        jobs:
          propose:
            emits: next.yaml
            rounds: 5
            run: |
              echo "jobs: {{try-$LAZYCI_ROUND: {{run: test $LAZYCI_ROUND = {passing}}}}}" > next.yaml
        """
        ledger = run(tmp_path, text, "propose")
        assert (sum(name.startswith("try-") for name in ledger.jobs), ledger.exit_code) == (rounds, code)


def test_a_large_file_is_compiled_once_and_never_served_stale(project):
    jobs = "".join(f"  job{n}: {{run: echo first {n}}}\n" for n in range(300))
    project.write({"lazyci.yaml": f"jobs:\n{jobs}"})
    assert "first 7" in project.lazyci("run", "job7").stdout
    assert compiled.recall(project.root, "lazyci.yaml", project.read("lazyci.yaml")).jobs[7].name == "job7"
    project.write({"lazyci.yaml": f"jobs:\n{jobs.replace('first', 'other')}"})
    assert "other 7" in project.lazyci("run", "job7").stdout
    [kept] = (project.root / ".lazyci/compiled").iterdir()
    kept.write_bytes(b"echo wrong 7".join(kept.read_bytes().rsplit(b"echo other 7", 1)))
    assert "other 7" in project.lazyci("run", "job7").stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    text = "jobs:  \n  сборка one: &a\n    run: |\n      echo no\n  on: {<<: *a, needs: сборка one}\n"
    clean = load(tmp_path, text)
    (tmp_path / "lazyci.yaml").write_text(text, encoding=encoding, newline="\r\n")
    saved = lazyci.load(tmp_path / "lazyci.yaml", root=tmp_path)
    assert saved.jobs == clean.jobs
    assert list(saved.nodes) == ["сборка one", "on"]


@pytest.mark.parametrize("command", ["echo junk >> $LAZYCI_OUTPUT", "echo ${{ fromJSON('[') }}"])
def test_a_step_that_lazyci_itself_fails_is_tidied_up_after_and_retried(tmp_path, command):
    steps = f'[{{run: "{command}"}}, {{if: failure(), run: echo >> tidied}}]'
    assert run(tmp_path, f"jobs: {{a: {{retries: 1, steps: {steps}}}}}").exit_code == 1
    assert (tmp_path / "tidied").read_text() == "\n\n"


def test_a_run_outlives_a_job_that_removes_ignored_files(project):
    text = (
        "jobs: {clean: {run: git clean -xdf}, build: {after: [clean], run: echo built, inputs: ['*.yaml']}}"
    )
    project.write({"lazyci.yaml": text}).commit()
    ran = project.lazyci("run")
    assert ran.returncode == 0 and "built" in ran.stdout
    assert project.git("status", "--short") == ""
