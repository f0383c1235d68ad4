"""A real git repository, and the real command run inside it."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parent.parent
LAZYCI = [sys.executable, "-m", "lazyci"]
# What the CI that runs this suite sets must not reach the lazyci under test.
AMBIENT = ("CI", "GITHUB_", "GITLAB_", "GIT_", "LAZYCI_", "PYTEST_", "COV_", "COVERAGE_", "FORCE_COLOR")


def clean_environment(**extra):
    kept = {name: value for name, value in os.environ.items() if not name.startswith(AMBIENT)}
    kept.pop("PYTHONDONTWRITEBYTECODE", None)
    return {
        "DOCKER_HOST": "unix:///nonexistent/docker.sock",  # never the machine's own engine by default
        **kept,
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "GIT_CONFIG_GLOBAL": os.devnull,
        "GIT_AUTHOR_NAME": "test",
        "GIT_AUTHOR_EMAIL": "test@example.invalid",
        "GIT_COMMITTER_NAME": "test",
        "GIT_COMMITTER_EMAIL": "test@example.invalid",
        **extra,
    }


class Ran(subprocess.CompletedProcess):
    @property
    def output(self):
        return self.stdout + self.stderr

    @property
    def json(self):
        assert self.stdout.strip(), self.stderr
        return json.loads(self.stdout)

    @property
    def states(self):
        return {name: job["state"] for name, job in self.json["jobs"].items()}


class Project:
    def __init__(self, root):
        self.root = Path(root)

    @classmethod
    def create(cls, root):
        root.mkdir(parents=True)
        project = cls(root)
        project.git("init", "-q", "-b", "main")
        return project

    def write(self, files):
        """Write {path: text}; the text is dedented."""
        for name, text in files.items():
            path = self.root / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return self

    def read(self, name):
        return (self.root / name).read_text(encoding="utf-8")

    def exists(self, name):
        return (self.root / name).exists()

    def git(self, *words):
        command = ["git", *map(str, words)]
        return subprocess.check_output(command, cwd=self.root, env=clean_environment(), text=True).strip()

    def commit(self, message="change"):
        self.git("add", "-A")
        self.git("commit", "-q", "--allow-empty", "-m", message)
        return self.git("rev-parse", "HEAD")

    def start(self, *words, env=None, cwd=".", **options):
        """Start lazyci without waiting for it."""
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(
            [*LAZYCI, *map(str, words)],
            cwd=self.root / cwd,
            env=clean_environment(**(env or {})),
            encoding="utf-8",
            errors="replace",
            **{**pipes, **options},
        )

    def lazyci(self, *words, env=None, cwd=".", stdin=""):
        with self.start(*words, env=env, cwd=cwd, stdin=subprocess.PIPE) as process:
            try:
                stdout, stderr = process.communicate(stdin, timeout=300)
            except subprocess.TimeoutExpired:
                process.kill()
                raise
        return Ran(process.args, process.returncode, stdout, stderr)
