import os
from pathlib import Path

import pytest

from tests.support import Project


@pytest.fixture
def project(tmp_path):
    """An empty git repository on the branch main."""
    return Project.create(tmp_path / "project")


@pytest.fixture(scope="session")
def data():
    """The folder of outside data."""
    folder = os.environ.get("LAZYCI_DATA")
    if not folder:
        pytest.skip("needs outside data: set LAZYCI_DATA (see docs/development.md)")
    return Path(folder).resolve()
