"""`lazyci init`."""

from __future__ import annotations

import argparse
from pathlib import Path

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.project.root import git_top_level
from lazyci.starter import starter_text

EXAMPLE = """
lazyci init
lazyci init --print
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--print", action="store_true", help="show the file, and write nothing")


def main(args: argparse.Namespace) -> int:
    root = git_top_level(Path.cwd()) or Path.cwd()
    if args.print:
        print(starter_text(root), end="")
        return 0
    for existing in (root / "lazyci.yaml", root / "lazyci.yml"):
        if existing.exists():
            raise LazyCIError(f"{existing} exists already", hint="'lazyci init --print' shows a fresh one")
    path, text = root / "lazyci.yaml", starter_text(root)
    try:
        with open(path, "x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise CannotRunHere(f"cannot write {path}: {error.strerror}") from None
    print(f"Wrote {path}. Next: 'lazyci list', then 'lazyci plan'.")
    return 0
