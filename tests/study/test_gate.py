import pytest

from lazyci.study.gate import GateRun, gate_findings
from lazyci.study.permission import ARMS, GUARD_EAGER, LAZY, STOP_EAGER, Bill
from tests.execution.docker.engine import docker  # noqa: F401
from tests.study.reading import broken, document, row, rows


def test_noise_between_equal_runs_is_no_saving():
    done = [
        GateRun("issue-1", GUARD_EAGER, frozenset("ab"), Bill(4, 2), True),
        GateRun("issue-1", STOP_EAGER, frozenset("a"), Bill(2.2, 0), True),
        GateRun("issue-1", LAZY, frozenset("a"), Bill(1.8, 0), True),
    ]
    whole = [GateRun("all", arm, frozenset("a" if arm is LAZY else "ab"), Bill(4, 0), True) for arm in ARMS]
    found = document(gate_findings(done, whole))
    assert (row(found, "issues")["lazy"], row(found, "issues")["saving"]) == (2, 0)
    assert broken(found) == ["asked for every job, the policies run the same jobs"]


def test_without_an_engine_it_cannot_run(project):
    ran = project.lazyci("study", "gate", env={"DOCKER_HOST": f"unix://{project.root}/absent.sock"})
    assert (ran.returncode, "Docker" in ran.stderr) == (3, True), ran.output


@pytest.mark.usefixtures("docker")
def test_the_live_gate(project):
    found = project.lazyci("study", "gate", "--runs", "1", "--seed", "5", "--json", "-").json
    assert "(seed 5)" in " ".join(found["notes"])
    assert [(each["stratum"], each["containers"]) for each in rows(found, "issues")] == [
        ("settleable", [10, 2, 2]),
        ("settleable", [10, 6, 3]),
        ("open", [10, 10, 3]),
    ]
    assert row(found, "capture", stratum="open")["remainder"] == 1
    assert not broken(found)
