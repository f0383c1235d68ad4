"""What recording and selecting cost, beside plain pytest: on generated suites, or on checkouts of your own.

    python benchmarks/verify_scale.py                      # 2,000 and 20,000 generated tests
    python benchmarks/verify_scale.py PATH=PYTHON ...      # checkouts that are ready to test

A checkout gets records in its .lazyci folder, and is otherwise left as it is.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from lazyci.study.projection.suite import metered

FUNCTIONS = 20  # in each module, each with one test
SHARED = """
class Registry:
    def __init__(self):
        self.known = {}

    def look_up(self, key):
        if key not in self.known:
            self.known[key] = key * 2
        return self.known[key]


REGISTRY = Registry()
"""
LEAN = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}


def generate(root: Path, modules: int) -> None:
    files = {"pytest.ini": "[pytest]\npythonpath = .\n", "app/__init__.py": "", "app/shared.py": SHARED}
    for module in range(modules):
        numbers = range(module * FUNCTIONS, (module + 1) * FUNCTIONS)
        functions = "".join(f"def f{n}():\n    return REGISTRY.look_up({n})\n" for n in numbers)
        tests = "".join(f"def test_{n}():\n    assert m{module}.f{n}() == {n * 2}\n" for n in numbers)
        files[f"app/m{module}.py"] = f"from app.shared import REGISTRY\n{functions}"
        files[f"tests/test_m{module}.py"] = f"from app import m{module}\n{tests}"
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    subprocess.run(["git", "init", "-q"], cwd=root, check=True)


def verify(root: Path, python: str, env: dict[str, str], *options: str) -> float:
    command = [sys.executable, "-Pm", "lazyci", "verify", "--keep-going", "--python", python, *options]
    return metered(command, root, env).cpu


def measure(name: str, root: Path, python: str, runs: int, edited: Path | None = None) -> None:
    env = LEAN if edited else {}
    pairs = [
        (metered([python, "-m", "pytest"], root, env).cpu, verify(root, python, env, "--all"))
        for _ in range(runs + 1)
    ][1:]  # the first pair compiles
    plain = median(each for each, _ in pairs)
    cells = [f"{plain:.1f} s", f"{median(recorded / each for each, recorded in pairs):.2f}"]
    cells.append(f"{median(verify(root, python, env) for _ in range(runs)) / plain:.1%}")
    if edited:
        edited.write_text(edited.read_text() + "    assert True\n")
        cells.append(f"{verify(root, python, env) / plain:.1%}")
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("checkouts", nargs="*", metavar="PATH=PYTHON")
    parser.add_argument("--runs", type=int, default=3)
    args = parser.parse_args()
    print("| suite | plain pytest | recording | no change | one function |\n|---|--:|--:|--:|--:|")
    for path, _, python in (each.partition("=") for each in args.checkouts):
        measure(Path(path).name, Path(path).resolve(), os.path.abspath(python), args.runs)
    for modules in () if args.checkouts else (100, 1000):
        with TemporaryDirectory() as scratch:
            generate(root := Path(scratch).resolve(), modules)
            name = f"{modules * FUNCTIONS:,} generated tests"
            measure(name, root, sys.executable, args.runs, root / f"app/m{modules - 1}.py")


if __name__ == "__main__":
    main()
