import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import clean_environment
from tests.verify import cases
from tests.verify.support import LEAN, LIBRARY, ONE, due, edit, verify

WHOLE = ("--want", "coverage,regression")
WITH_COV = "[pytest]\naddopts = -p pytest_cov.plugin --cov=. --cov-fail-under=100\nfilterwarnings = error\n"


def test_the_whole_suite_under_the_projects_settings(project):
    settings = "[run]\nomit = test_*, apart.py\n[report]\nfail_under = 90\n[xml]\noutput = out/c.xml\n"
    project.write({**LIBRARY, ".coveragerc": settings, "unused.py": "a = 1\n"}).commit()
    found = verify(project, *WHOLE, code=1)
    assert (found["coverage"]["scope"], found["coverage"]["percent"]) == ("whole", 80)
    assert found["faults"] == ["coverage is 80.00%, below 90%"]
    assert found["log"].count("test session starts") == 1
    assert found["reports"]["xml"] == str(project.root / "out/c.xml")
    assert "SF:lib.py" in Path(found["reports"]["lcov"]).read_text()
    assert Path(found["reports"]["html"], "index.html").exists()
    assert due(project) == set()  # the tests themselves passed


def test_selected_tests_and_changed_lines(recorded):
    edit(
        recorded,
        "lib.py",
        "    return 1",
        "    if not one:\n        print(\n            'never')\n    return 1",
    )
    verify(recorded)  # that these tests have passed since does not take them out of the change's coverage
    found = verify(recorded, "--want", "coverage", "--fail-under-changed", "60", code=1)
    assert (found["tests"], found["coverage"]["scope"]) == ([ONE], "selected")
    assert (found["coverage"]["changed_percent"], found["coverage"]["changed_missing"]) == (
        50,
        {"lib.py": [3]},
    )
    assert "coverage of the selected tests, not of the whole suite" in found["log"]
    for report in (found["reports"]["xml"], found["reports"]["html"] + "/index.html"):
        assert "Coverage of the selected tests" in Path(report).read_text()


def test_probes_change_no_line_and_no_branch(project):
    kinds = {**cases.FUNCTIONS, **cases.CACHES}
    folders = tuple(f"{cases.package(name)}/" for name in kinds)
    files = {path: text for path, text in cases.project_files().items() if path.startswith(folders)}
    project.write({**files, ".coveragerc": "[run]\nbranch = true\nsource = .\n"})
    recorded = Path(verify(project, *WHOLE, "--coverage-formats", "lcov")["reports"]["lcov"]).read_text()
    for words in (["run", "-m", "pytest"], ["lcov", "-i"]):
        command = [sys.executable, "-m", "coverage", *words]
        subprocess.run(
            command, cwd=project.root, env=clean_environment(**LEAN), check=True, capture_output=True
        )
    assert recorded == project.read("coverage.lcov")


def test_pytest_cov_in_addopts_measures_only_when_coverage_is_wanted(project):
    project.write({**LIBRARY, "pytest.ini": WITH_COV}).commit()
    assert verify(project, *WHOLE, "--coverage-formats", "")["coverage"]["percent"] == 100
    edit(project, "lib.py", "return 1", "return 0 + 1")
    assert "TOTAL" not in verify(project)["log"]
    found = verify(project, "--want", "coverage", "--coverage-formats", "")
    assert (found["tests"], found["log"].count("TOTAL")) == ([ONE], 1)
    assert 0 < found["coverage"]["percent"] < 100


@pytest.mark.parametrize("settings", ["[pytest]\n", WITH_COV])
def test_with_xdist(project, settings):
    project.write({**LIBRARY, "pytest.ini": settings})
    found = verify(project, *WHOLE, "--coverage-formats", "", "--", "-p", "xdist.plugin", "-n", "2")
    assert (found["coverage"]["percent"], due(project, args=("-p", "xdist.plugin"))) == (100, set())


def test_an_interpreter_without_coverage_borrows_it(project, environment):
    project.write(LIBRARY)
    found = verify(project, *WHOLE, "--python", environment.parents[2])
    assert not any("slow tracer" in note for note in found["notes"])  # the same Python loads the fast one
    assert (found["coverage"]["percent"], set(found["reports"])) == (100, {"junit", "xml", "html", "lcov"})
