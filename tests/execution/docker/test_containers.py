"""The Docker runner's own interface, against a real engine."""

import os
import threading
from pathlib import Path

import pytest

from lazyci import session
from lazyci.core.node import Node
from lazyci.core.program import Program
from lazyci.core.task import State
from lazyci.execution.docker import (
    ContainerSpec,
    Mount,
    Service,
    build_image,
    open_container,
    open_network,
    run_container,
    with_options,
)
from lazyci.execution.process import Command, JobStopped
from tests.execution.docker.engine import leftovers


@pytest.fixture
def perform(project, docker):
    """Run a function as a job; gives its entry and its log, having checked that nothing is left."""

    def run(function):
        program = Program([Node("job[a=ü b]", function)])
        (entry,) = session.run(session.Request(program, None, project.root)).jobs.values()
        assert leftovers(docker, project.root) == []
        return entry, Path(entry.details["log"]).read_text()

    return run


def sh(job, script, **options):
    return Command(["sh", "-c", script], job.root, options.pop("env", {}), **options)


def test_commands_share_a_container_the_workspace_and_the_scratch_folder(perform, project, busybox_image):
    def work(job):
        with open_container(job, ContainerSpec(busybox_image, env={"A": "a", "GONE": "x"})) as container:
            container.execute(sh(job, f"echo kept > /tmp/f; echo s > {job.scratch}/s; echo oops >&2"))
            env = {"B": "b $A", "GONE": None, "WITH-DASH": "d"}
            last = container.execute(
                sh(job, 'cat /tmp/f > made; echo "$A $B ${GONE-unset}"; exit 7', env=env)
            )
            container.execute(Command(["env"], job.root, env))
        return {"last": last.code, "scratch": (job.scratch / "s").read_text()}

    entry, log = perform(work)
    assert entry.values == {"last": 7, "scratch": "s\n"}
    assert {"oops", "a b $A unset", "WITH-DASH=d"} <= set(log.splitlines())
    assert project.read("made") == "kept\n"


def test_container_seconds_and_cpu_are_billed(perform, busybox_image):
    def work(job):
        with open_container(job, ContainerSpec(busybox_image)) as container:
            container.execute(sh(job, "ulimit -t 1; while :; do :; done"))
        return {"cpu": job.spent.cpu}

    entry, _ = perform(work)
    assert entry.values["cpu"] > 0.9
    assert entry.paid.container > 0.9


def test_no_output_is_lost_and_secrets_are_masked(perform, busybox_image):
    def work(job):
        job.log.secrets.add("hunter2")
        with open_container(job, ContainerSpec(busybox_image)) as container:
            container.execute(sh(job, "seq 50000; printf hun; sleep 0.1; printf ter2"))

    assert perform(work)[1].split() == [*map(str, range(1, 50001)), "***"]


def test_a_timeout_ends_the_command_and_its_children_but_not_the_container(perform, busybox_image):
    def work(job):
        with open_container(job, ContainerSpec(busybox_image)) as container:
            container.execute(sh(job, "sleep 777 >/dev/null 2>&1 &"))
            slow = container.execute(sh(job, "env -i sleep 888 & sleep 999", timeout=1))
            container.execute(sh(job, "ps"))
        return {"timed_out": slow.timed_out}

    entry, log = perform(work)
    assert entry.values["timed_out"]
    assert "777" in log and "888" not in log and "999" not in log


def test_a_stop_is_passed_on_and_tidying_still_runs(perform, busybox_image):
    def work(job):
        def stop_when_ready(line):
            if line == "ready":
                job.stop.request(grace=60)
            return line

        with open_container(job, ContainerSpec(busybox_image)) as container:
            try:
                script = "trap 'echo heard; exit 1' TERM; echo ready; sleep 999 & wait"
                container.execute(sh(job, script, on_line=stop_when_ready))
            finally:
                container.execute(sh(job, "echo tidied", tidies_up=True))

    entry, log = perform(_once(work))
    assert entry.values["stopped"]
    assert {"heard", "tidied"} <= set(log.split())


def _once(work):
    """A job that stops itself would be offered again."""

    def run(job):
        try:
            work(job)
        except JobStopped:
            return {"stopped": True}
        return {"stopped": False}

    return run


def test_a_command_deaf_to_the_signal_is_killed(perform, busybox_image):
    def work(job):
        threading.Timer(1, job.stop.request, kwargs={"grace": 0.2}).start()
        run_container(job, ContainerSpec(busybox_image), sh(job, "trap '' TERM; sleep 999"))

    assert perform(_once(work))[0].values["stopped"]


def test_a_built_image_runs_with_its_entrypoint_and_arguments(perform, project, busybox_image):
    project.write({"action/Dockerfile": f'FROM {busybox_image}\nENTRYPOINT ["echo", "got"]\n', "data/x": "x"})

    def work(job):
        spec = ContainerSpec(
            build_image(job, job.root / "action"), mounts=[Mount(job.root / "data", "/d", True)]
        )
        run_container(job, spec, Command(["a  b", "$c"], job.root, {}))
        return {"code": run_container(job, spec._replace(entrypoint=()), sh(job, "cat /d/x; rm /d/x")).code}

    entry, log = perform(work)
    assert {"got a  b $c", "x"} <= set(log.splitlines())
    assert entry.values["code"] == 1 and project.exists("data/x")


def test_a_dockerfile_that_does_not_build_fails_the_job(perform, project, busybox_image):
    project.write({"Dockerfile": f"FROM {busybox_image}\nRUN echo why; exit 3\n"})
    entry, log = perform(lambda job: build_image(job, job.root))
    assert entry.state is State.FAILED and "does not build" in entry.reason
    assert "why" in log.splitlines()


def test_an_image_that_cannot_be_pulled_blocks_the_job(perform):
    # Port 1 of the engine's own loopback: the pull goes nowhere else.
    entry, log = perform(lambda job: run_container(job, ContainerSpec("127.0.0.1:1/absent:1"), sh(job, ":")))
    assert entry.state is State.BLOCKED
    assert "cannot pull the image 127.0.0.1:1/absent:1" in entry.reason and "pulling" in log


def test_a_program_that_the_image_lacks_is_a_failed_command(perform, busybox_image):
    def work(job):
        with open_container(job, ContainerSpec(busybox_image)) as container:
            return {"ok": container.execute(Command(["bash"], job.root, {})).ok}

    entry, log = perform(work)
    assert entry.values == {"ok": False} and "bash" in log


def test_files_of_another_user_are_given_to_the_caller(perform, project, busybox_image):
    (project.root / "open").mkdir()
    (project.root / "open").chmod(0o777)

    def work(job):
        with open_container(job, ContainerSpec(busybox_image, user="guest")) as container:
            return container.execute(
                sh(job, f"mkdir -m 700 open/d; id -u > open/d/f; touch {job.scratch}/x")
            ).ok

    assert perform(work)[0].state is State.MATERIALIZED
    assert project.read("open/d/f") == "4321\n"
    assert {path.stat().st_uid for path in (project.root / "open").rglob("*")} == {os.geteuid()}


def test_services_are_reached_by_name_once_they_are_ready(perform, busybox_image):
    serve = ["sh", "-c", "sleep 1; hostname > /tmp/index.html; httpd -f -h /tmp"]
    checked = "--hostname one --health-cmd 'wget -qO- localhost' --health-interval 200ms --health-retries 200"
    services = [
        Service(["web", "www"], with_options(ContainerSpec(busybox_image), checked), serve),
        Service(
            ["other"], with_options(ContainerSpec(busybox_image), "-h two -p 80"), serve, wait_for_port=True
        ),
    ]

    def work(job):
        with open_network(job, services) as network:
            spec = ContainerSpec(busybox_image, network=network.name)
            run_container(job, spec, sh(job, "wget -qO- www; wget -qO- other"))
        return network.ports

    entry, log = perform(work)
    assert log.splitlines()[-2:] == ["one", "two"]
    assert entry.values["other"]["80"].isdigit()


@pytest.mark.parametrize(
    ("script", "reason"),
    [("echo why; sleep 999", "failed its health check"), ("echo why; exit 4", "exited with code 4")],
)
def test_a_sick_service_fails_the_job_and_shows_its_log(perform, busybox_image, script, reason):
    spec = with_options(
        ContainerSpec(busybox_image), "--health-cmd false --health-interval 1s --health-retries 1"
    )

    def work(job):
        with open_network(job, [Service(["db"], spec, ["sh", "-c", script])]):
            pass

    entry, log = perform(work)
    assert (entry.state, entry.reason) == (State.FAILED, f"the service db {reason}")
    assert "why" in log.splitlines()
