"""A broken cache, a kill, a full disk, two runs at once, and the size bound."""

import json
import os
import random
import shutil
import subprocess
import sys

import pytest

from lazyci.store.entries import CacheEntry, decode_record, encode_record
from lazyci.store.files import Corrupt, sealed, unsealed
from tests.store.support import RAN, REUSED, note, one_job, run, state, stored, wait_for
from tests.support import Project, clean_environment

COPY = "outputs: {o: {path: out}}\nrun: mkdir -p out; cp in.txt out/a; echo b > out/b; echo logged"


@pytest.fixture
def built(project):
    run(one_job(project, COPY))
    shutil.rmtree(project.root / "out")
    return project


@pytest.mark.parametrize("kind", ["ac", "cas"])
@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-2] + b"X" + data[-1:]])
def test_a_corrupt_entry_is_a_warning_and_a_real_run_that_mends_it(built, kind, damage):
    for path in stored(built, kind):
        path.write_bytes(damage(path.read_bytes()))
    ran = run(built)
    assert ran.states["job"] == RAN and "warning:" in ran.stderr and built.read("out/a") == "1\n"
    shutil.rmtree(built.root / "out")
    assert (state(built), built.read("out/a")) == (REUSED, "1\n")


def test_missing_files_are_a_real_run(built):
    stored(built, "cas")[0].unlink()
    assert note(run(built)) == "the files of its stored result are gone"


@pytest.mark.parametrize(
    "name", ["cache", "cache/v1/ac", "cache/v1/cas", "cache/v1/drafts", "locks", "history"]
)
def test_a_file_in_place_of_a_folder_is_a_warning(built, name):
    shutil.rmtree(built.root / ".lazyci" / name)
    ran = run(built.write({f".lazyci/{name}": "x", "in.txt": "2"}))
    assert ran.states["job"] == RAN and "warning:" in ran.stderr


def test_garbage_in_every_file_of_the_store_changes_no_verdict(project):
    files = {f"src/{number}": "good" for number in range(20)}
    one_job(project, "inputs: [src]\nrun: sleep 0.2; grep good src/0", **files)
    run(project)
    assert stored(project, "tables")
    for folder in ("cache", "history"):
        for path in filter(os.path.isfile, (project.root / ".lazyci" / folder).rglob("*")):
            path.write_bytes(b"\xff[{\n" * 9)
    assert [state(project), state(project)] == [RAN, REUSED]
    run(project.write({"src/0": "evil"}), code=1)


@pytest.mark.parametrize(
    "files",
    [
        lambda mark, outside: {"../outside/x": mark},
        lambda mark, outside: {f"{outside}/x": mark},
        lambda mark, outside: {"out/l": f"l{outside}", "out/l/x": mark},
        lambda mark, outside: {"out/.git/hooks/x": mark},
        lambda mark, outside: {"x": mark},
        lambda mark, outside: {"out/\ud800": mark},
    ],
)
def test_a_record_can_restore_only_the_declared_outputs(built, tmp_path, files):
    (tmp_path / "outside").mkdir()
    (path,) = stored(built, "ac")
    record = json.loads(unsealed(path.read_bytes()))
    outputs = record["entries"][0]["files"]
    outputs["o"] = files(outputs["o"]["out/a"], tmp_path / "outside")
    path.write_bytes(sealed(json.dumps(record).encode()))
    ran = run(built)
    assert ran.states["job"] == RAN and "warning:" in ran.stderr
    assert not list(tmp_path.rglob("x"))


def test_any_record_is_read_or_called_corrupt():
    blob, generator = "a" * 64, random.Random(4)
    entry = CacheEntry(
        ["o"], {"o": "x"}, {"o": {"d/f": f"f{blob}"}}, ["d/f"], blob, {blob: 1}, {"n": "1"}, "i"
    )
    sound = encode_record("k", [entry])
    assert decode_record("k", sound) == [entry]
    refused = 0
    for _ in range(3000):
        record = json.loads(sound)
        parent, key = record, "entries"
        while isinstance(parent[key], dict | list) and parent[key] and generator.random() < 0.85:
            parent = parent[key]
            key = generator.choice(list(parent)) if isinstance(parent, dict) else 0
        parent[key] = generator.choice(
            [None, -1, 1.5, "", "x", [], [[]], {}, {"": ""}, {"a": {"b": 1}}, True]
        )
        try:
            for read in decode_record("k", json.dumps(record).encode()):
                read.serves(["o"], {"n": "1"})
        except Corrupt:
            refused += 1
    assert 1000 < refused < 3000


# Runs lazyci, and kills it outright just before its Nth rename.
KILLED_AT = """
import os, sys
from lazyci.cli.main import main
left = int(sys.argv[1])
def hook(event, _):
    global left
    if event == "os.rename" and (left := left - 1) < 0:
        os.kill(os.getpid(), 9)
sys.addaudithook(hook)
sys.exit(main(["run"]))
"""


@pytest.mark.parametrize("during", ["storing", "restoring"])
def test_a_kill_at_every_step_leaves_the_next_run_right(project, during):
    one_job(project, COPY)
    for step in range(20):
        shutil.rmtree(project.root / ".lazyci", ignore_errors=True)
        if during == "restoring":
            run(project)
        shutil.rmtree(project.root / "out", ignore_errors=True)
        command = [sys.executable, "-c", KILLED_AT, str(step)]
        killed = subprocess.run(command, cwd=project.root, env=clean_environment(), capture_output=True)
        if killed.returncode == 0:
            break
        assert killed.returncode == -9
        assert "warning" not in run(project).stderr
        assert {path.name: path.read_text() for path in project.root.glob("out/*")} == {
            "a": "1\n",
            "b": "b\n",
        }
    assert 2 <= step < 19


@pytest.fixture
def small_disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=1m", "none", folder], capture_output=True
    ).returncode:
        pytest.skip("needs the right to mount a small file system")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def test_a_full_disk_is_a_warning_and_leaves_no_half_entry(small_disk):
    project = one_job(Project(small_disk), "outputs: {o: {path: o}}\nrun: head -c 700000 /dev/urandom > o")
    for _ in range(2):
        ran = run(project)
        assert ran.states["job"] == RAN and "No space left on device" in ran.stderr
    assert stored(project, "ac") == stored(project, "drafts") == []


def test_a_disk_that_the_job_fills_does_not_cost_the_verdict(small_disk):
    project = one_job(Project(small_disk), "run: cat /dev/zero > filler 2>/dev/null || true")
    assert "this run is not recorded" in run(project).stderr


def test_outputs_are_restored_onto_another_file_system(project, small_disk):
    (project.root / ".lazyci").symlink_to(small_disk)
    run(one_job(project, COPY.replace("run: ", "run: rm -rf out; "), **{"out/old": ""}))
    assert state(project.write({"out/a": "other", "out/extra": ""})) == REUSED
    assert (project.read("out/a"), project.exists("out/extra")) == ("1\n", False)


HELD = "outputs: {o: {path: o}}\nrun: echo x >> ../runs; until [ -e ../go ]; do sleep 0.05; done; cp in.txt o"


def start_two(project):
    first = one_job(project, HELD).start("run", "--json", "-")
    wait_for(lambda: project.exists("../runs"))
    second = project.start("run", "--json", "-")
    wait_for(lambda: any("waiting" in log.read_text() for log in project.root.glob(".lazyci/runs/*/job.log")))
    return first, second


def end_state(process):
    return json.loads(process.communicate(timeout=120)[0])["jobs"]["job"]["state"]


def test_a_second_run_waits_for_the_job_and_reuses_it(project):
    first, second = start_two(project)
    project.write({"../go": ""})
    assert (end_state(first), end_state(second), project.read("../runs")) == (RAN, REUSED, "x\n")


def test_a_waiting_run_takes_over_from_a_killed_one(project):
    first, second = start_two(project)
    first.kill()
    first.communicate(timeout=120)
    project.write({"../go": ""})
    assert end_state(second) == RAN


def test_a_waiting_run_can_be_interrupted(project):
    first, second = start_two(project)
    second.terminate()
    assert (end_state(second), second.returncode) == ("stopped", 130)
    project.write({"../go": ""})
    assert end_state(first) == RAN


BULKY = "outputs: {o: {path: o}}\nrun: head -c 100000 /dev/urandom > o"


def figures(project, *words):
    return project.lazyci("cache", *words, "--json", "-").json


def test_the_cache_stays_within_its_bound_and_keeps_what_is_used(project):
    one_job(project, BULKY)
    env = {"LAZYCI_CACHE_SIZE": "380K"}
    ends = [state(project.write({"in.txt": text}), env=env) for text in "abcad"]
    assert ends == [RAN, RAN, RAN, REUSED, RAN]
    assert figures(project, "stats")["bytes"] <= 380 * 1024
    assert [state(project.write({"in.txt": text})) for text in "adb"] == [REUSED, REUSED, RAN]
    ran = run(project.write({"in.txt": "e"}), env={"LAZYCI_CACHE_SIZE": "50K"})
    assert "larger than the whole cache" in note(ran, kind="unstored")


def test_stats_prune_and_clear(project):
    assert figures(project, "prune")["results"] == 0 and not project.exists(".lazyci")
    one_job(project, BULKY)
    for text in "ab":
        run(project.write({"in.txt": text}))
    assert "results  2" in project.lazyci("cache", "stats").stdout
    assert figures(project, "prune")["removed"]["results"] == 0
    pruned = figures(project, "prune", "--max-size", "150k")
    assert (pruned["results"], pruned["files"], state(project)) == (1, 1, REUSED)
    assert (figures(project, "clear")["bytes"], state(project)) == (0, RAN)
    refused = project.lazyci("cache", "prune", "--max-size", "lots")
    assert refused.returncode == 2 and "'lots' is not a size" in refused.stderr
