"""How long each action's step takes on a runner with nothing installed, for a project with next to no work.

    python benchmarks/action_start.py [--runs 5] [--checkout PATH]

Each run gets an empty RUNNER_TEMP, so it makes an environment and fetches the packages from pip's index.
The time is that of the whole step. `--checkout` names another copy of lazyci, to compare with.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

FILES = {
    ".github/workflows/ci.yml": "on: push\njobs:\n  test: {runs-on: x, steps: [{run: pytest}]}\n",
    "lazyci.yaml": "import: .github/workflows\njobs:\n  test: {inputs: ['**/*.py']}\n",
    "exported.yaml": "jobs:\n  test: {inputs: ['**/*.py'], run: pytest}\n",
    "test_one.py": "def test_one():\n    pass\n",
}
PLAN = {"schema": 1, "want": ["default"], "jobs": {"test": [True]}}
RECORD = {"schema": 1, "job": "test", "state": "materialized", "reason": "", "values": {}, "cost": []}


def needs(plan: object) -> str:
    outputs = {"lazyci-plan": {"plan": json.dumps(plan)}, "test": {"record": json.dumps(RECORD)}}
    return json.dumps({job: {"result": "success", "outputs": values} for job, values in outputs.items()})


# By the step's name, which is the first word.
INPUTS = {
    "plan": {"WORKFLOW": ".github/workflows/ci.yml"},
    "gate of a workflow": {"NEEDS": needs(PLAN)},
    "gate of a lazyci.yaml": {"NEEDS": needs({**PLAN, "file": "exported.yaml"})},
    "verify": {"PYTHON": sys.executable},
}


def make_project(root: Path) -> str:
    """A commit for each file. Returns the one before the test was added."""
    git = ["git", "-C", str(root), "-c", "user.name=benchmark", "-c", "user.email=benchmark@example.invalid"]
    (root / ".github/workflows").mkdir(parents=True)
    subprocess.run([*git, "init", "-q", "-b", "main"], check=True)
    for name, text in FILES.items():
        (root / name).write_text(text)
        subprocess.run([*git, "add", "-A"], check=True)
        subprocess.run([*git, "commit", "-qm", name], check=True)
    return subprocess.check_output([*git, "rev-parse", "HEAD~"], text=True).strip()


def take_step(checkout: Path, step: str) -> tuple[float, int, float]:
    """The seconds, the number of installed packages, and their megabytes."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "event.json").write_text(json.dumps({"before": make_project(folder / "project")}))
        env = {name: text for name, text in os.environ.items() if not name.startswith(("LAZYCI_", "GITHUB_"))}
        env |= {"GITHUB_ACTIONS": "true", "GITHUB_EVENT_NAME": "push", "GITHUB_REF": "refs/heads/main"}
        env |= {"GITHUB_EVENT_PATH": f"{folder}/event.json", "RUNNER_TEMP": f"{folder}/temp"}
        env |= {
            "PIP_NO_CACHE_DIR": "1",
            **{f"LAZYCI_INPUT_{key}": text for key, text in INPUTS[step].items()},
        }
        env["PATH"] = f"{Path(sys.base_prefix, 'bin')}:{env['PATH']}"
        command = ["bash", str(checkout / "actions/lazyci.sh"), "hosted", step.split()[0]]
        started = time.perf_counter()
        done = subprocess.run(command, cwd=folder / "project", env=env, capture_output=True, text=True)
        seconds = time.perf_counter() - started
        if done.returncode:
            sys.exit(f"the step {step} failed:\n{done.stdout}{done.stderr}")
        [site] = folder.glob("temp/*/venv/lib/*/site-packages")
        size = sum(file.stat().st_size for file in site.rglob("*") if file.is_file())
        return seconds, len(list(site.glob("*.dist-info"))), size / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--checkout", type=Path, default=Path(__file__).parent.parent)
    args = parser.parse_args()
    print("| Step | Median | Slowest | Packages | On disk, with lazyci |\n|---|---|---|---|---|")
    for step in INPUTS:
        runs = [take_step(args.checkout.resolve(), step) for _ in range(args.runs)]
        seconds, (_, packages, size) = [run[0] for run in runs], runs[0]
        print(f"| {step} | {median(seconds):.1f} s | {max(seconds):.1f} s | {packages} | {size:.0f} MB |")


if __name__ == "__main__":
    main()
