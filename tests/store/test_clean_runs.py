"""The shapes in which a cached run is most easily led away from a clean one."""

import json
import shutil

import pytest

import lazyci
from lazyci.core.task import Task, Upstream
from lazyci.store.files import sealed, unsealed
from lazyci.store.keys import make_key, recipe_of
from lazyci.store.local import LocalStore
from lazyci.store.needs import KeySources
from lazyci.store.snapshots import Scanner
from tests.store.support import RAN, REUSED, UNNEEDED, note, one_job, run, state, stored
from tests.support import Project

CHAIN = """
    jobs:
      install: {%s, run: "mkdir -p modules; cp lock modules/dep; echo v=1 >> $LAZYCI_OUTPUT"}
      build: {needs: [install], inputs: [source], outputs: {app: {path: app}}, run: cp source app}
      job: {needs: [build], inputs: [spec], run: grep -q good modules/dep}
"""


def key_in_format_1(root):
    node, scanner = lazyci.load(root / "lazyci.yaml", root).nodes["job"], Scanner(root, root, writable=False)
    task = Task(node, node.outputs, None, node.cost, Upstream((), {}, {}))
    return make_key(
        root, task, KeySources(scanner.inputs, scanner.outputs, str, recipe_of, False, {})
    ).digest_in(1)


def names(folder):
    return sorted(path.name for path in folder.iterdir())


@pytest.mark.parametrize(
    "install",
    [
        "inputs: [lock], outputs: {m: {path: modules}}",
        "inputs: [lock], outputs: [v]",
        "inputs: [lock]",
        "outputs: {m: {path: modules}}",
        "env: {}",
    ],
)
def test_a_job_sees_what_an_indirect_need_leaves(project, install):
    run(project.write({"lazyci.yaml": CHAIN % install, "lock": "good", "source": "", "spec": ""}), "job")
    run(project.write({"lock": "bad"}), "job", code=1)
    run(project.write({"lock": "good", "spec": "2"}), "job")
    shutil.rmtree(project.root / "modules")
    run(project.write({"spec": "3"}), "job")


def test_what_a_run_without_the_cache_left_is_not_taken_for_a_stored_runs(project):
    files = {"lazyci.yaml": CHAIN % "inputs: [lock]", "lock": "bad", "source": "", "spec": ""}
    run(project.write(files), "job", code=1)
    run(project.write({"lock": "good"}), "job", "--no-cache")
    run(project.write({"lock": "bad"}), "job", code=1)


def test_a_hit_restores_the_outputs_that_nobody_demands(project):
    pipeline = """
        jobs:
          generate: {inputs: [schema], outputs: {code: {path: code}}, run: cp schema code}
          job: {after: [generate], inputs: [code, spec], outputs: {app: {path: app}}, run: cp code app}
    """
    for number, version in enumerate(["one", "two", "one"]):
        ran = run(project.write({"lazyci.yaml": pipeline, "schema": version, "spec": str(number)}), "job")
    assert (ran.states["generate"], project.read("app")) == (REUSED, "one")


def test_a_link_among_a_needs_outputs_does_not_stop_a_change(project):
    pipeline = """
        jobs:
          link: {inputs: [code], outputs: {o: {path: out}}, run: mkdir -p out; ln -sfn ../code out/code}
          job: {needs: [link], inputs: [], run: grep good out/code}
    """
    run(project.write({"lazyci.yaml": pipeline, "code": "good"}))
    run(project.write({"code": "bad"}), code=1)


def test_a_change_behind_a_wide_join_is_seen(project):
    pipeline = f"""
        jobs:
          part: {{matrix: {{n: {list(range(17))}}}, inputs: ['in/${{{{ matrix.n }}}}'], run: 'true'}}
          job: {{needs: [part], inputs: [], run: 'true'}}
    """
    run(project.write({"lazyci.yaml": pipeline, **{f"in/{n}": "" for n in range(17)}}), "job")
    assert set(run(project, "job").states.values()) == {UNNEEDED, REUSED}
    assert run(project.write({"in/16": "new"}), "job").states["job"] == RAN


@pytest.mark.parametrize("then", ["", "; sed -i s/a/b/ dist/*", "; touch dist/*"])
def test_a_leftover_neither_returns_nor_vanishes(project, then):
    lines = f"inputs: [src]\noutputs: {{site: {{path: dist}}}}\nrun: mkdir -p dist; cp src/* dist{then}"
    run(one_job(project, lines, **{"src/kept": "", "src/gone": ""}))
    (project.root / "src/gone").unlink()
    assert [state(project), state(project)] == [RAN, REUSED]
    assert names(project.root / "dist") == ["gone", "kept"]
    shutil.rmtree(project.root / "dist")
    run(project)
    assert names(project.root / "dist") == ["kept"]


def test_a_result_made_over_the_jobs_own_files_serves_a_cleaned_tree(project):
    run(one_job(project, "outputs: {site: {path: dist}}\nrun: mkdir -p dist; cp in.txt dist"))
    run(project.write({"in.txt": "2"}))
    shutil.rmtree(project.root / "dist")
    assert (state(project), project.read("dist/in.txt")) == (REUSED, "2")


CELLS = """
    jobs:
      job:
        matrix: {p: [a, b]}
        inputs: ['${{ matrix.p }}']
        outputs: {wheel: {path: "%s"}}
        run: p=${{ matrix.p }}; mkdir -p dist; rm -f dist/$p-*; touch dist/$p-$(cat $p); %s
"""
MEET = "until [ -e dist/a-1 -a -e dist/b-1 ]; do sleep 0.02; done"


def test_cells_that_share_a_folder_keep_each_others_files(project):
    project.write({"lazyci.yaml": CELLS % ("dist", "true"), "a": "1", "b": "1"})
    for edit in ({}, {}, {"b": "2"}, {"a": "2"}, {"b": "1"}, {}, {}):
        ran = run(project.write(edit), "-j1")
        assert names(project.root / "dist") == [f"{cell}-{project.read(cell)}" for cell in "ab"]
    assert set(ran.states.values()) == {REUSED}


@pytest.mark.parametrize(("path", "records"), [("dist", 0), ("dist/${{ matrix.p }}-*", 2)])
def test_cells_that_run_at_once_are_stored_only_if_their_outputs_are_apart(project, path, records):
    ran = run(project.write({"lazyci.yaml": CELLS % (path, MEET), "a": "1", "b": "1"}), "-j2")
    assert len(stored(project, "ac")) == records
    assert ("matches only its own files" in ran.stderr) == (not records)


@pytest.mark.parametrize(
    ("command", "second"),
    [
        ("echo plain > o", REUSED),
        ("pwd > o", RAN),
        ("echo $PWD $PWD $PWD | gzip > o", RAN),
        ("""python -c "import pathlib; print(pathlib.Path.cwd().as_uri())" > o""", RAN),
        ("touch o; echo v=$PWD >> $LAZYCI_OUTPUT", RAN),
    ],
)
def test_a_result_that_holds_its_checkouts_path_serves_only_there(tmp_path, command, second):
    env = {"LAZYCI_DIR": str(tmp_path / "state")}
    lines = f"outputs: {{v: , o: {{path: o}}}}\nrun: {command}"
    one, other = (one_job(Project(tmp_path / name), lines) for name in ("é one", "other"))
    assert [state(each, env=env) for each in (one, other, one)] == [RAN, second, REUSED]
    assert not one.exists(".lazyci")


def test_worktrees_share_one_cache(project, tmp_path):
    one_job(project, "outputs: {o: {path: o}}\nrun: cp in.txt o").commit()
    project.git("worktree", "add", "-q", tmp_path / "linked")
    assert state(Project(tmp_path / "linked")) == RAN
    assert project.git("status", "--porcelain") == ""
    assert (state(project), project.read("o")) == (REUSED, "1\n")


def test_state_that_is_moved_inside_the_project_is_no_input(project):
    env = {"LAZYCI_DIR": "var"}
    one_job(project, "inputs: ['**']\nrun: 'true'", **{"var/cache/mine": ""}).commit()
    assert [state(project, env=env), state(project, env=env)] == [RAN, REUSED]
    assert project.git("status", "--porcelain") == ""
    project.lazyci("cache", "clear", env=env)
    assert project.exists("var/cache/mine") and state(project, env=env) == RAN


@pytest.mark.parametrize(("content", "second"), [("plain", REUSED), ("/a/path", RAN)])
def test_an_entry_of_format_1_serves_only_if_it_can_hold_no_path(tmp_path, content, second):
    project = one_job(Project(tmp_path), "outputs: {o: {path: o}}\nrun: cp in.txt o", **{"in.txt": content})
    run(project)
    store = LocalStore(project.root)
    (path,) = stored(project, "ac")
    (entry,) = json.loads(unsealed(path.read_bytes()))["entries"]
    path.unlink()
    key = key_in_format_1(project.root)
    old = {"format": 1, "key": key, "entries": [dict(list(entry.items())[:8])]}
    path.with_name(key).write_bytes(sealed(json.dumps(old).encode()))
    (project.root / "o").unlink()
    ran = run(project)
    assert (ran.states["job"], project.read("o")) == (second, content)
    assert "warning" not in ran.stderr and store.usage().results == 2


def test_a_pattern_that_matches_nothing_is_named_on_a_hit_too(project):
    one_job(project, "inputs: [in.txt, scr, '{in.txt,optional}']\nrun: 'true'")
    for expected in (RAN, REUSED):
        ran = run(project, "--quiet")
        assert ran.states["job"] == expected and ran.stderr.count("matches no file") == 1
        assert "lazyci.yaml:2:3: warning: job: its input scr matches no file" in ran.stderr


def test_a_pattern_written_from_the_working_directory_keeps_the_job_out_of_the_cache(project):
    run(one_job(project, "working-directory: pkg\ninputs: [in.txt, src]\nrun: 'true'", **{"pkg/src/a": ""}))
    ran = run(project)
    assert note(ran) == "its input src matches no file" and "write pkg/src" in ran.stderr
