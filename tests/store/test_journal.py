"""An irreversible act is never repeated unasked."""

import signal

import pytest

import lazyci
from tests.store.support import RAN, run, state, wait_for

PIPELINE = """
    jobs:
      job:
        irreversible: true
        barrier: {approve: true}
        run: echo x >> acts; until [ -e go ]; do sleep 0.05; done; test ! -e fail
"""
APPROVED = ("job", "--approve", "job")


def begin(project):
    process = project.write({"lazyci.yaml": PIPELINE}).start("run", *APPROVED)
    wait_for(lambda: project.exists("acts") and project.read("acts"))
    return process


def crash(project, number=signal.SIGKILL):
    process = begin(project)
    process.send_signal(number)
    process.communicate(timeout=120)
    return project.write({"go": ""})


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
def test_after_a_crash_the_outcome_is_unknown_until_a_repeat_is_asked_for(project, number):
    crash(project, number).lazyci("cache", "clear")
    for words in (["job"], APPROVED, [*APPROVED, "--no-cache", "--policy", "eager"]):
        job = run(project, *words, code=3).json["jobs"]["job"]
        assert (job["state"], job["outcome"]) == ("blocked", "unknown")
        assert "outcome is unknown" in job["reason"] and "--repeat job" in job["reason"]
    assert project.lazyci("plan", *APPROVED, "--json", "-").states == {"job": "blocked"}
    assert "needs approval" in run(project, "job", "--repeat", "job", code=3).stderr
    assert project.read("acts") == "x\n"
    assert [state(project, *APPROVED, "--repeat", "job"), state(project, *APPROVED)] == [RAN, RAN]


def test_a_run_that_does_not_want_the_job_still_warns(project):
    crash(project).write({"lazyci.yaml": PIPELINE + "      other: {run: 'true'}\n"})
    assert "warning: job: its last outcome is unknown" in run(project, "other").stderr


def test_a_failure_is_a_known_outcome(project):
    run(project.write({"lazyci.yaml": PIPELINE, "go": "", "fail": ""}), *APPROVED, code=1)
    (project.root / "fail").unlink()
    assert state(project, *APPROVED) == RAN


@pytest.mark.parametrize("text", ['{"format": 1, "event": "materi', "[]", '{"format": 2, "event": "failed"}'])
def test_an_unreadable_journal_counts_as_unknown(project, text):
    project.write({"lazyci.yaml": PIPELINE, "go": "", ".lazyci/journal/job.jsonl": text})
    run(project, *APPROVED, code=3)
    assert not project.exists("acts")
    assert [state(project, *APPROVED, "--repeat", "job"), state(project, *APPROVED)] == [RAN, RAN]


def test_an_empty_journal_records_no_act(project):
    project.write({"lazyci.yaml": PIPELINE, "go": "", ".lazyci/journal/job.jsonl": ""})
    assert state(project, *APPROVED) == RAN


def test_an_act_that_cannot_be_journalled_does_not_start(project):
    ran = run(project.write({"lazyci.yaml": PIPELINE, "go": "", ".lazyci/journal": ""}), *APPROVED, code=3)
    assert "cannot be journalled" in ran.stderr and not project.exists("acts")


def test_a_second_run_does_not_repeat_an_act_that_is_under_way(project):
    process = begin(project)
    assert "another run is carrying it out" in run(project, *APPROVED, "--repeat", "job", code=3).stderr
    project.write({"go": ""})
    process.communicate(timeout=120)
    assert (process.returncode, project.read("acts")) == (0, "x\n")


@pytest.mark.parametrize(("began", "attempts"), [(False, 2), (True, 1)])
def test_an_act_that_lost_its_engine_is_unknown_if_it_had_begun(tmp_path, began, attempts):
    made = []

    def deploy(job):
        made.append(job)
        job.charge(container=float(began))
        raise lazyci.CannotRunHere("no engine")

    program = lazyci.Program([lazyci.Node("job", deploy, irreversible=True, barrier=lazyci.Barrier())])
    for _ in range(2):
        assert lazyci.run(program, "job", root=tmp_path, approve=["job"]).exit_code == 3
    assert len(made) == attempts
