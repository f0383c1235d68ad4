"""What the actions install on a runner, and from where."""

import ast
import json
import runpy
import shutil
import subprocess
import sys
import tomllib
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.github.hosted.step import environment
from tests.support import REPOSITORY, clean_environment

packages = SimpleNamespace(**runpy.run_path(REPOSITORY / "actions/packages.py"))
LOCK = packages.read_lock((REPOSITORY / "actions/requirements.txt").read_text())
FOR_A_PLAN = ["bracex", "gitdb", "gitpython", "pyyaml", "smmap", "wcmatch"]
PIPELINE = {"lazyci.yaml": "jobs: {a: {inputs: ['src/**/*.py'], run: 'true'}}", "src/a.py": ""}
NOT_LOCKED = ("lazyci", "scipy", "compression")  # itself, an extra, and a part of Python from 3.14 on
REMEDY = "run scripts/lock-actions"


def test_the_lock_serves_each_dependency_but_pytest():
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    for needed in map(Requirement, project["dependencies"]):
        locked = LOCK.get(canonicalize_name(needed.name), [])
        versions = [each.requirement.partition("==")[2].split()[0] for each in locked]
        assert bool(locked) == (needed.name != "pytest"), f"{needed}: {REMEDY}"
        assert all(version in needed.specifier for version in versions), f"{needed}: {REMEDY}"
    assert all("--hash=sha256:" in each.requirement for locked in LOCK.values() for each in locked)


def test_each_module_that_lazyci_imports_leads_to_a_locked_package():
    imported = set()
    for file in (REPOSITORY / "lazyci").rglob("*.py"):
        if "recorder" not in file.parts:  # that part runs in the project's Python
            for node in ast.walk(ast.parse(file.read_bytes())):
                if isinstance(node, ast.Import):
                    imported.update(alias.name for alias in node.names)
                elif isinstance(node, ast.ImportFrom) and not node.level:
                    imported.add(node.module)
    modules = {name.partition(".")[0] for name in imported} - {*sys.stdlib_module_names, *NOT_LOCKED}
    lacking = [module for module in modules if not packages.package_of(module, LOCK)]
    assert "yaml" in modules and not lacking, f"{lacking}: {REMEDY}, or add to PACKAGE_OF_MODULE"


def test_only_the_settings_for_the_source_are_taken(tmp_path):
    (tmp_path / "pip.conf").write_text(
        "[global]\nindex-url = file:///a\nproxy = http://127.0.0.1:1\nuser = true\n"
        "[install]\nindex_url = file:///b\nno-binary = :all:\nconstraint = c.txt\n"
    )
    given = {"PIP_CONFIG_FILE": str(tmp_path / "pip.conf"), "PIP_CERT": "ca.pem", "PIP_TARGET": "x"}
    found = packages.pip_settings({**given, "UV_INDEX_URL": "file:///c"})
    assert (
        found.items() >= {"index-url": "file:///b", "proxy": "http://127.0.0.1:1", "cert": "ca.pem"}.items()
    )
    assert not found.keys() & {"user", "no-binary", "constraint", "target"}
    only_uv = {"PIP_CONFIG_FILE": "/dev/null", "UV_DEFAULT_INDEX": "ours=file:///c"}
    assert packages.pip_settings(only_uv) == {"index-url": "file:///c"}


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    """A company's index, in a folder, with the locked wheels that the plan and verify need."""
    folder = tmp_path_factory.mktemp("index")
    wanted = folder / "wanted.txt"
    wanted.write_text(
        "\n".join(each.requirement for name in [*FOR_A_PLAN, "junitparser"] for each in LOCK[name])
    )
    command = [*packages._pip(), "download", "--quiet", "--no-deps", "--dest", folder, "-r", wanted]
    if subprocess.run(command, capture_output=True).returncode:
        pytest.skip("needs a package index")
    for wheel in list(folder.glob("*.whl")):
        (page := folder / wheel.name.partition("-")[0].lower()).mkdir()
        (page / "index.html").write_text(f'<!DOCTYPE html><a href="../{wheel.name}">{wheel.name}</a>')
    return folder


@pytest.fixture
def step(project, tmp_path):
    """Runs a step as its action does, on a runner that has nothing installed."""

    def run(name, index, event="schedule", payload=None, **variables):
        env = {name: text for name, text in clean_environment().items() if not name.startswith("PIP_")}
        env |= environment(tmp_path, event, payload, path=tmp_path / "path", output=tmp_path / "output")
        env |= {"RUNNER_TEMP": str(tmp_path / "temp"), "PIP_CONFIG_FILE": "/dev/null"}
        env |= {"PIP_INDEX_URL": index.as_uri(), **variables}
        command = ["bash", REPOSITORY / "actions/lazyci.sh", "hosted", name]
        done = subprocess.run(command, cwd=project.root, env=env, capture_output=True, text=True)
        wheels = (tmp_path / "temp").glob("*/venv/lib/*/site-packages/*.dist-info")
        installed = sorted(wheel.name.partition("-")[0].lower() for wheel in wheels)
        return done.returncode, done.stdout + done.stderr, installed

    return run


def test_the_gate_needs_no_package_even_to_comment(step, tmp_path, github):
    plan = {"schema": 1, "want": ["a"], "jobs": {"a": [True, [], "github.ref == 'x'"]}}
    needs = {"lazyci-plan": {"result": "success", "outputs": {"plan": json.dumps(plan)}}}
    inputs = {"NEEDS": json.dumps({**needs, "a": {"result": "skipped"}}), "COMMENT": "true", "TOKEN": "t"}
    variables = {f"LAZYCI_INPUT_{name}": text for name, text in inputs.items()}
    request = {"pull_request": {"number": 7}}
    code, log, installed = step(
        "gate", tmp_path, "pull_request", request, GITHUB_API_URL=github.url, **variables
    )
    assert (code, installed, len(github.comments)) == (0, [], 1), log


def test_the_plan_gets_its_packages_from_the_companys_index_despite_the_projects_settings(
    step, project, index
):
    before = project.write({**PIPELINE, "yaml.py": "raise SystemExit(7)"}).commit()
    project.write({"README.md": ""}).commit()
    settings = {"CONSTRAINT": "absent.txt", "REQUIRE_VIRTUALENV": "1", "USER": "1", "NO_BINARY": ":all:"}
    settings |= {"NO_INDEX": "1", "FIND_LINKS": "wheelhouse", "DRY_RUN": "1", "PREFIX": "here"}
    variables = {f"PIP_{name}": text for name, text in settings.items()}
    code, log, installed = step("plan", index, "push", {"before": before}, PYTHONPATH=".", **variables)
    assert (code, installed) == (0, FOR_A_PLAN) and "skipped" in log, log
    assert project.git("status", "--porcelain", "--ignored") == ""


def test_a_wheel_that_differs_from_the_lock_is_refused(step, project, index, tmp_path):
    changed = shutil.copytree(index, tmp_path / "changed")
    with open(next(changed.glob("[Pp]y[Yy]*.whl")), "ab") as wheel:
        wheel.write(b"\0")
    project.write(PIPELINE).commit()
    code, log, installed = step("plan", changed)
    assert (code, installed) == (3, []) and "::error::lazyci could not install pyyaml" in log, log


def test_verify_tests_only_in_the_jobs_python_and_installs_more_when_it_must(step, project, index, tmp_path):
    project.write({"test_a.py": "def test_a():\n    assert False\n"}).commit()
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    path = f"{tmp_path}/bare/bin:{clean_environment()['PATH']}"
    code, log, installed = step("verify", index, PATH=path, VIRTUAL_ENV="")
    assert (code, installed) == (3, ["gitdb", "gitpython", "smmap"]), log
    assert f"pytest is not installed for {tmp_path}/bare/bin/python" in log
    code, log, installed = step("verify", index, VIRTUAL_ENV="")
    assert code == 1 and "::error file=test_a.py" in log and "pytest" not in installed, log
