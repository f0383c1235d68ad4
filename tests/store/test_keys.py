"""What a key covers, and what a miss says about it."""

import os
import shutil
import time

import pytest

from lazyci.store import snapshots
from lazyci.store.snapshots import Scanner
from tests.store.support import RAN, REUSED, all_bytes, note, one_job, run, state
from tests.support import Project


def test_a_hit_brings_back_files_values_and_log_without_running(project):
    one_job(
        project,
        "outputs: {app: {path: out.txt}, version: }\n"
        'run: echo x >> ../runs; cp in.txt out.txt; echo version=7 >> "$LAZYCI_OUTPUT"; echo said-$((6*7))',
    )
    first = run(project)
    (project.root / "out.txt").unlink()
    second = run(project)
    job = second.json["jobs"]["job"]
    assert (first.states["job"], job["state"], second.json["bill"]["cpu"]) == (RAN, REUSED, 0)
    assert job["outputs"] == {"app": "out.txt", "version": "7"}
    assert "said-42" in second.stderr
    assert (project.read("out.txt"), project.read("../runs")) == ("1\n", "x\n")


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ("run: echo a", "run: echo b", "its commands changed"),
        ("run: echo a", "run: echo a\nshell: sh", "its shell changed"),
        ("run: echo a", "run: echo a\nworking-directory: sub", "its working directory changed"),
        ("run: echo a\nenv: {A: x}", "run: echo a\nenv: {A: y}", "the variable A changed"),
        ("run: echo a", "run: echo a\nenv: {A: ''}", "the variable A is new"),
        ("run: echo a", "run: echo a\noutputs: [v]", "its outputs changed"),
    ],
)
def test_the_definition_is_in_the_key(project, before, after, cause):
    run(one_job(project, before, **{"sub/file": ""}))
    ran = run(one_job(project, after))
    assert (ran.states["job"], note(ran)) == (RAN, cause)
    assert state(one_job(project, before)) == REUSED


@pytest.mark.parametrize(
    "lines",
    [
        'run: echo "${MODE-unset}"',
        "run: printenv MODE || true",
        "run: echo ${{ env.MODE }}",
        "run: import os; print(os.getenv('MODE'))\nshell: python",
        "run: echo $B\nenv: {A: '${{ env.MODE }}', B: '${{ env.A }}'}",
        "run: echo\nenv: {MODE: '${{ env.MODE }}'}",
        "steps: [{run: echo, if: \"env.MODE == 'x'\"}]",
    ],
)
def test_a_referenced_variable_is_in_the_key_and_unset_differs_from_empty(project, lines):
    one_job(project, lines)
    assert [state(project, env=env) for env in ({}, {"MODE": ""}, {"MODE": "x"})] == [RAN] * 3
    assert state(project, env={"MODE": "x", "UNRELATED": "y"}) == REUSED


def test_what_expressions_read_is_in_the_key(project):
    one_job(project, "run: echo ${{ vars.V }} ${{ github.sha }} ${{ hashFiles('lock') }}", lock="1").commit()
    assert [state(project, "--var", f"V={value}") for value in "112"] == [RAN, REUSED, RAN]
    project.write({"lock": "2"})
    assert note(run(project, "--var", "V=2")) == "the value of hashFiles('lock') changed"
    project.commit()
    assert note(run(project, "--var", "V=2")) == "the value of github.sha changed"


def test_each_matrix_cell_has_its_own_result(project):
    one_job(project, "matrix: {n: [1, 2]}\noutputs: [v]\nrun: echo v=${{ matrix.n }} >> $LAZYCI_OUTPUT")
    run(project, "job[n=1]")
    jobs = run(project).json["jobs"]
    assert [(job["state"], job["outputs"]["v"]) for job in jobs.values()] == [(REUSED, "1"), (RAN, "2")]


def test_inputs_count_by_content_name_and_run_bit_even_if_git_ignores_them(project):
    one_job(project, "inputs: [src, '!src/skip']\nrun: 'true'", **{"src/a": "1", ".gitignore": "src\n"})
    run(project)
    os.utime(project.root / "src/a", (1, 1))
    project.write({"src/skip": "", "src/__pycache__/a.pyc": "", "other": ""})
    assert state(project) == REUSED
    project.write({"src/a": "2"})
    assert note(run(project)) == "the input src/a changed"
    (project.root / "src/a").chmod(0o755)
    assert note(run(project)) == "the input src/a changed"
    (project.root / "src/a").rename(project.root / "src/ü b")
    assert note(run(project)) == "the input src/a was removed, the input src/ü b was added"


def test_inputs_are_read_through_links_and_loops_end(project):
    one_job(project, "inputs: ['src/**']\nrun: 'true'", **{"src/a": "", "lib/x": "1", "one": "1"})
    for name, target in {
        "src/lib": "../lib",
        "src/one": "../one",
        "lib/up": "../src",
        "src/no": "no",
    }.items():
        (project.root / name).symlink_to(target)
    os.mkfifo(project.root / "src/pipe")
    assert [state(project), state(project)] == [RAN, REUSED]
    assert state(project.write({"lib/x": "2"})) == RAN
    assert state(project.write({"one": "2"})) == RAN


@pytest.mark.parametrize(
    ("inputs", "cause"), [("[scr]", "match no file"), ("[in.txt, .git/HEAD]", "not among")]
)
def test_inputs_that_cannot_be_seen_do_not_pin_a_result(project, inputs, cause):
    run(one_job(project, f"inputs: {inputs}\nrun: 'true'"))
    assert cause in note(run(project))


def test_no_absolute_path_is_in_the_key(project, tmp_path):
    run(one_job(project, "run: echo $PWD $OUT ${{ github.workspace }}"), env={"OUT": f"{project.root}/o"})
    moved = Project(shutil.copytree(project.root, tmp_path / "élsewhere"))
    assert state(moved, env={"OUT": f"{moved.root}/o"}) == REUSED


def test_only_digests_of_variables_are_stored(project):
    run(one_job(project, 'run: test -n "$PLAIN"'), env={"PLAIN": "not-a-known-secret"})
    assert b"not-a-known-secret" not in all_bytes(project.root / ".lazyci")


def test_no_cache_neither_reads_nor_writes(project):
    one_job(project, "run: 'true'")
    assert [state(project, "--no-cache"), state(project), state(project, "--no-cache")] == [RAN] * 3


def test_why_and_plan_explain_a_miss_and_write_nothing(project):
    one_job(project, "outputs: {app: {path: out.txt}}\nrun: cp in.txt out.txt")
    assert "no result of it is stored" in project.lazyci("why", "job").stdout
    assert not project.exists(".lazyci")
    run(project)
    (project.root / "out.txt").unlink()
    before = {path: path.stat().st_mtime_ns for path in project.root.rglob("*")}
    assert project.lazyci("plan", "--json", "-").states == {"job": REUSED}
    assert {path: path.stat().st_mtime_ns for path in project.root.rglob("*")} == before
    project.write({"in.txt": "2"})
    assert "not reused: the input in.txt changed" in project.lazyci("why", "job").stdout


@pytest.fixture
def many(tmp_path):
    (tmp_path / "src").mkdir()
    for number in range(40):
        (tmp_path / f"src/{number}").write_text("old")
    return tmp_path


def scan(root):
    return Scanner(root, root / "tables", writable=True).inputs(["src"]).digest


def test_only_changed_files_are_read_again(many, monkeypatch):
    later = time.time_ns() + 10**10
    monkeypatch.setattr(snapshots.time, "time_ns", lambda: later)
    first, read, real = scan(many), [], snapshots._read_mark
    monkeypatch.setattr(snapshots, "_read_mark", lambda path, mode: read.append(path) or real(path, mode))
    assert scan(many) == first and read == []
    (many / "src/7").write_text("newer")
    assert scan(many) != first and read == [f"{many}/src/7"]


def test_an_edit_that_keeps_size_and_modification_time_is_seen(many):
    time.sleep(0.15)
    first, status = scan(many), (many / "src/7").stat()
    (many / "src/7").write_text("new")
    os.utime(many / "src/7", ns=(status.st_atime_ns, status.st_mtime_ns))
    assert scan(many) != first


def test_an_edit_within_one_tick_of_a_coarse_clock_is_seen(many, monkeypatch):
    now, real = time.time_ns(), Scanner._signatures
    tick = now // 10**9 * 10**9

    def coarse(*arguments):
        return {path: (*signature[:3], tick, tick) for path, signature in real(*arguments).items()}

    monkeypatch.setattr(Scanner, "_signatures", coarse)
    monkeypatch.setattr(snapshots.time, "time_ns", lambda: now)
    first = scan(many)
    (many / "src/7").write_text("new")
    assert scan(many) != first
