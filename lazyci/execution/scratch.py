"""Folders that last as long as a run or a job. tempfile and shutil are slow to import, so they come last."""

from __future__ import annotations

import os
from pathlib import Path


def new_scratch() -> Path:
    """An empty folder that only the caller can enter."""
    named = filter(None, map(os.environ.get, ("TMPDIR", "TEMP", "TMP")))
    parent = next(named, "/tmp")
    if parent.startswith("/var/folders/"):  # macOS's own, which the virtual machine of Colima does not see
        parent = os.path.expanduser("~/Library/Caches")
    folder = os.path.join(parent, f"lazyci-{os.urandom(5).hex()}")
    try:
        os.mkdir(folder, 0o700)
    except OSError:
        from tempfile import mkdtemp

        folder = mkdtemp(prefix="lazyci-")
    return Path(os.path.realpath(folder))


def remove_tree(folder: Path) -> None:
    """Remove a folder of ours, even if a job has made parts of it read-only."""
    try:
        folder.rmdir()
    except OSError:
        import shutil

        shutil.rmtree(folder, ignore_errors=True)
        for parent, children, _ in os.walk(folder):
            for child in (os.path.join(parent, name) for name in children):
                if not os.path.islink(child) and os.stat(child).st_uid == os.getuid():
                    os.chmod(child, 0o700)
        shutil.rmtree(folder, ignore_errors=True)
