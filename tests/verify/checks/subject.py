"""A scratch copy of a project, in which plain pytest and `lazyci verify` are run."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path

from lazyci.verify.interpreter import find_interpreter
from tests.support import REPOSITORY, Project, clean_environment

APPLICATIONS = REPOSITORY / "examples/applications"
# Each installed plugin would cost every run its import, so an application gets only those that it needs.
PLUGINS = {"library": "pytest_django.plugin", "orders": "", "notes": "", "convert": ""}
SECONDS = 300
_OWN_CRASH = re.compile(r'File ".*/lazyci/verify/(?!recorder/)')
_OUTCOMES = """
import json, os
found = {}
def pytest_collectreport(report):
    if report.failed:
        found[report.nodeid] = "failed"
def pytest_runtest_logreport(report):
    if found.get(report.nodeid) != "failed":
        found[report.nodeid] = "failed" if report.failed else "passed"
def pytest_unconfigure(config):
    with open(os.path.join(os.path.dirname(__file__), "outcomes.json"), "w") as file:
        json.dump(found, file)
"""


class Subject:
    def __init__(self, source, scratch, python, words=()):
        source, self.scratch, self.python, self.words = (
            Path(source).resolve(),
            Path(scratch),
            python,
            [*words],
        )
        self.name, self.root = source.name, self.scratch / source.name
        litter = shutil.ignore_patterns(".git", ".lazyci", ".venv", "__pycache__", "node_modules", ".tox")
        shutil.copytree(source, self.root, ignore=litter, symlinks=True)
        self.project = Project(self.root)
        self.project.git("init", "-q", "-b", "main")
        self.project.commit()
        (self.scratch / "plugin").mkdir()
        (self.scratch / "plugin/outcomes.py").write_text(_OUTCOMES)
        # An editable install points at the original, so the copy's folders come before it.
        entries = [Path(entry) for entry in find_interpreter(source, python).path]
        own = [self.root / entry.relative_to(source) for entry in entries if entry.is_relative_to(source)]
        self.env = {"PYTHONPATH": os.pathsep.join(map(str, [self.scratch / "plugin", *own]))}
        if source.parent == APPLICATIONS:
            self.env |= {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_PLUGINS": PLUGINS[source.name]}

    def plain(self):
        """Each test with its outcome, and whether pytest ended well. None if it did not end."""
        result = self.scratch / "plugin/outcomes.json"
        result.unlink(missing_ok=True)
        command = [
            self.python,
            "-m",
            "pytest",
            "-p",
            "outcomes",
            "--tb=no",
            "--continue-on-collection-errors",
        ]
        try:
            ran = subprocess.run(
                [*command, *self.words],
                cwd=self.root,
                env=clean_environment(**self.env),
                capture_output=True,
                timeout=SECONDS,
            )
        except subprocess.TimeoutExpired:
            return None
        return json.loads(result.read_text()) if result.exists() else {}, ran.returncode == 0

    def verify(self, *options):
        words = ["--keep-going", "--explain", "--python", self.python, "--json", "-", *options]
        ran = self.project.lazyci("verify", *words, "--", "--tb=no", *self.words, env=self.env)
        assert ran.stdout and not _OWN_CRASH.search(ran.stderr), ran.stderr
        return ran.json["verify"] or {"verdict": "fail", "tests": [], "failures": [], "reasons": {}}
