"""Finding the engine, and containers on a host that is not as one would like."""

import os
import subprocess

import pytest

from lazyci import CannotRunHere
from lazyci.execution.docker.endpoint import context_endpoint
from tests.store.support import one_job, run


@pytest.fixture
def contexts(docker, tmp_path, monkeypatch):
    """The docker command, with a configuration of its own that has the contexts `real` and `absent`."""
    hosts = {"real": os.environ["DOCKER_HOST"], "absent": f"unix://{tmp_path}/absent.sock"}
    monkeypatch.delenv("DOCKER_HOST")
    monkeypatch.setenv("DOCKER_CONFIG", str(tmp_path / "config"))

    def command(*words):
        return subprocess.check_output(["docker", "context", *words], text=True).strip()

    for name, host in hosts.items():
        command("create", name, "--docker", f"host={host}")
    return command


def test_the_context_is_chosen_as_the_docker_command_does(contexts, monkeypatch):
    def agrees():
        return context_endpoint().host == contexts("inspect", "--format", "{{.Endpoints.docker.Host}}")

    monkeypatch.setenv("DOCKER_CONTEXT", "real")  # before there is any config.json
    assert agrees()
    contexts("use", "absent")
    assert agrees() and context_endpoint().context == "real"
    monkeypatch.delenv("DOCKER_CONTEXT")
    assert agrees() and context_endpoint().context == "absent"
    monkeypatch.setenv("DOCKER_CONTEXT", "misspelt")
    with pytest.raises(CannotRunHere, match="misspelt"):
        context_endpoint()
    monkeypatch.setenv("DOCKER_HOST", "unix:///nonexistent/docker.sock")
    assert context_endpoint() is None


def test_a_job_runs_on_the_current_context(project, busybox_image, contexts):
    one_job(project, f"image: {busybox_image}\nenv: {{PATH: 'mine:$PATH'}}\nrun: echo $PATH")
    contexts("use", "absent")
    assert "of the context absent" in run(project, env={"DOCKER_HOST": ""}, code=3).stderr
    contexts("use", "real")
    assert "mine:/usr/local/bin:/usr/bin:/bin\n" in run(project, env={"DOCKER_HOST": ""}).stderr


def test_a_volume_whose_folder_is_absent_gets_one(project, busybox_image, tmp_path):
    workflow = f"""
        on: push
        jobs:
          job:
            runs-on: ubuntu-latest
            container: {{image: "{busybox_image}", volumes: ["{tmp_path}/new/folder:/data"]}}
            steps: [{{run: touch /data/made}}]
    """
    run(project.write({".github/workflows/ci.yml": workflow}))
    assert (tmp_path / "new/folder/made").exists()
