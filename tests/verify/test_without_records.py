"""The static graph."""

import pytest

from tests.verify.support import LIBRARY, ONE, THREE, TWO, edit, planned, verify

PROJECT = {
    "pytest.ini": "[pytest]\naddopts = -p plugin\n",
    "plugin.py": "",
    "README.md": "",
    "src/pkg/__init__.py": "",
    "src/pkg/base.py": "X = 1",
    "src/pkg/middle.py": "def f():\n    from .base import (  # a comment (with brackets)\n        X)",
    "src/pkg/deep/leaf.py": "from .. import middle",
    "src/pkg/named.py": "",
    "src/pkg/fixed.py": "",
    "src/pkg/orphan.py": "",
    "src/pkg/table.json": "",
    "tests/helpers.py": "",
    "tests/test_base.py": "import os, pkg.base as b",
    "tests/test_leaf.py": "from pkg.deep import \\\n    leaf",
    "tests/test_named.py": "import helpers\nmock.patch('pkg.named.thing')",
    "tests/db/conftest.py": "from pkg import fixed",
    "tests/db/test_db.py": "",
    "tests/test_alone.py": "",
}
ALL = {"base", "leaf", "named", "db", "alone"}


def chosen(project, **options):
    selection = planned(project, **options).selection
    return selection.everything or {
        file.rpartition("test_")[2].removesuffix(".py") for file in selection.files
    }


@pytest.mark.parametrize(
    ("path", "files"),
    [
        ("src/pkg/base.py", {"base", "leaf"}),
        ("src/pkg/named.py", {"named"}),
        ("src/pkg/fixed.py", {"db"}),
        ("src/pkg/__init__.py", ALL - {"alone"}),
        ("tests/helpers.py", {"named"}),
        ("tests/db/conftest.py", {"db"}),
        ("tests/test_alone.py", {"alone"}),
        ("tests/test_fresh.py", {"fresh"}),
        ("plugin.py", ALL),
    ],
)
def test_a_change_selects_the_files_that_lead_to_it(project, path, files):
    project.write(PROJECT).commit()
    assert chosen(project.write({path: "CHANGED = 1"})) == files


@pytest.mark.parametrize("path", ["src/pkg/orphan.py", "src/pkg/table.json", "README.md", "setup.cfg"])
def test_a_file_that_nothing_accounts_for_selects_everything(project, path):
    project.write(PROJECT).commit()
    assert chosen(project.write({path: "CHANGED = 1"})).endswith(f"nothing accounts for the change to {path}")


def test_renames_commits_comments_and_ignored_files(project):
    project.write({**PROJECT, "pyproject.toml": "[tool.lazyci]\nignore = ['*.md']"}).commit()
    project.git("switch", "-qc", "topic")
    project.write({"README.md": "words", "src/pkg/base.py": "X = 1  # why", "__pycache__/a.pyc": ""})
    assert chosen(project) == set()
    project.git("mv", "src/pkg/fixed.py", "tests/test_moved.py")
    project.commit()
    assert chosen(project) == {"db", "moved"}
    assert chosen(project, base="HEAD") == set()


@pytest.mark.parametrize(
    "code", ["importlib.import_module(name)", "subprocess.run(tool)", "HERE.rglob('*')", "pkg.fixed.X"]
)
def test_a_test_that_can_reach_any_module_runs(project, code):
    project.write({**PROJECT, "tests/test_alone.py": code}).commit()
    assert chosen(project.write({"src/pkg/fixed.py": "X = 2"})) == {"db", "alone"}


def test_a_test_module_of_the_same_name_is_collected_too(project):
    project.write(PROJECT).commit()
    files = planned(project.write({"tests/db/test_base.py": ""})).selection.files
    assert set(files) == {"tests/test_base.py", "tests/db/test_base.py"}


def test_a_comment_reaches_the_tests_that_read_source(project):
    project.write({**PROJECT, "tests/test_alone.py": "inspect.getsource(thing)"}).commit()
    assert chosen(project.write({"src/pkg/base.py": "X = 1  # why"})) == {"alone"}


def test_a_module_that_registers_itself_affects_the_registry(project):
    plugin = "from pkg import named\nnamed.ALL['a'] = {}"
    project.write({**PROJECT, "tests/db/conftest.py": plugin.format(1)}).commit()
    assert chosen(project.write({"tests/db/conftest.py": plugin.format(2)})) >= {"db", "named"}


def test_a_conftest_with_hooks_counts_for_all(project):
    project.write(
        {**PROJECT, "tests/db/conftest.py": "from pkg import fixed\ndef pytest_configure(): ..."}
    ).commit()
    assert chosen(project.write({"src/pkg/fixed.py": "X = 2"})) == ALL


def test_with_no_change_to_go_by_everything_runs(project):
    assert "no commits yet" in chosen(project.write(PROJECT))
    project.commit()
    assert "no change against the default branch" in chosen(project)


def test_with_recording_off_the_graph_always_decides(project):
    project.write({**LIBRARY, "pyproject.toml": "[tool.lazyci]\nrecord = false"}).commit()
    verify(project)
    edit(project, "lib.py", "return 1", "return 0 + 1")
    assert verify(project)["tests"] == [ONE, TWO]


def test_what_was_due_stays_due_when_the_base_moves(project):
    project.write(LIBRARY).commit()
    edit(project, "lib.py", "return 1", "return 0 + 1")
    assert verify(project)["tests"] == [ONE, TWO]
    assert not verify(project)["pytest_started"]
    edit(project, "apart.py", "3", "4")
    project.commit()
    assert verify(project, code=1)["tests"] == [THREE]
