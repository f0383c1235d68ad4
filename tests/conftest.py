import os
import signal
from pathlib import Path

import pytest

from tests.skips import NO_DATA, pytest_addoption, pytest_make_collect_report, pytest_runtest_makereport
from tests.support import Project

__all__ = ["pytest_addoption", "pytest_make_collect_report", "pytest_runtest_makereport"]


@pytest.fixture(scope="session", autouse=True)
def _interruptible_children():
    """A suite that a script starts in the background ignores Ctrl-C, and so would each child."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def project(tmp_path):
    """An empty git repository on the branch main."""
    return Project.create(tmp_path / "project")


@pytest.fixture(scope="session")
def data():
    """The folder of outside data."""
    folder = os.environ.get("LAZYCI_DATA")
    if not folder:
        pytest.skip(NO_DATA)
    return Path(folder).resolve()
