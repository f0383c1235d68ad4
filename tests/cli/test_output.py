import os
import pty
import re
import subprocess
from contextlib import suppress

import pytest

from lazyci.execution.log import LONGEST_LINE, JobLog, LogStream, Secrets

TWO_AT_ONCE = """
jobs:
  bad: {run: 'for i in 1 2 3; do echo bad $i; touch b$i; done; exit 7'}
  good: {run: 'for i in 1 2 3; do until test -e b$i; do sleep 0.02; done; echo good $i; done'}
"""


def on_terminal(project, *words, typed="", env=None):
    ours, theirs = pty.openpty()
    environment = {"TERM": "xterm", **(env or {})}
    process = project.start(*words, stdin=theirs, stdout=theirs, stderr=theirs, env=environment)
    os.close(theirs)
    os.write(ours, typed.encode())
    screen = b""
    with suppress(OSError):
        while chunk := os.read(ours, 4096):
            screen += chunk
    os.close(ours)
    return process.wait(), screen.decode()


def test_output_comes_as_it_is_written_and_says_whose_it_is(project):
    wait = "until [ -e seen ]; do sleep 0.02; done"
    project.write(
        {"lazyci.yaml": f"jobs: {{a: {{run: 'echo early; {wait}'}}, b: {{run: echo b, needs: a}}}}"}
    )
    for goal, expected in (("b", "a | early\n"), ("a", "early\n")):
        with project.start("run", goal) as process:
            assert [process.stdout.readline() for _ in range(2)][1] == expected
            project.write({"seen": ""})
            assert "early" not in process.stdout.read()
        (project.root / "seen").unlink()


def test_streamed_output_cannot_give_github_commands(project):
    project.write({"lazyci.yaml": "jobs: {a: {run: 'echo ::error::forged'}}"})
    lines = project.lazyci("run", "--logs", "stream", env={"GITHUB_ACTIONS": "true"}).stdout.splitlines()
    assert lines[lines.index("::error::forged") - 1].startswith("::stop-commands::")


def test_grouped_logs_do_not_interleave_and_failures_come_last(project):
    ran = project.write({"lazyci.yaml": TWO_AT_ONCE}).lazyci("run", "-j2", "-k", "--logs", "grouped")
    assert ran.returncode == 1
    assert ran.stdout.index("good 1\ngood 2\ngood 3\n") < ran.stdout.index("bad 1\nbad 2\nbad 3\n")
    assert "\033" not in ran.output


def test_json_has_stdout_to_itself(project):
    ran = project.write({"lazyci.yaml": TWO_AT_ONCE}).lazyci("run", "-j2", "-k", "--json", "-")
    assert (ran.json["schema"], ran.json["satisfied"], ran.json["policy"]) == (1, False, "lazy")
    assert "good 3" in ran.stderr


def test_a_terminal_gets_live_progress_and_colour_unless_told_not_to(project):
    project.write({"lazyci.yaml": "jobs: {a: {run: sleep 1.5}}"})
    colour = re.compile(r"\033\[[\d;]*m")
    assert colour.search(on_terminal(project, "plan")[1])
    _, screen = on_terminal(project, "run", env={"NO_COLOR": "1"})
    assert "1 running" in screen and not colour.search(screen)


@pytest.mark.parametrize(("typed", "code"), [("y\n", 0), ("\n", 3)])
def test_a_terminal_is_asked_for_approval(project, typed, code):
    project.write(
        {"lazyci.yaml": "jobs: {ship: {run: touch shipped, irreversible: true, barrier: {approve: true}}}"}
    )
    assert on_terminal(project, "run", "ship", typed=typed)[0] == code
    assert project.exists("shipped") == (code == 0)


def test_a_pipe_is_never_asked(project):
    project.write(
        {"lazyci.yaml": "jobs: {ship: {run: 'true', irreversible: true, barrier: {approve: true}}}"}
    )
    ran = project.lazyci("run", "ship", stdin="y\n")
    assert ran.returncode == 3
    assert "--approve ship" in ran.stdout


def test_logs_fold_on_github_and_cannot_give_it_commands(project):
    project.write({"lazyci.yaml": "jobs: {'::a': {run: 'echo ::error::forged'}}"})
    lines = project.lazyci("run", env={"GITHUB_ACTIONS": "true"}).stdout.splitlines()
    at = lines.index("::error::forged")
    assert lines[at - 2].startswith("::group::") and "::endgroup::" in lines[at:]
    assert f"::{lines[at - 1].removeprefix('::stop-commands::')}::" in lines[at:]


def test_logs_fold_on_gitlab(project):
    output = project.write({"lazyci.yaml": "jobs: {a: {run: echo inside}}"}).lazyci(
        "run", env={"GITLAB_CI": "true"}
    )
    assert re.search(r"section_start:\d+:(\w+).*inside.*section_end:\d+:\1", output.stdout, re.DOTALL)


def test_secrets_are_masked_everywhere(project):
    project.write(
        {
            "lazyci.yaml": """
            jobs:
              a:
                outputs: [v]
                env: {NAMED: '${{ secrets.NAMED }}'}
                run: echo "$NAMED $API_TOKEN ${{ secrets.GIVEN }}"; echo "v=$NAMED" >> $LAZYCI_OUTPUT
              b: {run: 'test ${{ needs.a.outputs.v }} = $NAMED'}
            """
        }
    )
    hidden = {"NAMED": "hidden-named", "API_TOKEN": "hidden-token"}
    ran = project.lazyci("run", "--secret", "GIVEN=hidden-given", "--json", "-", env=hidden)
    assert ran.returncode == 0
    assert "*** *** ***" in ran.stderr and "hidden-" not in ran.output
    assert subprocess.run(["grep", "-r", "hidden-", project.root / ".lazyci"]).returncode == 1


@pytest.mark.parametrize("padding", [0, LONGEST_LINE - 3])
def test_a_secret_split_between_two_writes_is_masked(tmp_path, padding):
    log = JobLog(tmp_path / "log", Secrets(["top-secret\nsecond line"]))
    stream = LogStream(log)
    for chunk in (b"x" * padding + b"top-se", b"cret and second", b" line"):
        stream.feed(chunk)
    stream.close()
    log.close()
    assert (tmp_path / "log").read_bytes() == b"x" * padding + b"*** and ***\n"


def test_the_summary_says_what_was_saved_once_costs_are_known(project):
    project.write({"lazyci.yaml": "jobs: {a: {run: 'true'}, b: {run: echo b}}"})
    assert "Saved" not in project.lazyci("run", "a").stdout
    summary = project.lazyci("run", "b").stdout
    assert re.search(r"never-demanded +a .*the goal does not need it", summary)
    assert "Saved about" in summary
