import shutil

import pytest

from tests.support import Project
from tests.verify.support import LIBRARY, make_environment, verify


@pytest.fixture(scope="session")
def _recorded_once(tmp_path_factory):
    project = Project.create(tmp_path_factory.mktemp("recorded") / "project").write(LIBRARY)
    project.commit()
    verify(project)
    return project


@pytest.fixture
def recorded(_recorded_once, tmp_path):
    """A small project whose three tests have passed and been recorded."""
    ignored = shutil.ignore_patterns("__pycache__")
    return Project(shutil.copytree(_recorded_once.root, tmp_path / "project", ignore=ignored))


@pytest.fixture
def environment(tmp_path):
    """The site-packages of a new virtual environment that has pytest and nothing else."""
    return make_environment(tmp_path / "environment")
