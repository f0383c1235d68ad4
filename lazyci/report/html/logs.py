"""The logs of a run, cut down to what a page can carry."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lazyci import limits

HEAD_SHARE = 4  # a quarter of a cut log is its beginning: what went wrong is mostly at the end


def gather_logs(jobs: Mapping[str, Mapping[str, Any]], folder: Path) -> dict[str, dict[str, str]]:
    """The text of each job's log, and a note where that is not the whole. `folder` holds the run's JSON."""
    named = {name: Path(job["log"]) for name, job in jobs.items() if "log" in job}
    sizes = {name: found for name, path in named.items() if (found := _locate(path, folder))}
    logs = {name: {"note": "The log is no longer on disk."} for name in named.keys() - sizes.keys()}
    # Failed jobs share one allowance and all others another, so that no failure is crowded out.
    for failed in (True, False):
        names = [name for name in sizes if (jobs[name]["state"] == "failed") is failed]
        left = limits.PAGE_LOGS_BYTES
        for place, name in enumerate(sorted(names, key=lambda name: sizes[name][1])):
            path, size = sizes[name]
            allowed = min(size, limits.PAGE_LOG_BYTES, left // (len(names) - place))
            left -= allowed
            logs[name] = _read_ends(path, size, allowed)
    return logs


def _locate(recorded: Path, folder: Path) -> tuple[Path, int] | None:
    """A log's path and size. It lies beside the JSON file or in a run's folder.

    Pages get passed around, so a JSON file cannot have any other file copied into one.
    """
    places = [folder / recorded.name]
    if recorded.parts[-4:-2] == (".lazyci", "runs"):
        places.append(recorded)
    for path in places:
        if path.suffix == ".log" and os.path.isfile(path) and not path.is_symlink():
            return path, path.stat().st_size
    return None


def _read_ends(path: Path, size: int, allowed: int) -> dict[str, str]:
    if not size:
        return {"note": "It printed nothing."}
    try:
        with path.open("rb") as file:
            if size <= allowed:
                return {"text": file.read(size).decode(errors="replace")}
            head = file.read(allowed // HEAD_SHARE)
            file.seek(size - allowed + len(head))
            tail = file.read(allowed - len(head))
    except OSError as error:
        return {"note": f"The log could not be read: {error.strerror}."}
    head, tail = head[: head.rfind(b"\n") + 1] or head, tail.partition(b"\n")[2] or tail
    gap = f"\x1b[0m\n[... {size - len(head) - len(tail):,} bytes left out ...]\n\n"
    return {
        "text": head.decode(errors="replace") + gap + tail.decode(errors="replace"),
        "note": f"Its beginning and end. The whole log is {path.parent.name}/{path.name}.",
    }
