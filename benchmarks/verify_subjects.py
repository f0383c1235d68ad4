"""The projects on which `lazyci verify` is measured, with an environment for each tool."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
import tarfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

PEERS = {"testmon": "pytest-testmon==2.2.0", "impacted": "pytest-impacted"}
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if name != "PYTHONDONTWRITEBYTECODE" and not name.startswith(("GITHUB_", "GITLAB_", "PYTEST_"))
}


class Release(NamedTuple):
    requirement: str
    needs: tuple[str, ...]
    package: str  # the folder of the code under test
    data: tuple[str, ...]  # patterns of the files that its tests read
    options: str = ""  # for pytest, under every tool


RELEASES = {
    "jinja": Release("jinja2==3.1.6", ("pytest<9", "trio"), "src/jinja2", ("tests/res/templates*/**/*",)),
    "flask": Release(
        "flask==3.1.3",
        ("pytest<9", "werkzeug==3.1.5", "click==8.3.1", "asgiref", "python-dotenv"),
        "src/flask",
        ("tests/**/*.html", "tests/**/*.txt", "tests/static/*", "tests/test_apps/.*env"),
    ),
    "pygments": Release(
        "pygments==2.19.2",
        ("pytest<9", "wcag-contrast-ratio"),
        "pygments",
        ("tests/snippets/*/*.txt", "tests/examplefiles/*/*.output"),
        "--deselect=tests/test_basic_api.py::test_random_input",  # unseeded, and at times it takes minutes
    ),
}


class Ran(NamedTuple):
    code: int
    cpu: float  # of the command and all its children
    output: str


class Subject:
    def __init__(self, name: str, work: Path) -> None:
        self.name, self.release = name, RELEASES[name]
        self.folder = work / name
        self.root = self.folder / "project"

    def python(self, environment: str = "plain") -> str:
        return str(self.folder / environment / "bin" / "python")

    def prepare(self) -> None:
        """Fetch and install whatever an earlier run has not."""
        if not (self.folder / "ready").exists():
            shutil.rmtree(self.folder, ignore_errors=True)
            self.folder.mkdir(parents=True)
            for name in ("plain", *PEERS):
                subprocess.run([sys.executable, "-m", "venv", self.folder / name], check=True)
            self._fetch()
            for name, extra in {"plain": "coverage", **PEERS}.items():
                self._pip(name, "install", "-e", str(self.root), *self.release.needs, extra)
            (self.folder / "ready").touch()
        self.git("checkout", "-q", "--", ".")

    def _pip(self, environment: str, *words: str) -> None:
        ran = subprocess.run([self.python(environment), "-m", "pip", *words], capture_output=True, text=True)
        if ran.returncode:
            sys.exit(f"pip {' '.join(words)} failed:\n{ran.stderr}")

    def _fetch(self) -> None:
        name, downloads = self.release.requirement.partition("=")[0], self.folder / "download"
        self._pip(
            "plain",
            "download",
            "--no-binary",
            name,
            "--no-deps",
            "-d",
            str(downloads),
            self.release.requirement,
        )
        with tarfile.open(next(downloads.glob("*.tar.gz"))) as archive:
            archive.extractall(downloads, filter="data")
        next(path for path in downloads.iterdir() if path.is_dir()).rename(self.root)
        self.git("init", "-q", "-b", "main")
        (self.root / ".git/info/exclude").write_text("__pycache__\n.testmondata*\n.coverage*\n")
        self.git("add", "-A")
        self.git(
            "-c",
            "user.name=benchmark",
            "-c",
            "user.email=benchmark@example.invalid",
            "commit",
            "-qm",
            "release",
        )

    def git(self, *words: str) -> None:
        subprocess.run(["git", *words], cwd=self.root, check=True)

    def run(self, command: Sequence[str], seconds: float = 900) -> Ran:
        """A fault can make a test loop for ever, so the command is killed after `seconds`."""
        log = self.folder / "last.log"
        with log.open("wb") as sink:
            process = subprocess.Popen(
                command,
                cwd=self.root,
                env={**ENVIRONMENT, "PYTEST_ADDOPTS": self.release.options},
                stdin=subprocess.DEVNULL,
                stdout=sink,
                stderr=sink,
                process_group=0,
            )

        def kill() -> None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        timer = threading.Timer(seconds, kill)
        timer.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            timer.cancel()
            kill()
        process.returncode = os.waitstatus_to_exitcode(status)
        return Ran(process.returncode, usage.ru_utime + usage.ru_stime, log.read_text(errors="replace"))

    def pytest(self, *words: str, environment: str = "plain", seconds: float = 900) -> Ran:
        return self.run([self.python(environment), "-m", "pytest", "-q", *words], seconds)

    def verify(self, *words: str, pytest: Sequence[str] = ()) -> Ran:
        return self.run(
            [sys.executable, "-m", "lazyci", "verify", "--python", self.python(), *words, "--", "-q", *pytest]
        )
