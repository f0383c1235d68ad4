"""Records across environments, package upgrades, settings, variables and releases."""

import shutil
import sqlite3
from pathlib import Path

import pytest

from lazyci.verify import records
from tests.verify.support import LIBRARY, ONE, THREE, TWO, due, edit, planned, python_of, verify


def install(site, name, version, text=""):
    shutil.rmtree(next(site.glob(f"{name}-*.dist-info"), site / "none"), ignore_errors=True)
    (site / f"{name}.py").write_text(text)
    (site / f"{name}-{version}.dist-info").mkdir()
    (site / f"{name}-{version}.dist-info/RECORD").write_text(f"{name}.py,,\n")
    return site / f"{name}-{version}.dist-info"


def test_each_set_of_arguments_keeps_its_records(recorded):
    assert verify(recorded, "--", "-W", "error")["counts"]["ran"] == 3
    assert (due(recorded), due(recorded, args=("-W", "error"))) == (set(), set())
    edit(recorded, "lib.py", "return 1", "return 0 + 1")
    assert verify(recorded)["tests"] == [ONE]
    assert due(recorded, args=("-W", "error")) == {ONE}


def test_the_oldest_environments_are_dropped(tmp_path):
    stored = records.RecordStore(tmp_path)
    for number in range(records.MOST_ENVIRONMENTS + 2):
        with stored.writing({"the interpreter": str(number)}) as writer:
            writer.note("layout", number)
    found = [stored.read({"the interpreter": str(number)}).notes["layout"] for number in range(4)]
    assert found == [records.MOST_ENVIRONMENTS + 1] * 2 + [2, 3]


def test_an_upgrade_selects_the_tests_that_can_reach_the_package(project, environment):
    install(environment, "inner", "1.0")
    install(environment, "outer", "1.0", "import inner")
    version = (
        "from importlib.metadata import version\nV = version('inner')\ndef test_v(): V\ndef test_w(): pass\n"
    )
    optional = "def test_it():\n    try: import extra\n    except ImportError: pass\n"
    files = {
        "test_outer.py": "import outer\ndef test_it(): pass",
        "test_v.py": version,
        "test_extra.py": optional,
    }
    python = python_of(environment)
    verify(project.write({**LIBRARY, **files}), "--python", python)
    install(environment, "inner", "1.1")
    assert due(project, python=python) == {"test_outer.py::test_it", "test_v.py::test_v"}
    verify(project, "--python", python)
    metadata = install(environment, "extra", "1.0")
    assert due(project, python=python) == {"test_extra.py::test_it", "test_v.py::test_v"}
    (metadata / "entry_points.txt").write_text("[pytest11]\nextra = extra\n")
    assert len(due(project, python=python)) == 7


def test_settings_count_by_what_was_taken_from_them(project, environment):
    plugin = (
        "import tomllib\nwith open('pyproject.toml', 'rb') as f: MODE = tomllib.load(f)['tool']['modes']\n"
    )
    (environment / "modes.py").write_text(plugin)
    settings = "[tool.pytest.ini_options]\naddopts = '-p modes'\n[tool.modes]\na = 10\n[tool.ruff]\nb = 20\n"
    files = {name: text for name, text in LIBRARY.items() if name != "pytest.ini"}
    python = python_of(environment)
    verify(project.write({**files, "pyproject.toml": settings}), "--python", python)
    edit(project, "pyproject.toml", "20", "21  # a remark")
    assert due(project.write({"tox.ini": "[testenv]\n"}), python=python) == set()
    edit(project, "pyproject.toml", "10", "11")
    assert len(due(project, python=python)) == 3


def test_code_that_goes_through_all_variables_depends_on_those_that_it_names(project):
    settings = "import os\nFOUND = [k for k in os.environ if k.startswith(('SHOP_', 'CI_'))]\n"
    verify(
        project.write(
            {"settings.py": settings, "test_it.py": "import settings\ndef test_it(): settings.FOUND"}
        )
    )
    for name, count in (("OTHER", 0), ("JOURNAL_STREAM", 0), ("SHOP_MODE", 1), ("CI_MODE", 1)):
        assert len(due(project, env={name: "1"})) == count, name


def test_a_child_process_depends_on_ignored_files_but_not_on_what_the_tests_write(project):
    test = "import os\ndef test_it(): assert not os.system('sh build/tool >> build/log')"
    project.write({".gitignore": "build/\n", "build/tool": "echo 1", "test_it.py": test}).commit()
    verify(project)
    assert due(project) == set()
    assert due(project.write({"build/tool": "exit 1"})) == {"test_it.py::test_it"}


def test_a_scratch_file_counts_until_the_tests_have_passed_on_what_they_left(project):
    test = "def test_it():\n    with open('scratch', 'a+') as file: file.write('x')\n"
    project.write({".gitignore": "scratch\n", "scratch": "", "test_it.py": test}).commit()
    assert [verify(project)["counts"]["ran"] for _ in range(3)] == [1, 1, 0]
    assert due(project.write({"scratch": "by hand"})) == {"test_it.py::test_it"}


def test_a_wide_selection_says_what_ties_it_together(recorded):
    recorded.write({"lib.py": recorded.read("lib.py") + "print(1)\n"})
    (note,) = planned(recorded).notes
    assert note.startswith(
        "2 of 3 tests are due; 2 for one reason: each imports lib.py, where line 7 may have"
    )


@pytest.mark.parametrize("whole", [("--audit",), ("--all",), ("--want", "regression")])
def test_a_miss_is_named_and_does_not_happen_twice(project, whole):
    unseen = "import ctypes\ndef test_it():\n    assert ctypes.CDLL(None).access(b'flag', 0) == 0\n"
    project.write({"pytest.ini": "[pytest]\n", "flag": "", "test_it.py": unseen}).commit()
    verify(project)
    (project.root / "flag").unlink()
    assert due(project) == set()
    found = verify(project, *whole, code=1)
    assert found["misses"] == [{"test": "test_it.py::test_it", "changes": ["flag"]}]
    verify(project.write({"flag": ""}))
    assert due(project) == set()
    (project.root / "flag").unlink()
    assert due(project) == {"test_it.py::test_it"}


@pytest.mark.parametrize(
    ("change", "part"),
    [
        (
            "import _pytest.assertion.rewrite as r; r._rewrite_test = lambda *a, f=r._rewrite_test: f(*a)",
            "_rewrite_test",
        ),
        ("import sys; sys.addaudithook = lambda hook: None", "the audit event open"),
    ],
)
def test_where_a_private_part_has_changed_everything_runs(project, environment, change, part):
    python = python_of(environment)
    verify(project.write(LIBRARY), "--python", python)
    (environment / "changed.pth").write_text(change)
    edit(project, "lib.py", "return 1", "return 0 + 1")
    for _ in range(2):
        found = verify(project, "--python", python)
        assert (found["counts"]["ran"], part in found["notes"][-1]) == (3, True)


def test_records_of_format_1_keep_each_outcome_and_run_once_more(project):
    project.write(LIBRARY).commit()
    stored = records.RecordStore(project.root)
    stored.path.parent.mkdir(parents=True)
    shutil.copy(Path(__file__).with_name("records-1.sqlite"), stored.path)  # TWO had failed
    before = stored.read({})
    assert {test: each.outcome for test, each in before.tests.items()} == {
        THREE: "passed",
        ONE: "passed",
        TWO: "failed",
    }
    assert all(each.seconds for each in before.tests.values()) and "durations" in before.notes
    assert due(project) == {ONE, TWO, THREE}
    found = verify(project, "--want", "regression")
    assert (found["regression"]["fixed"], found["notes"], due(project)) == ([TWO], [], set())
    with sqlite3.connect(stored.path) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (2,)
    database.close()


def test_a_settings_file_in_which_pytest_found_nothing_may_go(project):
    files = {"tox.ini": "[tox]\n", "test_it.py": "def test_it(): pass"}
    verify(project.write(files))
    (project.root / "tox.ini").unlink()
    assert due(project) == set()
