"""When a result is stored, and what a hit does to the files on disk."""

import os
import shutil

import pytest

from tests.store.support import RAN, REUSED, all_bytes, note, one_job, run, state, stored

TREE = (
    "outputs: {site: {path: dist}}\n"
    "run: rm -rf dist; mkdir -p dist/empty dist/sub; cp in.txt 'dist/sub/ü x';"
    " echo > dist/tool; chmod +x dist/tool;"
    " ln -sfn sub dist/link; printf '' > dist/$'\\xff'"
)


def tree(folder):
    def described(path):
        if path.is_symlink():
            return os.readlink(path)
        return "folder" if path.is_dir() else (path.read_bytes(), path.stat().st_mode & 0o100)

    return {str(path.relative_to(folder)): described(path) for path in folder.rglob("*")}


@pytest.fixture
def built(project):
    run(one_job(project, TREE, **{"dist/old": ""}))  # so that it is seen to clear its folder
    return project


def test_a_hit_restores_links_run_bits_and_empty_folders(built):
    made = tree(built.root / "dist")
    shutil.rmtree(built.root / "dist")
    assert state(built) == REUSED
    assert tree(built.root / "dist") == made and len(made) == 6


def test_a_hit_leaves_exactly_the_stored_set_and_loses_nothing(built):
    dist, made = built.root / "dist", tree(built.root / "dist")
    built.write({"dist/sub/ü x": "tampered", "dist/notes": "mine"})
    (dist / "tool").chmod(0o644)
    (dist / "link").unlink()
    built.write({"dist/link/inside": "also mine"})
    ran = run(built, "--quiet")
    assert ran.states["job"] == REUSED and tree(dist) == made
    assert "moved dist/link/inside, dist/notes to" in ran.stderr
    kept = built.root.glob(".lazyci/runs/*/set-aside/dist/**/*")
    assert sorted(path.read_text() for path in kept if path.is_file()) == ["also mine", "mine"]


def test_outputs_that_are_right_are_not_touched(built):
    before = (built.root / "dist/tool").stat()
    assert state(built) == REUSED
    assert (built.root / "dist/tool").stat().st_ctime_ns == before.st_ctime_ns


def test_nothing_is_restored_through_a_link(built, tmp_path):
    outside = tmp_path / "outside"
    outside.mkdir()
    (outside / "victim").write_text("safe")
    shutil.rmtree(built.root / "dist/sub")
    (built.root / "dist/sub").symlink_to(outside)
    (built.root / "dist/tool").unlink()
    (built.root / "dist/tool").symlink_to(outside / "victim")
    assert state(built) == REUSED
    assert tree(outside) == {"victim": (b"safe", 0)}
    shutil.rmtree(built.root / "dist")
    (built.root / "dist").symlink_to(outside)
    assert "dist is a link" in built.lazyci("why", "job").stdout


def test_a_hit_never_undoes_the_users_work_among_the_outputs(project):
    one_job(project, "outputs: {docs: {path: docs}}\nrun: cp in.txt docs/made", **{"docs/mine": "draft"})
    run(project)
    assert "something else has changed it" in note(run(project.write({"docs/mine": "final"})))
    project.write({"docs/new": "tracked"}).git("add", "docs/new")
    assert "its stored run did not meet it" in note(run(project))
    assert (project.read("docs/mine"), project.read("docs/new")) == ("final", "tracked")


def test_a_hit_never_moves_a_tracked_file(built):
    built.write({"dist/new": "tracked"}).git("add", "dist/new")
    assert "tracked by git" in built.lazyci("why", "job").stdout


def test_outputs_among_the_inputs_settle_at_once_and_edits_still_count(project):
    one_job(project, "inputs: ['*.txt']\noutputs: {o: {path: out.txt}}\nrun: cp in.txt out.txt")
    assert [state(project), state(project)] == [RAN, REUSED]
    one_job(project, "outputs: {o: {path: in.txt}}\nrun: sed -i s/a/A/ in.txt").write({"in.txt": "aa"})
    assert [state(project) for _ in range(4)] == [RAN, RAN, RAN, REUSED]  # until it changes nothing
    assert state(project.write({"in.txt": "a"})) == RAN
    assert (state(project.write({"in.txt": "a"})), project.read("in.txt")) == (REUSED, "A")


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        ("run: exit 1", 1),
        ("run: exit 1\ncontinue-on-error: true", 0),
        ("steps: [{run: exit 1, continue-on-error: true}]", 0),
        ("run: trap 'exit 0' TERM; sleep 60 & wait\ntimeout: 0.3", 1),
        ("run: kill -9 $$", 1),
        ("run: 'true'\noutputs: {o: {path: missing}}", 1),
    ],
)
def test_only_a_clean_success_is_stored(project, lines, code):
    run(one_job(project, lines), code=code)
    assert stored(project, "ac") == []


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("run: echo 2 > in.txt", "in.txt changed while it ran"),
        ("run: sleep 0.05; echo 2 > in.txt; echo 1 > in.txt", "in.txt changed while it ran"),
        ("inputs: ['*.txt']\nrun: touch new.txt", "new.txt changed while it ran"),
        ("outputs: {o: {path: o}}\nrun: mkfifo o", "is not a file, a link or a folder"),
        ("outputs: {o: {path: o}}\nrun: git init -q o; touch o/f", "holds a git repository"),
        ("outputs: {o: {path: o}}\nrun: mkdir ../d; touch ../d/f; ln -s ../d o", "behind the link o"),
        ("outputs: {o: {path: o}}\nrun: ln -s $PWD/in.txt o", "by an absolute path"),
    ],
)
def test_a_result_that_cannot_be_trusted_is_not_stored_and_the_log_says_why(project, lines, cause):
    ran = run(one_job(project, lines))
    assert cause in note(ran, kind="unstored") and cause in ran.stderr
    assert stored(project, "ac") == []


@pytest.mark.parametrize(
    ("command", "second"),
    [
        ("touch o; echo $API_TOKEN", REUSED),
        ("echo $API_TOKEN > o", RAN),
        ("head -c 1048570 /dev/zero > o; echo $API_TOKEN >> o", RAN),
        ("mkdir -p o; touch o/$API_TOKEN", RAN),
        ("touch o; echo v=x${API_TOKEN}x >> $LAZYCI_OUTPUT", RAN),
    ],
)
def test_secrets_are_never_stored(project, command, second):
    env = {"API_TOKEN": "s3cr3t-t0ken"}
    run(one_job(project, f"outputs: {{v: , o: {{path: o}}}}\nrun: {command}"), env=env)
    assert b"s3cr3t" not in all_bytes(project.root / ".lazyci")
    assert state(project, env=env) == second


def test_an_irreversible_job_is_never_cached(project):
    one_job(project, "irreversible: true\nbarrier: {approve: true}\nrun: 'true'")
    assert [state(project, "job", "--approve", "job") for _ in range(2)] == [RAN, RAN]
