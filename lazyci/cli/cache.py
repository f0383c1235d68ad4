"""`lazyci cache`."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from lazyci.core.errors import LazyCIError
from lazyci.formats import FORMATS
from lazyci.project.root import git_top_level
from lazyci.report.document import SCHEMA, write_json
from lazyci.store.local import LocalStore
from lazyci.store.settings import parse_size, size_bound, size_text

EXAMPLE = """
lazyci cache stats
lazyci cache prune --max-size 500M
lazyci cache clear
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("action", choices=("stats", "prune", "clear"), help="prune drops what was used longest ago")
    add("--max-size", metavar="SIZE", help="prune to this size (default: $LAZYCI_CACHE_SIZE, else 5G)")
    add("-f", "--file", help="the pipeline, if runs name one: it decides which folder is the project")
    add("--json", metavar="FILE", help="write the figures as JSON; - for stdout")


def main(args: argparse.Namespace) -> int:
    if args.max_size is not None and args.action != "prune":
        raise LazyCIError("--max-size goes with 'lazyci cache prune'")
    bound = size_bound(os.environ) if args.max_size is None else parse_size(args.max_size, "--max-size")
    store = LocalStore(_project(args.file))
    before = after = store.usage()
    if args.action != "stats":
        store.clear() if args.action == "clear" else store.prune(bound)
        after = store.usage()
    if args.json != "-":
        if args.action != "stats":
            print(
                f"removed  {before.results - after.results} results, {size_text(before.bytes - after.bytes)}"
            )
        print(f"folder   {store.folder}\nresults  {after.results}\nfiles    {after.blobs}")
        print(f"size     {size_text(after.bytes)} of at most {size_text(bound)}")
    if args.json:
        figures = {"results": after.results, "files": after.blobs, "bytes": after.bytes, "bound": bound}
        removed = {"results": before.results - after.results, "bytes": before.bytes - after.bytes}
        write_json({"schema": SCHEMA, "folder": str(store.folder), **figures, "removed": removed}, args.json)
    return 0


def _project(file: str | None) -> Path:
    try:
        return FORMATS.locate(file, Path.cwd())[1]
    except LazyCIError:
        if file:
            raise
        return git_top_level(Path.cwd()) or Path.cwd()
