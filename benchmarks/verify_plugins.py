"""Try `lazyci verify` with common pytest plugins, each on a small suite that uses it.

    python benchmarks/verify_plugins.py --python ENV/bin/python [NAME ...]

`--requirements` prints what that environment needs. Each suite is recorded, left alone, edited harmlessly and
then broken. lazyci's verdict must be that of plain pytest each time, and no stored file may be lost.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

LIBRARY = "def value(n: int = 0) -> int:\n    return 10\n\n\ndef other():\n    return 0\n"
OTHER = "import lib\ndef test_other(): assert lib.other() == 0\n"
CHECK = "assert lib.value() == 10"


class Suite(NamedTuple):
    """One test file that needs the plugin, with `CHECK` in the place that the plugin runs."""

    entry_points: str
    test: str = "def test_it(): CHECK"
    options: str = ""
    settings: str = ""
    breaking: tuple[str, str] = ("5 + 5", "5 + 6")
    preparation: str = ""  # options for a first, plain run


SUITES = {
    "anyio": Suite("anyio", "@pytest.mark.anyio\nasync def test_it(): CHECK"),
    "pytest-cov": Suite("pytest_cov", options="--cov=lib --cov-fail-under=100"),
    "pytest-asyncio": Suite("asyncio", "async def test_it(): CHECK", settings="asyncio_mode = auto"),
    "pytest-xdist": Suite("xdist", options="-n 2"),
    "pytest-mock": Suite("pytest_mock", "def test_it(mocker): mocker.spy(lib, 'value'); CHECK"),
    "faker": Suite("faker", "def test_it(faker): faker.name(); CHECK"),
    "pytest-json-ctrf": Suite("ctrf", options="--ctrf=out/report.json"),
    "typeguard": Suite("typeguard", options="--typeguard-packages=lib", breaking=("-> int", "-> str")),
    "pytest-timeout": Suite("timeout", options="--timeout=60"),
    "pytest-rerunfailures": Suite(
        "rerunfailures",
        "@pytest.mark.flaky(reruns=1)\ndef test_it(request): assert request.node.execution_count > 1; CHECK",
    ),
    "hypothesis": Suite(
        "hypothesispytest",
        "from hypothesis import given, strategies\n@given(strategies.integers())\ndef test_it(n): CHECK",
    ),
    "pytest-metadata": Suite("metadata", "def test_it(metadata): assert metadata['Python']; CHECK"),
    "pytest-env": Suite(
        "env", "def test_it(): assert os.environ['N'] == '7'; CHECK", "", "env = N=7", ("N=7", "N=8")
    ),
    "requests-mock": Suite("requests_mock", "def test_it(requests_mock): requests_mock.get('/a'); CHECK"),
    "pytest-html": Suite("html html_fixtures metadata", options="--html=out/report.html"),
    "pytest-django": Suite("django", "def test_it(db, settings): CHECK", "--ds=settings"),
    "pytest-benchmark": Suite(
        "benchmark", "def test_it(benchmark): assert benchmark(lib.value) == 10", "--benchmark-max-time=0.01"
    ),
    "pytest-split": Suite("pytest-split", options="--splits=2 --group=2"),
    "pytest-socket": Suite("socket", options="--disable-socket"),
    "pytest-repeat": Suite("repeat", options="--count=2"),
    "pytest-json-report": Suite(
        "pytest_jsonreport metadata", options="--json-report --json-report-file=out/r"
    ),
    "syrupy": Suite(
        "syrupy",
        "def test_it(snapshot): assert lib.value() == snapshot\ndef test_b(snapshot): assert 1 == snapshot",
        preparation="--snapshot-update",
    ),
    "pytest-forked": Suite("pytest_forked", options="--forked"),
    "pytest-randomly": Suite("randomly"),
    "pytest-order": Suite(
        "pytest_order",
        "SEEN = []\ndef test_it(): assert SEEN; CHECK\n@pytest.mark.order(0)\ndef test_a(): SEEN.append(1)",
    ),
    "pytest-dependency": Suite(
        "dependency",
        "@pytest.mark.dependency()\ndef test_a(): pass\n"
        "@pytest.mark.dependency(depends=['test_a'])\ndef test_it(): CHECK",
    ),
}


def trial(suite: Suite, root: Path, python: str) -> tuple[bool, str]:
    """Whether every verdict was right; and how many tests ran at each of the first three steps."""
    plugins = " ".join(f"-p {name}" for name in suite.entry_points.split())
    files = {
        "pytest.ini": f"[pytest]\npythonpath = .\naddopts = {plugins} {suite.options}\n{suite.settings}\n",
        ".gitignore": "out/\n.*/\n.coverage\n__pycache__/\n",
        "settings.py": "DATABASES = {'default': {'ENGINE': 'django.db.backends.sqlite3'}}\n",
        "lib.py": LIBRARY,
        "test_apart.py": OTHER,
        "test_plugin.py": f"import os, pytest, lib\n{suite.test.replace('CHECK', CHECK)}\n",
    }
    (root / "out").mkdir()
    for name, text in files.items():
        (root / name).write_text(text)
    # Python's own bytecode cache would miss an edit of the same size and second.
    env = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONDONTWRITEBYTECODE": "1"}

    def run(*words: str) -> subprocess.CompletedProcess[bytes]:
        return subprocess.run(words, cwd=root, env=env, capture_output=True)

    run("git", "init", "-q")
    if suite.preparation:
        run(python, "-m", "pytest", suite.preparation)
    stored = {path: path.read_bytes() for path in root.glob("__snapshots__/*")}
    is_right, counts = True, []
    for edit, code in ((None, 0), (None, 0), (("return 10", "return 5 + 5"), 0), (suite.breaking, 1)):
        for path in (root / "lib.py", root / "pytest.ini") if edit else ():
            path.write_text(path.read_text().replace(*edit))
        ran = run(sys.executable, "-Pm", "lazyci", "verify", "--python", python, "--json", "-")
        is_right &= ran.returncode == code == run(python, "-m", "pytest").returncode
        found = json.loads(ran.stdout or "{}").get("verify")
        counts.append(len(found["tests"]) if found else "?")
    is_right &= all(path.exists() and path.read_bytes() == text for path, text in stored.items())
    return is_right, " | ".join(map(str, counts[:3]))


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", default=list(SUITES), metavar="NAME")
    parser.add_argument("--python", default=sys.executable)
    parser.add_argument("--requirements", action="store_true")
    args = parser.parse_args()
    if args.requirements:
        print("django", *SUITES, sep="\n")
        return 0
    print("| plugin | verdicts | tests | with no change | after an edit |\n|---|---|--:|--:|--:|")
    wrong = 0
    for name in args.names:
        with TemporaryDirectory() as scratch:
            is_right, counts = trial(SUITES[name], Path(scratch).resolve(), os.path.abspath(args.python))
        wrong += not is_right
        print(f"| {name} | {'right' if is_right else 'WRONG'} | {counts} |", flush=True)
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
