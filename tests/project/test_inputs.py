"""One matcher says what a job's inputs are, for the cache and for --base."""

import random
import shutil

import pytest

import lazyci
from lazyci import Node, Program
from lazyci.native.affected import unaffected_jobs
from lazyci.project.inputs import InputFiles
from lazyci.readers.pipeline import Pipeline
from lazyci.store.snapshots import Scanner

FOLDERS = ["a", "a/sub", "b", "b/sub", "c"]
PATTERNS = ["a", "a/**/*.txt", "*/l0/*", "b/*/x.txt", "a/l1/sub", "**/sub/*.md", "l0/*.txt", "c/l1", "b/**"]


def test_links_are_followed_behind_wildcards_and_loops_end(project):
    project.write({"pkg/own.txt": "", "shared/x.txt": "", "shared/y.md": ""})
    for link, target in {"pkg/shared": "../shared", "pkg/again": "../shared", "shared/up": "../pkg"}.items():
        (project.root / link).symlink_to(target)
    assert InputFiles(project.root, ["pkg/*/*.txt", "pkg/s*/*.md"]).paths == [
        "pkg/again/x.txt",
        "pkg/shared/x.txt",
        "pkg/shared/y.md",
    ]
    assert "pkg/again/x.txt" in InputFiles(project.root, ["pkg/**/*.txt"]).paths


@pytest.mark.parametrize(
    ("patterns", "files"),
    [
        (["src"], ["src/.env", "src/a", "src/build/out", "src/forced.o", "src/x.o"]),
        (["src", "!git:ignored"], ["src/a", "src/forced.o"]),
        (["src/build/*", "src/a", "!git:ignored"], ["src/a"]),
        (["**/*.o", "!git:ignored", "src/.env"], ["src/.env", "src/forced.o"]),
    ],
)
def test_ignored_files_are_subtracted_on_request(project, patterns, files):
    project.write(dict.fromkeys(["src/.env", "src/a", "src/build/out", "src/forced.o", "src/x.o"], ""))
    project.write({".gitignore": "*.o\nbuild\n.env\n"}).git("add", "-f", "src/forced.o")
    assert InputFiles(project.root, patterns).paths == files


def test_base_does_not_vouch_for_an_ignored_file_that_no_job_makes(project):
    pipeline = """
        jobs:
          all: {inputs: ['src/*'], run: 'true'}
          tracked: {inputs: ['src/*', '!git:ignored'], run: 'true'}
          maker: {inputs: ['gen/*'], outputs: {o: {path: gen/x.o}}, run: 'true'}
    """
    project.write({"lazyci.yaml": pipeline, ".gitignore": "*.o"})
    project.write(dict.fromkeys(["src/a", "src/x.o", "gen/a", "gen/x.o"], "")).commit()
    program = lazyci.load(project.root / "lazyci.yaml", project.root)
    unaffected, notes = unaffected_jobs(Pipeline(program, "native"), project.root, "main")
    assert sorted(unaffected) == ["maker", "tracked"] and "git ignores src/x.o" in notes[0]


def test_base_vouches_for_tracked_links_to_one_folder_and_to_nothing(project):
    project.write({"tests/shared/a": "", "other": ""})
    for name, target in {"one": "shared", "two": "shared", "dangling": "absent"}.items():
        (project.root / "tests" / name).symlink_to(target)
    project.commit()
    pipeline = Pipeline(Program([Node("job", inputs=("tests/**",))]), "native")
    assert "job" in unaffected_jobs(pipeline, project.write({"other": "2"}).root, "main")[0]


def relink(chance, link):
    link.unlink(missing_ok=True)
    link.symlink_to(
        chance.choice(["../b", "../c", "sub", "../a/l0", "../b/l1", "../c/x.txt", "b", "nowhere"])
    )


@pytest.mark.parametrize("seed", range(3))
def test_base_leaves_out_no_job_whose_inputs_the_cache_sees_change(project, seed):
    chance, root = random.Random(seed), project.root
    files = [f"{folder}/{name}" for folder in FOLDERS for name in ("x.txt", "y.md")]
    links = [root / folder / name for folder in (".", "a", "b", "c") for name in ("l0", "l1")]
    project.write({file: file for file in files})
    for link in links:
        relink(chance, link)
    pipeline = Pipeline(Program([Node(f"j{n}", inputs=(p,)) for n, p in enumerate(PATTERNS)]), "native")

    def digests():
        scanner = Scanner(root, root / ".lazyci", writable=False)
        return {name: scanner.inputs(node.inputs).digest for name, node in pipeline.program.nodes.items()}

    left_out = 0
    for step in range(12):
        project.commit()
        before, kind = digests(), chance.random()
        if kind < 0.4:
            project.write({chance.choice(files): str(step)})
        elif kind < 0.7:
            relink(chance, chance.choice(links))
        elif kind < 0.9:
            chance.choice(links).unlink(missing_ok=True)
        else:
            shutil.rmtree(root / chance.choice(["a/sub", "b/sub"]), ignore_errors=True)
        unaffected, now = unaffected_jobs(pipeline, root, "main")[0], digests()
        assert [name for name in unaffected if now[name] != before[name]] == []
        left_out += len(unaffected)
    assert left_out > 12
