import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.support import Project
from tests.verify.support import LIBRARY, verify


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
    folder = tmp_path / "environment"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    site = next(folder.glob("lib/*/site-packages"))
    for name in ("pytest", "_pytest", "pluggy", "iniconfig", "packaging", "pygments", "py.py"):
        (site / name).symlink_to(Path(sysconfig.get_path("purelib"), name))
    for metadata in Path(sysconfig.get_path("purelib")).glob("pluggy-*.dist-info"):
        (site / metadata.name).symlink_to(metadata)
    return site
