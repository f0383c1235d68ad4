import os

import pytest

from lazyci import session
from lazyci.gitlab.program import loading as gitlab
from lazyci.readers.pipeline import LoadOptions
from tests.execution.docker.engine import bash_image, busybox_image, docker  # noqa: F401
from tests.support import AMBIENT

FILE = ".gitlab-ci.yml"


@pytest.fixture(autouse=True)
def no_outer_ci(monkeypatch, tmp_path):
    """The CI that runs this suite must not show, and no include may leave this machine."""
    for name in [name for name in os.environ if name.startswith(AMBIENT)]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("LAZYCI_GITLAB_TEMPLATES", str(tmp_path / "templates"))
    monkeypatch.setenv("CI_SERVER_URL", (tmp_path / "server").as_uri())


class Pipeline:
    """A project's .gitlab-ci.yml, read in this process."""

    def __init__(self, project):
        self.project = project

    def __call__(self, text, **files):
        self.project.write({FILE: text, **files})
        return self

    def load(self, **load_options):
        return gitlab.load(self.project.root / FILE, LoadOptions(self.project.root, **load_options))

    def jobs(self, **load_options):
        """The jobs that the rules let in, by name."""
        definition, _ = gitlab.read_definition(
            self.project.root / FILE, LoadOptions(self.project.root, **load_options)
        )
        return {job.name: job for job in definition.jobs if not job.excluded}

    def plan(self, goal=None, **load_options):
        return session.plan(session.Request(self.load(**load_options).program, goal, self.project.root))

    def demanded(self, goal=None, **load_options):
        return {
            name for name, entry in self.plan(goal, **load_options).jobs.items() if entry.state == "demanded"
        }

    def run(self, *words, **options):
        ran = self.project.lazyci("run", "--json", "-", *words, **options)
        assert "Traceback" not in ran.output, ran.output
        return ran


@pytest.fixture
def pipeline(project):
    return Pipeline(project)
