"""`image` on a lazyci.yaml job, through the command."""

import os
import random
import signal
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from lazyci.core.errors import LazyCIError
from lazyci.execution.docker import ContainerSpec, Mount, with_options
from tests.execution.docker.engine import leftovers
from tests.store.support import RAN, REUSED, note, one_job, run, state, wait_for
from tests.support import clean_environment


@pytest.mark.parametrize("image", ["busybox_image", "bash_image"])
def test_a_job_runs_in_its_image_with_values_files_and_pipefail(project, docker, request, image):
    lines = f"""image: {request.getfixturevalue(image)}
env: {{GIVEN: a b}}
outputs: {{v: , o: {{path: o}}}}
steps:
  - run: grep guest /etc/passwd > o; echo "v=$GIVEN ${{OUTSIDE-unset}}" >> "$LAZYCI_OUTPUT"
  - run: false | cat"""
    job = run(one_job(project, lines), env={"OUTSIDE": "x"}, code=1).json["jobs"]["job"]
    assert job["outputs"]["v"] == "a b unset" and job["reason"].startswith("step 2")
    assert job["cost"]["container"] > 0 and project.read("o").startswith("guest")
    assert leftovers(docker, project.root) == []


def test_the_image_id_is_in_the_key(project, docker, busybox_image, bash_image):
    name = f"lazyci-test-{os.urandom(4).hex()}"
    one_job(project, f"image: {name}\nrun: 'true'")
    docker.tag(busybox_image, name)
    try:
        assert [state(project), state(project)] == [RAN, REUSED]
        docker.tag(bash_image, name)
        assert note(run(project)) == "its image changed"
    finally:
        docker.remove_image(name)


def test_a_timeout_fails_the_job(project, docker, busybox_image):
    assert (
        "timed out"
        in run(one_job(project, f"image: {busybox_image}\ntimeout: 1\nrun: sleep 99"), code=1).stderr
    )
    assert leftovers(docker, project.root) == []


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_no_container_outlives_an_interrupt_or_a_kill(project, docker, busybox_image, number, code):
    process = one_job(project, f"image: {busybox_image}\nrun: touch up; sleep 999").start("run")
    wait_for(lambda: project.exists("up"))
    assert leftovers(docker, project.root)
    process.send_signal(number)
    process.communicate(timeout=120)
    assert process.returncode == code
    wait_for(lambda: not leftovers(docker, project.root))


# Another user could not read this interpreter's library, so all is imported before the change of user.
AS_ANOTHER_USER = """
import os, sys, docker.utils.ports, encodings.idna, netrc, traceback, lazyci.runners, lazyci.store
from lazyci import session, Program, Node
from lazyci.execution.docker import ContainerSpec, open_container
from lazyci.execution.process import Command
import lazyci.runners.live, lazyci.report.document, lazyci.store.files, lazyci.execution.cleanup
from pathlib import Path
def work(job):
    job.site.cleanup.start()
    os.chown(job.site.scratch, 4000, 4000)
    os.setgroups([os.stat(os.environ["DOCKER_HOST"].removeprefix("unix://")).st_gid])
    os.seteuid(4000)
    try:
        with open_container(job, ContainerSpec(sys.argv[1])) as container:
            script = "id -u > id; mkdir -m 700 d; touch d/f; ln -s theirs link"
            return container.execute(Command(["sh", "-ec", script], job.root, {})).ok
    finally:
        os.seteuid(0)
request = session.Request(Program([Node("job", work)]), None, Path.cwd())
sys.exit(session.run(request, echo=sys.stderr.buffer).exit_code)
"""


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to be another user")
def test_what_root_makes_inside_is_the_callers_outside(busybox_image):
    with TemporaryDirectory() as folder:
        root = Path(folder)
        (root / "theirs").touch()
        os.chown(root, 4000, 4000)
        command = [sys.executable, "-c", AS_ANOTHER_USER, busybox_image]
        subprocess.run(command, cwd=root, env=clean_environment(HOME=folder), check=True)
        owners = {name: (root / name).lstat().st_uid for name in ("id", "d", "d/f", "link", "theirs")}
        assert owners == {"id": 4000, "d": 4000, "d/f": 4000, "link": 4000, "theirs": 0}
        assert (root / "id").read_text() == "0\n"


def test_no_engine_is_exit_3_with_a_clear_message(project, tmp_path):
    env = {"DOCKER_HOST": f"unix://{tmp_path}/none"}
    ran = run(one_job(project, "image: any\nrun: touch ran"), env=env, code=3)
    assert ran.states == {"job": "blocked"} and "no Docker engine answers at unix://" in ran.stderr
    assert "cannot run here" in project.lazyci("plan", env=env).stderr and not project.exists("ran")
    assert state(project, "--host", env=env) == RAN


def test_options_are_read_as_docker_create_reads_them():
    options = (
        "--cpus=1.5 -m 1g -e A=b=c -v data:/d:ro --privileged --health-interval 1m30s --tmpfs /t:size=1m"
    )
    spec = with_options(ContainerSpec("image"), options)
    limits = {"NanoCpus": 1_500_000_000, "Memory": 2**30, "Privileged": True, "Tmpfs": {"/t": "size=1m"}}
    assert (spec.host_config, spec.config) == (limits, {"Healthcheck": {"Interval": 90 * 10**9}})
    assert (spec.env, spec.mounts) == ({"A": "b=c"}, (Mount("data", "/d", True),))


def test_any_options_give_a_spec_or_a_clear_error():
    words = ["--cpus", "-m", "-v", "--ulimit", "--init", "--health-timeout", "--tmpfs", "--nope"]
    words += ["=", ":", "'", "\\", "1", "inf", "nan", "1s", "/a", "a=1:2", "ü"]
    generator, refused = random.Random(8), 0
    for _ in range(3000):
        text = "".join(
            generator.choice(words) + generator.choice(" = ") for _ in range(generator.randrange(4))
        )
        try:
            with_options(ContainerSpec("image"), text)
        except LazyCIError:
            refused += 1
    assert 0 < refused < 3000


WITH_A_SERVICE = """
import sys, lazyci
from lazyci.execution.docker import ContainerSpec, Service, open_container, open_network
from lazyci.execution.process import Command
def work(job):
    spec = ContainerSpec(sys.argv[1])
    with open_network(job, [Service(["db"], spec, ["sleep", "999"])]) as network:
        with open_container(job, spec._replace(network=network.name, user="guest")) as container:
            container.execute(Command(["sh", "-c", "touch up; sleep 999"], job.root, {}))
lazyci.run(lazyci.Program([lazyci.Node("job", work)]))
"""


def test_a_kill_leaves_no_service_no_network_and_no_foreign_file(project, docker, busybox_image):
    project.root.chmod(0o777)
    command = [sys.executable, "-c", WITH_A_SERVICE, busybox_image]
    with subprocess.Popen(command, cwd=project.root, env=clean_environment()) as process:
        try:
            wait_for(lambda: project.exists("up"))
            assert len(leftovers(docker, project.root)) == 3
        finally:
            process.kill()
    wait_for(lambda: not leftovers(docker, project.root))
    assert (project.root / "up").stat().st_uid == os.geteuid()
