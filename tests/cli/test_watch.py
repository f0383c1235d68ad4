import signal
from contextlib import contextmanager

from tests.store.support import wait_for


@contextmanager
def watching(project, *words):
    """Gives a function that reads the output so far."""
    path = project.root.parent / "screen"
    with path.open("w") as screen, project.start(*words, "--watch", stdout=screen, stderr=screen) as process:
        try:
            yield path.read_text
        finally:
            process.send_signal(signal.SIGINT)
            code = process.wait(60)
    assert code == 130 and "Traceback" not in path.read_text(), path.read_text()


def after_waits(screen, count):
    wait_for(lambda: screen().count("Waiting for a change") >= count)


def test_verify_runs_again_after_a_save(project):
    with watching(project.write({"test_a.py": "def test_a(): pass"}), "verify") as screen:
        after_waits(screen, 1)
        project.write({"test_a.py": "def test_a(): assert 'saved' == 'again'"})
        after_waits(screen, 2)
    assert "'saved' == 'again'" in screen()


def test_a_save_runs_what_it_demands_and_a_broken_pipeline_is_outlived(project):
    pipeline = """
        jobs:
          a: {inputs: [a], outputs: {o: {path: out/a}}, run: mkdir -p out; cp a out; echo a >> ../ran}
          b: {inputs: [b, out], needs: a, run: echo b >> ../ran}
    """
    with watching(project.write({"lazyci.yaml": pipeline, "a": "1", "b": "1"}), "run") as screen:
        after_waits(screen, 1)
        project.write({"unrelated": "", "a": "1", "b": "2"})
        after_waits(screen, 2)
        project.write({"lazyci.yaml": "jobs: ["})
        after_waits(screen, 3)
        project.write({"lazyci.yaml": pipeline, "a": "2"})
        after_waits(screen, 4)
    assert project.read("../ran").split() == ["a", "b", "b", "a", "b"]
    assert "Changed: b\n" in screen() and "error" in screen()


def test_a_save_stops_only_the_work_that_it_makes_pointless(project):
    pipeline = """
        jobs:
          slow:
            inputs: [a]
            run: |
              trap 'touch ../stopped' TERM
              grep new a || { touch ../slow; sleep 100; }; echo slow >> ../ran
          other:
            inputs: [b]
            run: touch ../other; until [ -e ../stopped ]; do sleep 0.02; done; echo other >> ../ran
    """
    with watching(project.write({"lazyci.yaml": pipeline, "a": "old", "b": ""}), "run", "-j2") as screen:
        wait_for(lambda: project.exists("../slow") and project.exists("../other"))
        project.write({"a": "new"})
        after_waits(screen, 1)
    assert project.read("../ran").split() == ["other", "slow"]


def test_a_job_that_writes_among_its_inputs_does_not_run_for_ever(project):
    project.write({"lazyci.yaml": "jobs: {a: {run: 'echo x >> log; sleep 0.4; touch ../ended'}}"})
    with watching(project, "run") as screen:
        after_waits(screen, 1)
    assert "log changes in every run" in screen() and project.exists("../ended")


def test_an_approval_is_not_repeated_for_each_save(project):
    project.write(
        {"lazyci.yaml": "jobs: {a: {run: touch ran, irreversible: true, barrier: {approve: true}}}"}
    )
    assert project.lazyci("run", "a", "--watch", "--approve", "a").returncode == 2
