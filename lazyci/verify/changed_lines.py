"""The lines of Python that differ from the base."""

from __future__ import annotations

import os
from difflib import SequenceMatcher
from pathlib import Path

from lazyci.project.changes import Change, find_change
from lazyci.project.event import MERGE_BASE_VARIABLE
from lazyci.project.repository import Repository


def changed_lines(root: Path, base: str | None) -> dict[str, list[int]]:
    change = find_change(root, os.environ.get(MERGE_BASE_VARIABLE) or base)
    if not isinstance(change, Change):
        return {}
    repository, found = Repository(root), {}
    for path in sorted(change.paths):
        if path.endswith(".py") and (root / path).is_file():
            before = (repository.content_at(change.merge_base, path) or b"").splitlines()
            edits = SequenceMatcher(None, before, (root / path).read_bytes().splitlines()).get_opcodes()
            found[path] = [
                n + 1 for kind, _, _, start, end in edits if kind != "equal" for n in range(start, end)
            ]
    return found
