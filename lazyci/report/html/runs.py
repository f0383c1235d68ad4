"""The page for a project's last run."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from lazyci import limits
from lazyci.project.root import git_top_level, runs_folder
from lazyci.project.text import read_text
from lazyci.report.html.page import Page
from lazyci.report.html.records import read_record, record_page

_RUN_NAME = re.compile(r"(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)\..*")
UNRECORDED = "A later run has left no record: it is still going, or it was killed."


class LastRun(NamedTuple):
    """The page of a project's last run, with what is needed to add plans to it."""

    page: Page
    root: Path
    jobs: frozenset[str]
    source: str | None  # its pipeline, relative to the root


def last_run(start: Path) -> LastRun | None:
    """The newest recorded run of the project that holds the folder `start`."""
    top = git_top_level(start)
    for root in (start, *start.parents):
        folders = sorted(runs_folder(root).glob("*/"), reverse=True)
        for later, folder in enumerate(folders):
            if (path := folder / "run.json").is_file():
                record = read_record(read_text(path, limit=limits.DATA_FILE_BYTES), str(path))
                when = _RUN_NAME.sub(r"\1-\2-\3 \4:\5:\6 UTC", folder.name)
                page = record_page(
                    record, f"{root.name} · run of {when}", folder, [UNRECORDED] if later else []
                )
                return LastRun(page, root, frozenset(record.get("jobs", ())), record.get("source"))
        if root == top:
            break
    return None
