import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.bazel.samples import EXAMPLE
from tests.support import Project, clean_environment

QUICK_START = "--host_jvm_args=-XX:TieredStopAtLevel=1"  # these servers end before optimizing pays


class Workspace(Project):
    """A copy of the example in git, with a Bazel server of its own."""

    def __init__(self, root):
        super().__init__(root)
        self.command = ["bazel", "--nohome_rc", f"--output_user_root={root.parent / 'outputs'}", QUICK_START]

    def lazyci(self, *words, env=None, **options):
        return super().lazyci(
            *words, env={"LAZYCI_BAZEL": shlex.join(self.command), **(env or {})}, **options
        )

    def bazel(self, *words):
        run = subprocess.run(
            [*self.command, *words], cwd=self.root, env=clean_environment(), capture_output=True
        )
        return run.stdout.decode().strip()

    def append(self, name, text="\n"):
        (self.root / name).write_text(self.read(name) + text)


@pytest.fixture(scope="session")
def debians_bazel():
    if not (shutil.which("bazel") and Path("/usr/share/bazel/rules/proto").is_dir()):
        pytest.skip("needs Debian's Bazel (see bazel/README.md)")


@pytest.fixture(scope="session")
def served(debians_bazel, tmp_path_factory):
    workspace = Workspace.create(tmp_path_factory.mktemp("bazel") / "example")
    shutil.copytree(EXAMPLE, workspace.root, dirs_exist_ok=True, ignore=shutil.ignore_patterns("bazel-*"))
    workspace.first_commit = workspace.commit()
    yield workspace
    workspace.bazel("shutdown")


@pytest.fixture
def workspace(served):
    """The example as it was committed. Every test that uses it belongs to xdist_group("bazel")."""
    served.git("reset", "-q", "--hard", served.first_commit)
    served.git("clean", "-qfd", "-e", "bazel-*")
    return served
