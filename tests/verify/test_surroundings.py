"""What lies around the code: settings, hooks, plugins, the environment and how the project is installed."""

import textwrap

import pytest

from tests.support import REPOSITORY
from tests.verify.support import LEAN, LIBRARY, ONE, THREE, TWO, due, edit, planned, python_of, verify

EVERYTHING = {ONE, TWO, THREE}


@pytest.mark.parametrize(
    "files",
    [
        {"pytest.ini": "[pytest]\nfilterwarnings = error\n"},
        {"conftest.py": ""},
        {"deep/conftest.py": "def pytest_configure(config): pass"},
        {"json.py": "# hides a module of the standard library"},
    ],
)
def test_a_new_setting_affects_every_test(recorded, files):
    assert due(recorded.write(files)) == EVERYTHING


def test_records_hold_only_under_the_same_arguments(recorded):
    assert due(recorded, args=("-q", "-x", "--tb", "short", "-n2", "-k", "one")) == set()
    assert due(recorded, args=("-W", "error")) == EVERYTHING
    assert due(recorded, env={"PYTEST_ADDOPTS": "--runslow"}) == EVERYTHING
    assert due(recorded, env={"TZ": "Asia/Tokyo"}) == EVERYTHING


def test_hooks_and_plugins_affect_every_test(project):
    hooks = "pytest_plugins = ['helper']\ndef pytest_collection_modifyitems(items):\n    assert 10\n"
    plugin = "def pytest_configure(config):\n    assert 20\n"
    project.write({**LIBRARY, "conftest.py": hooks, "helper.py": plugin}).commit()
    verify(project)
    for name, number in (("conftest.py", "10"), ("helper.py", "20")):
        edit(project, name, number, "0")
        assert due(project) == EVERYTHING
        project.git("checkout", name)


def test_variables_and_programs(project, tmp_path):
    project.write(
        {
            "test_it.py": """
                import os, shutil, pytest
                def test_one_variable(): os.environ.get("MODE")
                def test_all_variables(): dict(os.environ)
                def test_program():
                    if not shutil.which("some-tool"):
                        pytest.skip()
                def test_none(monkeypatch): monkeypatch.setenv("MODE", "own")
            """
        }
    ).commit()
    path = {"PATH": f"{tmp_path}:/usr/bin:/bin"}
    verify(project, env=path)

    def names(**env):
        return {test.partition("::test_")[2] for test in due(project, env={**path, **env})}

    assert names(MODE="") == {"one_variable", "all_variables"}
    assert names(OTHER="1") == {"all_variables"}
    (tmp_path / "some-tool").touch(mode=0o755)
    assert names() == {"program"}


def test_doctests_and_plugin_items_read_comments(project):
    project.write(
        {
            "pytest.ini": "[pytest]\naddopts = --doctest-modules\n",
            "lib.py": 'def one():\n    """\n    >>> one()\n    1\n    """\n    return 1\n',
            "bare.py": "",
            "a.check": "fine",
            "conftest.py": """
                import pytest
                class Check(pytest.Item):
                    def runtest(self):
                        assert "TODO" not in self.path.read_text()
                class Checks(pytest.File):
                    def collect(self):
                        yield Check.from_parent(self, name="lint")
                def pytest_collect_file(parent, file_path):
                    if file_path.suffix == ".check" or file_path.name == "lib.py":
                        return Checks.from_parent(parent, path=file_path)
            """,
        }
    ).commit()
    assert verify(project)["counts"]["passed"] == 3
    assert not verify(project)["pytest_started"]
    project.write(
        {"b.check": "TODO", "bare.py": '"""\n>>> 1\n2\n"""', "lib.py": project.read("lib.py") + "# TODO"}
    )
    failures = verify(project, "--keep-going", code=1)["failures"]
    assert {failure["id"] for failure in failures} == {"b.check::lint", "bare.py::bare", "lib.py::lint"}


@pytest.mark.parametrize("mode", ["prepend", "importlib"])
def test_a_src_layout_installed_in_editable_mode(project, environment, mode):
    files = {"src/lib.py": LIBRARY["lib.py"], "tests/test_lib.py": LIBRARY["test_lib.py"]}
    fixtures = "import pytest\n@pytest.fixture(autouse=True)\ndef ready():\n    assert 10\n"
    project.write(
        {**files, "tests/conftest.py": fixtures, "pytest.ini": f"[pytest]\naddopts = --import-mode={mode}"}
    )
    (environment / "lib.pth").write_text(str(project.root / "src"))
    python = python_of(environment)
    verify(project, "--python", python)
    edit(project, "src/lib.py", "return 1", "return 7")
    assert due(project, python=python) == {f"tests/{ONE}"}
    edit(project, "tests/conftest.py", "10", "0")
    assert due(project, python=python) == {f"tests/{ONE}", f"tests/{TWO}"}


def test_an_installed_copy_and_installed_versions(project, environment):
    project.write({"src/lib.py": LIBRARY["lib.py"], "test_lib.py": LIBRARY["test_lib.py"]}).commit()
    (environment / "lib.py").write_text(LIBRARY["lib.py"])
    (environment / "dependency-1.0.dist-info").mkdir()
    python = python_of(environment)
    assert "an installed copy of src/lib.py" in verify(project, "--python", python)["notes"][0]
    assert due(project, python=python) == set()
    assert due(project) == {ONE, TWO}  # another interpreter's packages

    (environment / "lib.py").write_text("")
    assert due(project, python=python) == {ONE, TWO}
    (environment / "lib.py").write_text(LIBRARY["lib.py"])
    (environment / "dependency-1.0.dist-info").rename(environment / "dependency-1.1.dist-info")
    reasons = planned(project, python=python).selection.tests.values()
    assert {reason.text for reason in reasons} == {"the package dependency changed"}


def test_what_a_framework_loads_once_counts_for_later_tests(project, environment):
    framework = """
        import functools, importlib
        load = functools.cache(importlib.import_module)
        def routes(name): return load(name).ROUTES
        @functools.cache
        def template(name): return open("templates/" + name).read()
        def table(path): return open(path).read()
    """
    (environment / "framework.py").write_text(textwrap.dedent(framework))
    use = "framework.routes('ur' + 'ls'), framework.template('a.html')"
    tests = f"import framework\ndef test_a(): {use}, framework.table('a.csv')\ndef test_b(): {use}\n"
    project.write(
        {"urls.py": "ROUTES = 1", "templates/a.html": "1", "a.csv": "1", "test_it.py": tests}
    ).commit()
    python = python_of(environment)
    verify(project, "--python", python)
    for name, count in (("urls.py", 2), ("templates/a.html", 2), ("a.csv", 1)):
        edit(project, name, "1", "2")
        assert len(due(project, python=python)) == count
        project.git("checkout", name)


def test_the_projects_own_environment_is_found(project, environment):
    project.write(LIBRARY)
    (project.root / ".venv").symlink_to(environment.parents[2])
    found = planned(project, env={"VIRTUAL_ENV": ""}).project.interpreter
    assert (found.executable, found.modules) == (str(project.root / ".venv/bin/python"), ["pytest"])
    (environment / "pytest").unlink()
    ran = project.lazyci("verify", env={"VIRTUAL_ENV": ""})
    assert (ran.returncode, "pytest is not installed for" in ran.output) == (3, True)


def test_compiled_code_may_read_any_data_file(project):
    extension = pytest.importorskip("yaml._yaml")
    project.write({"table.dat": "1", "README.md": "", "test_it.py": "import fast._yaml\ndef test_it(): pass"})
    (project.root / "fast").mkdir()
    built = project.root / "fast" / extension.__file__.rpartition("/")[2]
    with open(extension.__file__, "rb") as original:
        built.write_bytes(original.read())
    verify(project)
    assert due(project.write({"README.md": "words"})) == set()
    assert due(project.write({"table.dat": "2"})) == {"test_it.py::test_it"}
    project.write({"table.dat": "1"})
    built.write_bytes(built.read_bytes() + b"\0")
    assert due(project) == {"test_it.py::test_it"}


def test_settings_declare_what_cannot_be_seen(project):
    settings = """
        [tool.lazyci]
        always = ["test_apart.py"]
        no-probes = ["apart.py"]
        depends = {"test_lib.py" = ["schema/**"]}
    """
    project.write({**LIBRARY, "pyproject.toml": settings, "schema/a.sql": ""}).commit()
    verify(project)
    assert due(project) == {THREE}
    assert due(project.write({"schema/b.sql": ""})) == EVERYTHING


def test_the_recorder_is_not_noticed(project):
    project.write(
        {
            "pytest.ini": "[pytest]\nfilterwarnings = error\n",
            "old.py": "import warnings\nwarnings.warn('old', DeprecationWarning, stacklevel=2)\n",
            "lib.py": """
                _seen = {}
                def get(key):
                    "Words."
                    if key not in _seen:
                        _seen[key] = sorted(locals())
                    return _seen[key]
                def fail():
                    raise ValueError
            """,
            "test_it.py": """
                import importlib.machinery, inspect, marshal, os, pickle, sys, types
                import pytest
                import lib

                def test_names():
                    assert [name for name in vars(lib) if name[:2] != "__"] == ["_seen", "get", "fail"]
                    assert (lib.get(1), lib.get.__doc__) == (["key"], "Words.")
                    assert type(lib.__loader__) is importlib.machinery.SourceFileLoader
                def test_interpreter():
                    assert (sys.gettrace(), sys.getprofile()) == (None, None)
                    assert "lazyci-" not in str(sys.path) and "LAZYCI" not in str(os.environ)
                    assert sys.path[0] == os.getcwd()
                    assert os.stat in os.supports_fd and pickle.loads(pickle.dumps(os.stat)) is os.stat
                def test_copied_code():
                    copy = marshal.loads(marshal.dumps(lib.get.__code__))
                    assert types.FunctionType(copy, {"_seen": {}})(2) == ["key"]
                    assert lib.get.__code__ in {lib.get.__code__}
                def test_lines_and_frames():
                    with pytest.raises(ValueError) as caught:
                        lib.fail()
                    assert [entry.lineno + 1 for entry in caught.traceback][1:] == [8]
                    assert inspect.getsource(lib.fail).startswith("def fail")
                    with pytest.warns(DeprecationWarning) as warned:
                        import old
                    assert warned[0].filename == __file__
            """,
            "pure.py": "def seven():\n    return 7\n",
            "test_bytecode.py": """
                import pure
                def test_it():
                    assert set(pure.seven.__code__.co_consts) <= {None, 7}
            """,
        }
    )
    assert verify(project)["counts"]["passed"] == 5
    edit(project, "pure.py", "7", "8")
    assert "test_bytecode.py::test_it" in due(project)


def test_tests_may_break_what_the_recorder_uses(project):
    project.write(
        {
            "late.py": "",
            "test_it.py": """
                import os
                from unittest import mock
                def test_it(tmp_path, monkeypatch):
                    with mock.patch("os.getcwd") as getcwd, mock.patch("builtins.open") as opened:
                        assert os.path.exists("late.py")
                        import late
                    assert not getcwd.called and not opened.called
                    with mock.patch("os.fspath") as fspath, mock.patch("os.path.abspath") as abspath:
                        os.stat("../project/late.py"), open(os.__file__).close()
                    assert not fspath.called and not abspath.called
                    monkeypatch.chdir(tmp_path)
                    tmp_path.rmdir()
                    assert not os.path.exists("gone")
            """,
        }
    )
    assert verify(project)["counts"]["passed"] == 1


def test_a_pipeline_asks_only_for_what_its_goal_demands(recorded):
    recorded.write({"lazyci.yaml": (REPOSITORY / "pipelines/verify.yaml").read_text()})
    edit(recorded, "lib.py", "return 1", "return 0 + 1")
    for goal, output, ran in (
        ("gate", "verdict", 1),
        ("dashboard", "coverage", 1),
        ("nightly", "regression", 3),
    ):
        jobs = recorded.lazyci("run", goal, "--json", "-", env=LEAN).json["jobs"]
        assert {name for name, job in jobs.items() if job["state"] == "materialized"} == {"test", goal}
        found = jobs["test"]["verify"]
        assert (jobs["test"]["fields"], found["counts"]["ran"]) == ([output], ran)
        assert (found["coverage"] is not None) == (output == "coverage")


def test_endless_recursion_ends_as_it_does_without_probes(project):
    test = """
        import pytest
        def down(): return down()
        def test_it():
            with pytest.raises(RecursionError, match="exceeded$"): down()
    """
    assert verify(project.write({"test_it.py": test}))["counts"]["passed"] == 1


def test_a_probe_asks_nothing_of_the_objects_that_pass_it(project):
    test = """
        ASKED = []
        class Proxy:
            def __getattribute__(self, name):
                ASKED.append(name)
                return object.__getattribute__(self, name)
            def format(self): pass
        def test_it():
            Proxy().format()
            assert ASKED == ["format"]
    """
    assert verify(project.write({"test_it.py": test}))["counts"]["passed"] == 1
