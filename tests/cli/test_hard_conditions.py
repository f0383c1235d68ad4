import resource
import shlex
import shutil
import signal
import subprocess
import threading

import pytest

import lazyci
from lazyci import Node, Program
from tests.store.support import RAN, REUSED, one_job, state, wait_for
from tests.support import LAZYCI, clean_environment

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def limited(project, kind, limit, *words):
    def restrict():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(kind, (limit, limit))

    with project.start(*words, preexec_fn=restrict, restore_signals=False) as process:
        output = "".join(process.communicate(timeout=200))
    assert "Traceback" not in output
    return process.returncode, output


def test_commands_variables_and_paths_keep_their_accents_in_an_ascii_locale(project):
    lines = "inputs: [é/ü]\nworking-directory: é\nenv: {N: ñ}\noutputs: {o: {path: é/ö}}\nrun: echo à$N > ö"
    one_job(project, lines, **{"é/ü": ""})
    assert [state(project, env=ASCII), state(project)] == [RAN, REUSED]
    assert project.read("é/ö") == "àñ\n"


@pytest.mark.parametrize("room", [0, 20])
def test_an_act_that_could_not_be_journalled_is_not_in_doubt(project, room):
    one_job(project, "irreversible: true\nbarrier: {approve: true}\nrun: touch acted")
    project.lazyci("run", "job")
    code, output = limited(project, resource.RLIMIT_FSIZE, room, "run", "job", "--approve", "job")
    assert code == 3 and "cannot be journalled" in output and not project.exists("acted")
    assert state(project, "job", "--approve", "job") == RAN


def test_jobs_share_the_threads_that_fit_in_memory(project):
    project.write({"lazyci.yaml": f"jobs: {{a: {{run: sleep 0.05, matrix: {{n: {list(range(40))}}}}}}}"})
    assert limited(project, resource.RLIMIT_AS, 400 << 20, "run", "-j40")[0] == 0


def test_jobs_run_where_no_thread_can_start(tmp_path, monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    program = Program([Node(name, lambda job: 1) for name in "abc"])
    assert lazyci.run(program, root=tmp_path, jobs=3).satisfied


@pytest.mark.skipif(not shutil.which("tmux"), reason="needs tmux")
def test_the_live_display_leaves_nothing_in_the_history_of_tmux(project, tmp_path):
    project.write({"lazyci.yaml": "jobs: {a: {run: sleep 1; echo said}}"})

    def tmux(*words):
        command = ["tmux", "-S", tmp_path / "s", "-f", "/dev/null", *words]
        return subprocess.check_output(command, cwd=project.root, env=clean_environment(), text=True)

    tmux("new-session", "-d", f"{shlex.join(LAZYCI)} run; touch ended; sleep 100")
    try:
        wait_for(lambda: project.exists("ended"))
        history = tmux("capture-pane", "-p", "-S", "-")
    finally:
        tmux("kill-server")
    assert history.startswith("said\nok") and "running," not in history
