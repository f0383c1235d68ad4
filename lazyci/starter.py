"""A first lazyci.yaml: an overlay over its CI, or a pipeline for a Python project with none."""

from __future__ import annotations

import json
import re
from pathlib import Path

from lazyci.core.errors import LazyCIError
from lazyci.formats import FORMATS
from lazyci.project.text import read_text
from lazyci.readers.formats import holds_pipeline
from lazyci.readers.pipeline import LoadOptions, Pipeline

MOST_JOBS_SHOWN = 30
_PYTHON_FILES = ("pyproject.toml", "setup.py", "setup.cfg", "tox.ini", "requirements*.txt", "*.py", "*/*.py")
# A job, its command, and the files and sections that show that the project uses the tool.
_CHECKS = (
    ("lint", "ruff check .", ("ruff.toml", ".ruff.toml"), r"\[tool\.ruff"),
    ("lint", "flake8", (".flake8",), r"\[flake8\]"),
    ("typing", "mypy .", ("mypy.ini", ".mypy.ini"), r"\[(?:tool\.)?mypy\]"),
    ("typing", "pyright", ("pyrightconfig.json",), r"\[tool\.pyright\]"),
)


def starter_text(root: Path) -> str:
    for name, kind in FORMATS.places.items():
        place = root / name
        if kind.importable and holds_pipeline(place):
            return _overlay(name, FORMATS.load(place, LoadOptions(root, read_only=True)))
    if any(any(root.glob(pattern)) for pattern in _PYTHON_FILES):
        return _python_pipeline(root)
    hint = "write lazyci.yaml by hand; the least is: jobs: {test: {run: make test}}"
    raise LazyCIError(f"{root} has no GitHub or GitLab pipeline, and no Python code", hint=hint)


def _overlay(imported: str, pipeline: Pipeline) -> str:
    """It changes nothing until its comments are taken out: lazyci cannot know what a job reads."""
    jobs = {node.job: node for node in pipeline.program.jobs}
    everyday = [
        _quoted(name) for name, node in jobs.items() if not (node.irreversible or node.id in pipeline.idle)
    ]
    lines = [
        f"# Lays goals, inputs, costs and marks over {imported}, which stays as it is.",
        f"import: {imported}",
        "",
        "goals:",
        f"  # quick: [{', '.join(everyday[:2])}]    # then: lazyci run quick",
        "",
        "# For each job:",
        '#   inputs: ["src/**"]                # all that it reads; it is reused while they stay the same',
        "#   cost: 60                          # CPU seconds",
        "#   outputs: [coverage]               # further deliverables",
        "#   steps: {NAME: {for: [coverage]}}  # a step that runs only when one of these is demanded",
        "jobs:",
    ]
    for name, node in list(jobs.items())[:MOST_JOBS_SHOWN]:
        remark = f"    # outputs: {' '.join(', '.join(node.outputs).split())}" if node.outputs else ""
        lines.append(f"  {_quoted(name)}:{remark}")
    return "\n".join(lines) + "\n"


def _python_pipeline(root: Path) -> str:
    files = (root / name for name in ("pyproject.toml", "setup.cfg", "tox.ini"))
    settings = "\n".join(read_text(file) for file in files if file.is_file())
    checks: dict[str, str] = {}
    for job, command, own_files, section in _CHECKS:
        if re.search(section, settings) or any((root / name).exists() for name in own_files):
            checks.setdefault(job, command)
    lines = [
        "goals:",
        f"  default: [{', '.join([*checks, 'verdict'])}]",
        f"  full: [{', '.join([*checks, 'coverage', 'regression'])}]",
        "",
        "jobs:",
        "  test:",
        "    uses: verify    # pytest; `verdict` runs only the tests that the change affects",
    ]
    for job, command in checks.items():
        lines += ["", f"  {job}:", f"    run: {command}"]
    return "\n".join(lines) + "\n"


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z_][\w/-]*", name) else json.dumps(name, ensure_ascii=False)
