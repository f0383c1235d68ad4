"""Makes report.png: a real run of the pipeline below, as `lazyci report` shows it.

Its jobs lint, compile and test this checkout's own code, or sleep in place of a release.
Run `python docs/images/report.py` with the dev extra installed and Chromium on PATH.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

HERE = Path(__file__).resolve().parent
PIPELINE = """
goals:
  merge: [lint, types, test.verdict, smoke, docs]
  release: [publish]
  everything: [merge, dashboard, publish]
jobs:
  changes:
    run: echo docs=false >> "$LAZYCI_OUTPUT"
    outputs: [docs]
  lint:
    run: ruff check --isolated --no-cache --select E9 lazyci
    inputs: ["lazyci/**/*.py"]
  build:
    run: python -m compileall -q lazyci
  types:
    needs: [build]
    run: python -m mypy --strict --follow-imports=silent lazyci/core
  symbols:
    run: sleep 1
  test:
    after: [build]
    outputs:
      verdict:
      coverage: {path: .coverage, needs: [symbols]}
    run: COLUMNS=38 python -m pytest -q --color=yes ${{ want.coverage && '--cov=lazyci' || '' }}
  smoke:
    needs: [build]
    matrix: {command: [plan, list, replay]}
    run: python -m lazyci ${{ matrix.command }} --help
  docs:
    if: needs.changes.outputs.docs == 'true'
    run: sleep 1
  dashboard:
    needs: [test.coverage]
    run: sleep 1
  package:
    needs: [smoke, types, lint, test.verdict]
    run: sleep 1
  publish:
    needs: [package]
    irreversible: true
    barrier: {approve: true}
    run: sleep 1
"""


def make_page(root: Path) -> Path:
    def lazyci(*words: str) -> None:
        subprocess.run([sys.executable, "-m", "lazyci", *words], cwd=root, check=True)

    checkout = HERE.parent.parent
    shutil.copytree(checkout / "lazyci", root / "lazyci", ignore=shutil.ignore_patterns("__pycache__"))
    (root / "tests").mkdir()
    shutil.copy(checkout / "tests/expressions/test_language.py", root / "tests")
    (root / "lazyci.yaml").write_text(PIPELINE)
    # A first run of everything, so that the second knows what each job costs and has something to reuse.
    lazyci("run", "everything", "--approve", "publish")
    lazyci("run", "merge")
    lazyci("report", "-o", "report.html")
    return root / "report.html"


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        report = make_page(Path(scratch, "example"))
        flags = ["--disable-background-networking", "--disable-lcd-text"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)
        page = browser.new_page(viewport={"width": 1280, "height": 660})
        page.goto(f"{report.as_uri()}#job=test")
        page.screenshot(path=HERE / "report.png")


if __name__ == "__main__":
    main()
