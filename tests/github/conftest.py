import pytest

from tests.execution.docker.engine import bash_image, busybox_image, docker  # noqa: F401
from tests.github.support import Hub


@pytest.fixture
def hub(project, tmp_path):
    return Hub(project, tmp_path)


@pytest.fixture(autouse=True)
def offline(tmp_path, monkeypatch):
    """For tests that load workflows in this process: no real server, and not the event of this CI."""
    monkeypatch.setenv("LAZYCI_ACTIONS_URL", str(tmp_path / "server"))
    monkeypatch.delenv("GITHUB_ACTIONS", raising=False)
