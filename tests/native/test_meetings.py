"""Where features meet, and a run could end green without the work that its goal demands."""

import pytest

import lazyci
from tests.native.support import load, log, run, states


def emitter(jobs, file="emitted.yaml"):
    return f"run: 'echo \"jobs: {jobs}\" > {file}', emits: {file}"


@pytest.mark.parametrize(("command", "code", "state"), [("exit 1", 1, "cancelled"), ("exit 0", 0, "skipped")])
def test_a_job_that_gathers_runs_its_other_needs_when_one_is_skipped(tmp_path, command, code, state):
    text = f"jobs: {{docs: {{if: false, run: echo}}, test: {{run: {command}}}, all: {{needs: [docs, test]}}}}"
    ledger = run(tmp_path, text, "all")
    assert (ledger.exit_code, states(ledger)["all"]) == (code, state)
    assert list(ledger.payments) == ["test"]


def test_a_status_function_answers_for_the_skipped_need_of_an_output(tmp_path):
    text = """
    jobs:
      symbols: {if: false, run: echo}
      test: {if: always(), run: exit 1, outputs: {coverage: {needs: [symbols]}}}
    """
    assert run(tmp_path, text, "coverage").exit_code == 1


def test_a_job_that_waits_for_its_guard_is_not_fused_with_one_that_ran_before(tmp_path):
    text = """
    jobs:
      before: {run: test ! -e broken}
      change: {after: [before], run: touch broken}
      again: {if: needs.change.result == 'success', run: test ! -e broken}
    """
    assert states(run(tmp_path, text))["again"] == "failed"


def test_a_tolerated_failure_does_not_release_a_barrier(tmp_path):
    text = """
    jobs:
      test: {run: exit 1, continue-on-error: true}
      publish: {irreversible: true, barrier: {if: needs.test.result == 'success'}, run: echo}
    """
    ledger = run(tmp_path, text, "publish")
    assert (ledger.exit_code, states(ledger)["publish"]) == (3, "blocked")


def test_a_failed_bet_does_not_end_the_demanded_cells_of_its_matrix(tmp_path):
    text = """
    jobs:
      test:
        matrix: {n: [1, 2]}
        fail-fast: true
        prior: 0.9
        cost: 1
        needs: ["setup[n=${{ matrix.n }}]"]
        run: touch ran-${{ matrix.n }}; test ${{ matrix.n }} = 2
      setup:
        matrix: {n: [1, 2]}
        prior: 0.9
        cost: 1
        run: test ${{ matrix.n }} = 1 || until test -e ran-1 && sleep 0.2; do sleep 0.02; done
    """
    ledger = run(tmp_path, text, "test[n=2]", speculate=10, jobs=2)
    assert (ledger.exit_code, states(ledger)["test[n=1]"]) == (0, "failed")


def test_a_glob_that_matches_only_its_own_job_is_an_error(tmp_path):
    with pytest.raises(lazyci.LazyCIError, match="no such job"):
        load(tmp_path, "jobs: {test-all: {needs: ['test-*']}}")


def test_an_irreversible_emitter_does_not_run_to_look_up_a_name(tmp_path):
    text = f"jobs: {{release: {{irreversible: true, barrier: {{if: true}}, {emitter('{}')}}}}}"
    with pytest.raises(lazyci.LazyCIError, match="named 'typo'"):
        run(tmp_path, text, "typo")


def test_an_emitted_job_that_needs_an_earlier_emitter_waits_for_what_that_emitted(tmp_path):
    text = f"""
    jobs:
      first: {{{emitter("{bad: {run: exit 1}}")}}}
      second: {{after: [first], {emitter("{gate: {needs: [first], run: echo}}", "later.yaml")}}}
    """
    ledger = run(tmp_path, text, "second")
    assert (ledger.exit_code, states(ledger)["gate"]) == (1, "cancelled")


def test_an_emitter_that_runs_again_for_an_output_emits_only_once(tmp_path):
    (tmp_path / "jobs.yaml").write_text("jobs: {use: {run: 'echo got ${{ needs.discover.outputs.n }}'}}")
    text = "jobs: {discover: {run: echo n=7 >> $LAZYCI_OUTPUT, outputs: [n], emits: jobs.yaml}}"
    assert log(run(tmp_path, text, "use"), "use") == "got 7\n"


def test_a_job_runs_again_only_after_its_readers_and_keeps_its_earlier_outputs(tmp_path):
    (tmp_path / "jobs.yaml").write_text("jobs: {late: {needs: [make.y], run: echo}}")
    text = """
    jobs:
      make: {run: echo x=1 >> $LAZYCI_OUTPUT, outputs: [x, y]}
      reader:
        steps:
          - run: until test -e emitted; do sleep 0.02; done; sleep 0.2
          - run: test ${{ needs.make.outputs.x }} = 1
      discover: {after: [make], run: touch emitted, emits: jobs.yaml}
    """
    ledger = run(tmp_path, text, "reader,discover", jobs=3)
    make, reader = ledger.jobs["make"], ledger.jobs["reader"]
    assert ledger.satisfied and make.fields == ("x", "y")
    assert make.details["started"] >= reader.details["ended"]


@pytest.mark.parametrize("goal", ["report,publish", "test,report,publish"])
def test_after_a_failure_only_its_handlers_run_and_they_make_what_was_wanted(tmp_path, goal):
    text = """
    jobs:
      test: {run: exit 1, cost: 100}
      logs: {run: echo logs, after: [test], if: always()}
      report: {needs: [logs], if: always(), outputs: [page], run: echo $LAZYCI_WANT}
      build: {run: echo build}
      publish: {needs: [build], irreversible: true, barrier: {if: true}, run: echo publish}
    """
    ledger = run(tmp_path, text, goal, jobs=1)
    assert (ledger.exit_code, list(ledger.payments)) == (1, ["test", "logs", "report"])
    assert log(ledger, "report") == "page\n"
