import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from lazyci.execution import watchdog
from tests.support import LAZYCI, clean_environment


def wait_for(condition):
    for _ in range(1200):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("it never happened")


def is_gone(project, name):
    status = Path(f"/proc/{project.read(name).strip()}/status")
    try:
        return "State:\tZ" in status.read_text()
    except OSError:
        return True


def started(project, jobs, *words):
    project.write({"lazyci.yaml": f"jobs:\n{jobs}"})
    process = project.start("run", "--json", "out.json", *words)
    wait_for(lambda: project.exists("ready"))
    return process


BACKGROUND = "sleep 600 & echo $! > plain; timeout 600 sleep 600 & echo $! > grouped"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_is_passed_on_once_and_leaves_nothing(project, number):
    script = f"trap 'echo heard >> heard; sleep 0.3; exit 0' INT TERM; {BACKGROUND}; touch ready; wait"
    process = started(project, f'  a: {{run: "{script}"}}\n  b: {{run: touch b, needs: a}}')
    process.send_signal(number)
    output, _ = process.communicate(timeout=60)
    assert process.returncode == 130
    assert project.read("heard") == "heard\n"
    assert '"state": "stopped"' in project.read("out.json")
    assert "Interrupted" in output and not project.exists("b")
    wait_for(lambda: is_gone(project, "plain") and is_gone(project, "grouped"))


def test_a_second_interrupt_kills(project):
    script = "trap 'touch heard' INT; echo $$ > pid; touch ready; while :; do sleep 0.1 || :; done"
    process = started(project, f'  a: {{run: "{script}"}}')
    process.send_signal(signal.SIGINT)
    wait_for(lambda: project.exists("heard"))
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=60)
    assert process.returncode == 130
    assert is_gone(project, "pid")


def test_nothing_outlives_a_lazyci_that_is_killed(project):
    script = f"{BACKGROUND}; dirname $LAZYCI_OUTPUT > scratch; touch ready; wait"
    process = started(project, f'  a: {{run: "{script}"}}\n  b: {{run: echo}}', "a")
    process.kill()
    process.communicate(timeout=60)
    wait_for(lambda: is_gone(project, "plain") and is_gone(project, "grouped"))
    wait_for(lambda: not os.path.exists(project.read("scratch").strip()))
    assert project.lazyci("run", "b").returncode == 0


def test_the_watchdog_follows_whole_orders_only(tmp_path):
    watched, forgotten, half_named = sleepers = [
        subprocess.Popen(["sleep", "600"], start_new_session=True) for _ in range(3)
    ]
    try:
        (tmp_path / "orders").write_text(
            f"+{watched.pid}\n+{forgotten.pid}\n-{forgotten.pid}\n+{half_named.pid}"
        )
        with (tmp_path / "orders").open() as orders:
            subprocess.run([sys.executable, "-I", watchdog.__file__], stdin=orders, check=True)
    finally:
        for sleeper in sleepers:
            sleeper.terminate()
    assert [sleeper.wait() for sleeper in sleepers] == [-signal.SIGKILL, -signal.SIGTERM, -signal.SIGTERM]


def test_an_unusable_temporary_folder_is_passed_over(project):
    project.write({"lazyci.yaml": "jobs: {a: {outputs: [x], run: 'echo x=1 > $LAZYCI_OUTPUT'}}"})
    ran = project.lazyci("run", "--json", "-", env={"TMPDIR": str(project.root / "absent")})
    assert ran.json["jobs"]["a"]["outputs"] == {"x": "1"}


def test_a_background_process_serves_later_steps_and_ends_with_the_job(project):
    project.write(
        {"lazyci.yaml": f'jobs: {{a: {{steps: [{{run: "{BACKGROUND}"}}, {{run: "kill -0 $(cat plain)"}}]}}}}'}
    )
    assert project.lazyci("run").returncode == 0
    wait_for(lambda: is_gone(project, "plain") and is_gone(project, "grouped"))


def test_a_timeout_fails_the_job_even_if_it_exits_cleanly(project):
    project.write({"lazyci.yaml": "jobs: {a: {timeout: 0.3, run: \"trap 'exit 0' TERM; sleep 600 & wait\"}}"})
    ran = project.lazyci("run", "--json", "-")
    assert (ran.returncode, ran.json["jobs"]["a"]["reason"]) == (1, "timed out after 0.3 s")


def test_a_raced_candidate_is_stopped_and_billed(project):
    project.write(
        {
            "lazyci.yaml": """
            jobs:
              slow: {run: echo $$ > pid; sleep 600}
              quick: {run: 'until test -s pid; do sleep 0.05; done'}
            """
        }
    )
    ran = project.lazyci("run", "slow|quick", "--race", "-j2", "--json", "-")
    assert (ran.returncode, ran.states) == (0, {"slow": "stopped", "quick": "materialized"})
    assert ran.json["jobs"]["slow"]["cost"]["wall"] > 0
    assert is_gone(project, "pid")


def test_a_flood_of_bytes_that_are_not_text_fits_in_little_memory(project):
    script = "printf '\\xff\\xfe\\n'; head -c 400000000 /dev/zero; echo; echo last"
    project.write({"lazyci.yaml": f"jobs:\n  a:\n    run: |\n      {script}"})

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (200 << 20, 200 << 20))

    with project.start("run", "--json", "out.json", preexec_fn=cap) as process:
        output, _ = process.communicate(timeout=120)
    for log in (project.root / ".lazyci").rglob("a.log"):
        log.unlink()
    assert process.returncode == 0
    assert "\nlast\n" in output


def test_a_full_disk_fails_the_job_and_the_next_run_is_right(project):
    project.write(
        {"lazyci.yaml": "jobs: {a: {run: 'echo $$ > pid; head -c ${SIZE:-1} /dev/zero; sleep ${SIZE:-0}'}}"}
    )

    def fill():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    environment = clean_environment(SIZE="3000000")
    ran = subprocess.run(
        [*LAZYCI, "run"], cwd=project.root, env=environment, preexec_fn=fill, capture_output=True
    )
    assert ran.returncode == 1
    assert b"Traceback" not in ran.stderr and b"File too large" in ran.stdout
    wait_for(lambda: is_gone(project, "pid"))
    assert project.lazyci("run").returncode == 0
