import os
import subprocess
import sys
import sysconfig
from pathlib import Path
from unittest import mock

import pytest

from lazyci.verify.planning import plan
from lazyci.verify.request import VerifyRequest
from tests.support import REPOSITORY, clean_environment

# Each installed plugin would cost every run of pytest its import.
LEAN = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "VIRTUAL_ENV": sys.prefix}

LIBRARY = {
    "pytest.ini": "[pytest]\n",
    "lib.py": "def one():\n    return 1\n\n\ndef two():\n    return 2\n",
    "apart.py": "def three():\n    return 3\n",
    "test_lib.py": """
        import lib
        def test_one():
            assert lib.one() == 1
        def test_two():
            assert lib.two() == 2
    """,
    "test_apart.py": """
        import apart
        def test_three():
            assert apart.three() == 3
    """,
}
ONE, TWO, THREE = "test_lib.py::test_one", "test_lib.py::test_two", "test_apart.py::test_three"


def make_environment(folder):
    """The site-packages of a new virtual environment that has pytest and nothing else."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    site, own = next(folder.glob("lib/*/site-packages")), Path(sysconfig.get_path("purelib"))
    for name in ("pytest", "_pytest", "pluggy", "iniconfig", "packaging", "pygments", "py.py"):
        (site / name).symlink_to(own / name)
    for metadata in own.glob("pluggy-*.dist-info"):
        (site / metadata.name).symlink_to(metadata)
    return site


def other_python(name):
    """The oldest or the newest Python and pytest."""
    python = REPOSITORY / ".venv/pythons" / name / "bin/python"
    if not python.exists():
        pytest.skip(f"scripts/other-pythons has not made the {name} Python")
    return str(python)


def python_of(site):
    return str(site.parents[2] / "bin/python")


def verify(project, *words, code=0, env=None, cwd="."):
    """Run the command, check its exit code, and return verify's part of the JSON with the log added."""
    ran = project.lazyci("verify", "--json", "-", *words, env={**LEAN, **(env or {})}, cwd=cwd)
    assert ran.returncode == code, ran.stderr[-3000:]
    return {**ran.json["verify"], "log": ran.stderr}


def planned(project, env=None, **options):
    """The plan, made in this process but in the environment that the command gets."""
    with mock.patch.dict(os.environ, clean_environment(**{**LEAN, **(env or {})}), clear=True):
        return plan(VerifyRequest(project.root.resolve(), **options))


def due(project, env=None, **options):
    """The recorded tests that would run."""
    made = planned(project, env, **options)
    return {test for test, record in made.recorded.tests.items() if made.selection.reason(test, record.file)}


def edit(project, name, old, new):
    text = project.read(name)
    assert old in text
    (project.root / name).write_text(text.replace(old, new))
