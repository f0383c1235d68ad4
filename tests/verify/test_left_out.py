"""Leaving tests out, or moving them, changes no verdict and loses no data."""

import pytest

from tests.verify.support import edit, verify

LIB = "def create():\n    return 1\ndef cancel():\n    return 10\n"
REGISTRY = {
    "lib.py": "ALL = []\ndef known():\n    if not ALL: import one, two\n    return len(ALL) + 0\n",
    "one.py": "import lib\nlib.ALL.append(1)",
    "two.py": "import lib\nlib.ALL.append(2)",
    "test_known.py": "import lib\ndef test_it(): assert lib.known() == 2",
    "test_other.py": "def test_it(): pass",
}


def with_plugin(project, plugin, files):
    project.write({"pytest.ini": f"[pytest]\naddopts = -p {plugin}\n", "lib.py": LIB, **files}).commit()
    return project


@pytest.mark.parametrize("place", ["test_it.py", "test_a.py"])
def test_a_test_that_is_skipped_for_its_prerequisite_runs_with_it(project, place):
    first = (
        "import pytest, lib\n@pytest.mark.dependency(name='a', scope='session')\ndef test_a(): lib.create()\n"
    )
    second = (
        "@pytest.mark.dependency(depends=['a'], scope='session')\ndef test_b(): assert lib.cancel() > 5\n"
    )
    files = (
        {"test_it.py": first + second}
        if place == "test_it.py"
        else {place: first, "test_it.py": f"import pytest, lib\n{second}"}
    )
    verify(with_plugin(project, "pytest_dependency", files))
    edit(project, "lib.py", "10", "11")
    assert verify(project)["counts"]["passed"] == 2
    edit(project, "lib.py", "11", "0")
    found = verify(project, code=1)
    assert (found["failures"][0]["id"], found["log"].count("test session starts")) == (
        "test_it.py::test_b",
        1,
    )


def test_a_test_that_needs_an_earlier_one_is_not_failed_for_want_of_it(project):
    tests = """
        import lib
        MADE = []
        def test_create(): MADE.append(lib.create())
        def test_cancel(): assert MADE and lib.cancel()
    """
    verify(project.write({"lib.py": LIB, "test_it.py": tests}))
    edit(project, "lib.py", "10", "11")
    assert verify(project)["counts"]["passed"] == 2


def test_an_imposed_order_outranks_the_likeliest_file(project):
    test = "import pytest, lib\n@pytest.mark.order({})\ndef test_it(): lib.cancel()\n"
    files = {"test_a.py": test.format(1), "test_lib.py": test.format(2)}
    verify(with_plugin(project, "pytest_order.plugin", files))
    edit(project, "lib.py", "10", "11")
    assert verify(project, "--explain")["log"].partition("collected")[2].split("test_")[1].startswith("a.py")


def test_snapshots_of_left_out_tests_are_neither_unused_nor_deleted(project):
    tests = """
        import pytest, lib
        @pytest.mark.parametrize("name", ["create", "cancel"])
        def test_it(name, snapshot): assert bool(getattr(lib, name)()) == snapshot
    """
    other = "def test_other(snapshot): assert 1 == snapshot"
    with_plugin(project, "syrupy", {"test_it.py": tests, "test_other.py": other})
    verify(project, "--", "--snapshot-update")
    verify(project)
    project.commit()
    edit(project, "lib.py", "10", "11")
    found = verify(project)
    assert (found["tests"], "unused" in found["log"]) == (["test_it.py::test_it[cancel]"], False)
    assert verify(project, "--", "--snapshot-update")["counts"]["ran"] == 3
    assert project.git("status", "--short", "__snapshots__") == ""


def test_a_plugin_that_fails_a_partial_run_gets_the_whole_one(project):
    conftest = (
        "def pytest_sessionfinish(session):\n    session.exitstatus = int(session.testscollected < 2)\n"
    )
    tests = "import lib\ndef test_a(): lib.create()\ndef test_b(): lib.cancel()\n"
    verify(project.write({"lib.py": LIB, "conftest.py": conftest, "test_it.py": tests}))
    edit(project, "lib.py", "10", "11")
    assert verify(project)["counts"]["passed"] == 2


@pytest.mark.parametrize(
    ("importer", "added"),
    [
        ("import lib\ndef test_it(): pass", "import nowhere\nnowhere.go"),
        ("import lib\ndef test_it(): pass", "RATIO = 1 / 0"),
        ("def test_it():\n    import lib", "RATIO = 1 / 0"),
        ("try: import lib\nexcept Exception: lib = None\ndef test_it(): assert lib", "A = 1 / 0"),
    ],
)
def test_a_changed_module_is_imported_although_no_test_uses_the_change(project, importer, added):
    verify(project.write({"lib.py": LIB, "test_it.py": importer}))
    project.write({"lib.py": f"{LIB}UNUSED = 1\n"})
    assert verify(project)["pytest_started"]
    assert not verify(project)["pytest_started"]
    project.write({"lib.py": f"{LIB}{added}\n"})
    for _ in range(2):
        verify(project, code=1)


def test_only_the_parameters_that_differ_run(project):
    tests = """
        import pytest
        ROWS = [(1, 'a'), (2, 'b')]
        @pytest.mark.parametrize("row", ROWS)
        def test_it(row): pass
    """
    verify(project.write({"test_it.py": tests}))
    edit(project, "test_it.py", "(2, 'b')", "(3, 'b'), (4, 'c')")
    assert verify(project)["tests"] == ["test_it.py::test_it[row1]", "test_it.py::test_it[row2]"]
    assert not verify(project)["pytest_started"]


def test_a_changed_module_is_imported_although_its_first_importer_only_names_it(project):
    files = {
        "pkg/__init__.py": "",
        "pkg/typed.py": "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    from . import late\n",
        "pkg/late.py": "A = 1\n",
        "test_a.py": "import pkg.typed\ndef test_it(): pass",
        "test_b.py": "import pkg.late\ndef test_it(): pass",
    }
    verify(project.write(files))
    edit(project, "pkg/late.py", "A = 1", "A = 1\nB = undefined")
    assert verify(project, code=1)["failures"][0]["id"] == "test_b.py"


def test_a_suite_that_a_plugin_splits_by_position_loses_no_test(project):
    conftest = """
        def pytest_addoption(parser): parser.addoption("--half", type=int)
        def pytest_collection_modifyitems(config, items): items[:] = items[config.option.half :: 2]
    """
    tests = {f"test_{name}.py": "def test_it(): pass" for name in "ac"}
    tests["test_b.py"] = "import lib\ndef test_it(): assert lib.cancel()"
    project.write({"conftest.py": conftest, "lib.py": LIB, **tests}).commit()

    def halves(*codes):
        return [verify(project, "--", f"--half={n}", code=code)["tests"] for n, code in enumerate(codes)]

    halves(0, 0)
    edit(project, "lib.py", "10", "11")
    assert halves(0, 0) == [[], ["test_b.py::test_it"]]
    (project.root / "test_a.py").unlink()
    edit(project, "lib.py", "11", "0")
    assert halves(1, 0) == [["test_b.py::test_it"], ["test_c.py::test_it"]]


def test_a_new_statement_may_alter_a_module_that_a_partial_run_never_loaded(project):
    files = {
        "lib.py": LIB,
        "table.py": "ALL = []\n",
        "test_a.py": "import lib\ndef test_it(): lib.cancel()",
        "test_b.py": "import table\ndef test_it(): assert not table.ALL",
        "test_c.py": "def test_it(): pass",
    }
    verify(project.write(files))
    edit(project, "lib.py", "10", "11")
    verify(project)
    edit(project, "lib.py", "def create", "import table\ntable.ALL.append(1)\ndef create")
    assert verify(project, "--keep-going", code=1)["tests"] == ["test_b.py::test_it"]


def test_a_change_that_reaches_nearly_all_tests_is_not_followed_to_its_end(project):
    many = "import pytest, lib\n@pytest.mark.parametrize('n', range(100))\ndef test_it(n): pass"
    verify(project.write({"lib.py": LIB, "test_many.py": many, "test_one.py": "def test_it(): pass"}))
    edit(project, "lib.py", "def create", "import sys\nsys.mine = 1\ndef create")
    assert "with nearly all others" in verify(project, "--explain")["reasons"]["test_one.py::test_it"]


@pytest.mark.parametrize("file", ["test_other.py", "test_new.py"])
@pytest.mark.parametrize("after_a_partial_run", [False, True])
def test_another_file_imports_a_plugin_before_the_registry_is_first_used(project, file, after_a_partial_run):
    verify(project.write(REGISTRY))
    if after_a_partial_run:
        edit(project, "lib.py", " + 0", "")
        verify(project)
    project.write({file: "import one\ndef test_it(): pass"})
    assert verify(project, code=1)["failures"][0]["id"] == "test_known.py::test_it"


@pytest.mark.parametrize("words", [["--keep-going"], []])
def test_a_test_that_needs_another_files_import_is_not_failed_for_want_of_it(project, words):
    test = "import sys, lib\ndef test_it(): assert lib.cancel() and 'colorsys' in sys.modules"
    verify(
        project.write({"lib.py": LIB, "test_a.py": "import colorsys\ndef test_a(): pass", "test_it.py": test})
    )
    edit(project, "lib.py", "10", "11")
    if not words:
        verify(project, code=1)
    assert verify(project, *words)["counts"]["passed"] == 2
    edit(project, "lib.py", "11", "12")
    assert verify(project)["log"].count("test session starts") == 1


def test_a_real_failure_is_tried_among_the_others_only_once(recorded):
    edit(recorded, "lib.py", "return 1", "return 0")
    logs = [verify(recorded, "--keep-going", code=1)["log"] for _ in range(2)]
    assert ["trying whether" in log for log in logs] == [True, False]


@pytest.mark.parametrize("file", ["test_a.py", "test_other.py"])
def test_an_early_import_still_counts_after_a_run_that_stopped_at_another_failure(project, file):
    verify(project.write(REGISTRY))
    project.write({file: "import one\ndef test_it(): assert 0"})
    assert verify(project, code=1)["tests"] == [f"{file}::test_it"]
    edit(project, file, "assert 0", "pass")
    assert verify(project, code=1)["failures"][0]["id"] == "test_known.py::test_it"
