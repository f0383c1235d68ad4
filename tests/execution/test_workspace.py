import os
import shutil

from lazyci.execution.workspace import copy_files, copy_project
from tests.support import Project


def test_the_copy_holds_uncommitted_work_and_a_usable_git(project, tmp_path):
    project.write({"run.sh": "", "edited": "1", "gone": "", ".gitignore": "*.log"})
    (project.root / "run.sh").chmod(0o755)
    (project.root / "link").symlink_to("edited")
    sha = project.commit()
    project.git("tag", "-a", "v1", "-m", "v1")
    project.write({"edited": "2", "new/file": "", "ignored.log": "", ".lazyci/state": ""})
    (project.root / "gone").unlink()
    status = project.git("status", "--porcelain")

    copy = Project(tmp_path / "copy")
    copy_project(project.root, copy.root)
    assert sorted(os.listdir(copy.root)) == [".git", ".gitignore", "edited", "link", "new", "run.sh"]
    assert copy.read("link") == "2" and os.access(copy.root / "run.sh", os.X_OK)
    assert (copy.git("describe"), copy.git("branch", "--show-current")) == ("v1", "main")
    assert copy.git("diff") == ""

    copy.write({"edited": "3"}).commit()
    assert (project.git("rev-parse", "HEAD"), project.git("status", "--porcelain")) == (sha, status)
    assert project.read("edited") == "2"


def test_a_standalone_copy_of_a_linked_worktree_needs_nothing_else(project, tmp_path):
    project.write({"a": "1"}).commit("first")
    project.git("worktree", "add", "-q", "--detach", tmp_path / "linked")
    copy_project(tmp_path / "linked", tmp_path / "copy", standalone=True)
    shutil.rmtree(project.root)
    assert Project(tmp_path / "copy").git("log", "--format=%s") == "first"


def test_submodules_come_along(project, tmp_path):
    library = Project.create(tmp_path / "library").write({"x.c": "1"})
    library.commit()
    project.git("-c", "protocol.file.allow=always", "submodule", "-q", "add", library.root, "lib")
    project.commit()
    copy_project(project.root, tmp_path / "copy")
    assert Project(tmp_path / "copy").read("lib/x.c") == "1"
    assert Project(tmp_path / "copy").git("status", "--porcelain") == ""


def test_folders_outside_git_and_without_commits_are_copied(project, tmp_path):
    for source in (project, Project(tmp_path / "plain")):
        copy_project(source.write({"a/b": "1"}).root, tmp_path / "copies" / source.root.name)
        assert (tmp_path / "copies" / source.root.name / "a/b").read_text() == "1"


def test_nothing_is_written_through_a_link(tmp_path):
    Project(tmp_path).write({"source/out/f": "new", "elsewhere/f": "old", "target/keep": ""})
    (tmp_path / "target/out").symlink_to(tmp_path / "elsewhere")
    copy_files(tmp_path / "source", tmp_path / "target", ["out/f"])
    assert [(tmp_path / name).read_text() for name in ("target/out/f", "elsewhere/f")] == ["new", "old"]
