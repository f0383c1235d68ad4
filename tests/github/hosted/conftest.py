import pytest

from tests.github.hosted.act import Act
from tests.github.hosted.server import GitHub


@pytest.fixture
def github():
    """A stand-in for GitHub's REST API on this machine."""
    with GitHub() as server:
        yield server


@pytest.fixture
def act(project, tmp_path, github):
    """Runs the project's workflows under act, in host mode."""
    return Act(project, tmp_path / "act", github)
