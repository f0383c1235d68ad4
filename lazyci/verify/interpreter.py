"""The Python that runs the project's tests, which need not be the one that runs lazyci."""

from __future__ import annotations

import ast
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.project.root import git_top_level

OLDEST_PYTHON, OLDEST_PYTEST = (3, 9), 7
_ANSWER_SECONDS = 60
# It imports nothing that a bare interpreter has not loaded, and old versions can run it to be refused.
_QUESTIONS = """
import os, site, sys
def has(name):
    return any(getattr(f, "find_spec", lambda *a: None)(name, None) for f in sys.meta_path)
sites = getattr(site, "getsitepackages", list)() + [getattr(site, "USER_SITE", None) or "/nonexistent"]
print("\\n" + repr((
    sys.executable, tuple(sys.version_info[:3]), [m for m in ("pytest", "coverage") if has(m)],
    [p for p in sys.path if p], sites, os.path.dirname(os.__file__),
    " ".join([getattr(getattr(sys, "implementation", None), "name", ""), sys.platform, os.uname()[4]]),
)))
"""


class Interpreter(NamedTuple):
    """The Python that runs the project's tests."""

    executable: str
    version: tuple[int, ...]
    modules: list[str]  # which of pytest and coverage it has
    path: list[str]
    site_folders: list[str]
    standard_folder: str
    platform: str

    def __str__(self) -> str:
        return f"Python {'.'.join(map(str, self.version))} ({self.platform})"


def find_interpreter(root: Path, python: str | None = None) -> Interpreter:
    """The named one; else the active environment's, the project's own, or the first on PATH with pytest."""
    if python:
        path = shutil.which(str(root / python) if "/" in python else python)
        path = path or shutil.which(str(root / python / "bin" / "python"))
        if path is None:
            raise LazyCIError(
                f"'{python}' is not a Python interpreter",
                hint="give a command, a path or a virtual environment",
            )
        return _checked(_ask(path, root))
    own = next((path for path in _environments(root) if os.access(path, os.X_OK)), None)
    if own:
        return _checked(_ask(own, root))
    if os.environ.get("GITHUB_ACTIONS") or os.environ.get("GITLAB_CI"):
        # A matrix cell names its Python, so no other may stand in for it: least of all lazyci's own.
        if not (path := shutil.which("python") or shutil.which("python3")):
            raise CannotRunHere("this job has no Python on its PATH", hint="set one up, or pass --python")
        return _checked(_ask(path, root))
    for path in dict.fromkeys([*filter(None, map(shutil.which, ("python", "python3"))), sys.executable]):
        try:
            found = _ask(path, root)
        except CannotRunHere:
            continue
        if "pytest" in found.modules:
            return _checked(found)
    raise CannotRunHere(
        "no Python with pytest was found", hint="activate the project's environment, or pass --python"
    )


def _environments(root: Path) -> Iterator[str]:
    if active := os.environ.get("VIRTUAL_ENV"):
        yield f"{active}/bin/python"
    conda = os.environ.get("CONDA_PREFIX")
    if conda and os.environ.get("CONDA_DEFAULT_ENV") != "base":
        yield f"{conda}/bin/python"
    top = git_top_level(root) or root
    for folder in (root, *(parent for parent in root.parents if parent.is_relative_to(top))):
        yield from (f"{folder}/{name}/bin/python" for name in (".venv", "venv"))


def _ask(path: str, root: Path) -> Interpreter:
    try:
        ran = subprocess.run(
            [path, "-c", _QUESTIONS],
            cwd=root,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_ANSWER_SECONDS,
        )
        found = Interpreter(*ast.literal_eval(os.fsdecode(ran.stdout.strip().rpartition(b"\n")[2])))
    except (OSError, subprocess.TimeoutExpired) as error:
        raise CannotRunHere(f"cannot start {path}: {error}") from None
    except (ValueError, SyntaxError, TypeError):
        cause = os.fsdecode(ran.stderr).strip().rpartition("\n")[2] or "it does not answer as Python does"
        raise CannotRunHere(f"cannot use {path}: {cause}") from None
    installed = [folder for folder in found.path if folder.endswith(("/site-packages", "/dist-packages"))]
    # On some systems the prefix itself counts as a site folder, and a project may lie below it.
    sites = [folder for folder in {*found.site_folders, *installed} if not root.is_relative_to(folder)]
    return found._replace(site_folders=sorted(sites))


def _checked(found: Interpreter) -> Interpreter:
    if found.version < OLDEST_PYTHON:
        raise CannotRunHere(f"{found.executable} is {found}; lazyci verify needs 3.9 or later")
    if "pytest" not in found.modules:
        raise CannotRunHere(
            f"pytest is not installed for {found.executable}", hint="install it there, or pass --python"
        )
    return found
