"""Each kind of dependency selects its tests, and only those."""

import os

import pytest

from tests.support import Project
from tests.verify import cases
from tests.verify.support import due, verify

pytestmark = pytest.mark.xdist_group("verify-dependencies")


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    project = Project.create(tmp_path_factory.mktemp("cases") / "project").write(cases.project_files())
    project.commit()
    python = os.environ.get("LAZYCI_TEST_PYTHON")  # to try the recorder on another Python or pytest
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
