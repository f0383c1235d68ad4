"""The example release gate, run for real."""

import shutil
import tarfile

import pytest

from tests.execution.docker.engine import leftovers
from tests.store.support import RAN, REUSED, run
from tests.support import REPOSITORY

GATE = "pipelines/release-gate"


@pytest.fixture
def gate(project, docker):
    if not shutil.which("docker"):
        pytest.skip("needs the docker command")
    shutil.copytree(REPOSITORY / GATE, project.root / GATE, ignore=shutil.ignore_patterns("dist", ".lazyci"))
    # No test asks a registry: this base is on the engine's own loopback, where nothing listens.
    yield project.write({f"{GATE}/Dockerfile": "FROM 127.0.0.1:1/absent\n"})
    assert leftovers(docker, project.root) == []


def tried(ran):
    jobs = ran.json["jobs"].items()
    return {
        name[-3:-1]: job["state"] for name, job in jobs if "[" in name and job["state"] != "never-demanded"
    }


def test_an_issue_pays_for_itself_alone_and_the_deploy_waits_for_approval(gate):
    def ask(*words, code=0):
        return run(gate, "-f", f"{GATE}/lazyci.yaml", *words, code=code)

    settled = ask("issue-1")
    assert tried(settled) == {"1a": "failed", "1b": RAN} and settled.json["bill"]["container"] > 0
    assert tried(ask("issue-3", code=1)) == dict.fromkeys(["3a", "3b", "3c"], "failed")
    assert ask("release", code=3).states["deploy"] == "blocked"
    assert not gate.exists(f"{GATE}/dist/deployed")
    assert tried(ask("release", "--approve", "deploy"))["2c"] == REUSED
    (package,) = (gate.root / GATE / "dist/deployed").iterdir()
    with tarfile.open(package) as tar:
        assert b"key=parse" in tar.extractfile("versions.py").read()
