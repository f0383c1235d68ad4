import itertools
import signal
import threading
import time

import pytest

import lazyci
from lazyci import AllOutputs, Growth, Node, Program


def test_every_public_name_resolves():
    assert all(getattr(lazyci, name) is not None for name in lazyci.__all__)


def test_callables_get_their_fields_and_their_needs_values(tmp_path):
    program = Program(
        [
            Node("measure", lambda job: dict.fromkeys(job.fields, 21), outputs=["cheap", "dear"]),
            Node("double", lambda job: job.needs["measure"]["cheap"] * 2, needs=["measure.cheap"]),
            Node("unwanted", lambda job: pytest.fail("it ran")),
        ]
    )
    ledger = lazyci.run(program, AllOutputs("double"), root=tmp_path)
    assert (ledger.jobs["measure"].values, ledger.jobs["double"].values) == ({"cheap": 21}, {"value": 42})
    assert ledger.jobs["unwanted"].state == "never-demanded"


def test_an_exception_fails_its_job_only(tmp_path):
    ledger = lazyci.run(
        Program([Node("bad", lambda job: 1 / 0), Node("good", lambda job: None)]), "bad|good", root=tmp_path
    )
    assert ledger.satisfied
    assert ledger.jobs["bad"].reason == "ZeroDivisionError: division by zero"


def test_a_host_can_grow_the_program_and_bill_tokens(tmp_path):
    def step(job):
        job.charge(tokens=100, dollars=0.25)

    def planner(job):
        step(job)
        return Growth([Node("answer", step, needs=["plan"]), Node("aside", step)], goal="answer")

    ledger = lazyci.run(Program([Node("plan", planner)]), root=tmp_path)
    assert (ledger.bill.tokens, ledger.bill.dollars, ledger.jobs["aside"].state) == (
        200,
        0.5,
        "never-demanded",
    )


def test_an_endless_source_is_drawn_only_as_far_as_the_goal_consumes_it(tmp_path):
    numbers = itertools.count(1)
    source = (Node(f"try {n}", lambda job, n=n: {"square": n * n}) for n in numbers)
    program = Program([lazyci.candidates("search", source, accept=lambda values: values["square"] > 10)])
    assert lazyci.run(program, "search", root=tmp_path).satisfied
    assert next(numbers) == 5


def test_a_source_that_runs_dry_fails(tmp_path):
    program = Program([lazyci.candidates("search", [Node("only", lambda job: False)])])
    assert lazyci.run(program, root=tmp_path).exit_code == 1


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="polcy"):
        lazyci.replay(Program([Node("a")]), polcy="eager")


async def refuses_later(job):
    return False


def yields(job):
    yield


@pytest.mark.parametrize(
    "work",
    [
        refuses_later,
        yields,
        *(lambda job, s=s: lazyci.Outcome(s) for s in ("failed", "cancelled", "stopped")),
    ],
)
def test_a_function_that_has_not_done_its_work_does_not_pass(tmp_path, work):
    assert lazyci.run(Program([Node("job", work)]), root=tmp_path).exit_code == 1


def test_unknown_values_do_not_release_a_barrier(tmp_path):
    test = Node("test", lambda job: lazyci.Outcome(values=None), outputs=["ok"])
    barrier = lazyci.Barrier(approve=False, evidence=lazyci.when("test", "ok"))
    program = Program([test, Node("publish", print, irreversible=True, barrier=barrier)])
    assert lazyci.run(program, "publish", root=tmp_path).jobs["publish"].state == "blocked"


def test_prune_takes_names_as_the_command_does():
    program = Program([Node(f"test[n={n}]", aliases=("test",), cell={"n": n}) for n in "12"])
    assert {job.state for job in lazyci.replay(program, prune=["test"]).jobs.values()} == {"pruned"}
    with pytest.raises(lazyci.LazyCIError, match="no job is named 'tset'"):
        lazyci.replay(program, prune=["tset"])


def test_an_interrupt_that_lands_on_a_worker_thread_is_not_lost(tmp_path):
    def work(job):
        signal.pthread_kill(threading.get_ident(), signal.SIGINT)
        for _ in range(600):
            job.stop.check()
            time.sleep(0.05)

    ledger = lazyci.run(Program([Node("a", work)]), root=tmp_path)
    assert (ledger.exit_code, ledger.jobs["a"].state) == (130, "stopped")
