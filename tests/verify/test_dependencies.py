"""Each kind of dependency selects its tests, and only those."""

import subprocess

import pytest

from tests.support import Project
from tests.verify import cases
from tests.verify.support import due, edit, other_python, verify

PYTHONS = [
    pytest.param(each, marks=pytest.mark.xdist_group(f"{each}-python"))
    for each in ("own", "oldest", "newest")
]


@pytest.fixture(scope="module", params=PYTHONS)
def recorded(tmp_path_factory, request):
    python = None if request.param == "own" else other_python(request.param)
    project = Project.create(tmp_path_factory.mktemp("cases") / "project").write(cases.project_files())
    project.commit()
    options = {"python": python} if python else {}
    return project, verify(project, *(["--python", python] if python else []))["tests"], options


@pytest.mark.parametrize("name", cases.CASES)
def test_an_edit_selects(recorded, name):
    project, tests, options = recorded
    own = {test for test in tests if test.startswith(f"{cases.package(name)}/")}
    undo = cases.apply(project.root, name)
    try:
        selected = due(project, **options)
    finally:
        undo()
    hit, spared = ({test for test in own if f"::test_{word}" in test} for word in ("hit", "spared"))
    assert hit | spared
    assert (hit - selected, spared & selected) == (set(), set())


def test_no_edit_selects_nothing(recorded):
    project, _, options = recorded
    assert due(project, **options) == set()


def test_every_user_of_a_lazy_import_relies_on_its_module(project):
    python = other_python("newest")
    if subprocess.run([python, "-c", "lazy import json"], capture_output=True).returncode:
        pytest.xfail("the newest Python that could be installed has no lazy imports")
    files = {
        "late.py": "import os\nos.late = 1\n",
        "lib.py": "lazy import late\ndef get(): return late.os.late\n",
        "test_it.py": "import lib\ndef test_first(): assert lib.get()\ndef test_later(): assert lib.get()\n",
    }
    verify(project.write(files), "--python", python)
    edit(project, "late.py", "= 1", "= 0")
    assert due(project, python=python) == {"test_it.py::test_first", "test_it.py::test_later"}
