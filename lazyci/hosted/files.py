"""A job's files on their way to other runners: in a tar archive, since an artifact loses links and modes."""

from __future__ import annotations

import os
import tarfile
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path

from lazyci.core.errors import CannotRunHere
from lazyci.core.node import Node
from lazyci.native.shell.work import ShellWork
from lazyci.project.globs import Dialect, Globs

# Below the runner's temporary folder
INBOX = "lazyci-in"
OUTBOX = "lazyci-out"


def file_outputs(node: Node) -> dict[str, tuple[str, ...]]:
    """The path patterns of each output that has any."""
    work = node.variants[0].work if node.variants else node.work
    return dict(work.script.paths) if isinstance(work, ShellWork) else {}


def archive_name(job: str, node: Node) -> str:
    """Also the artifact's name. A job's id has no dot, so `lazyci.JOB.*` finds those of all its cells."""
    return f"lazyci.{job}.{sha256(node.id.encode()).hexdigest()[:12]}.tar"


def pack(root: Path, node: Node, fields: Iterable[str], archive: Path) -> None:
    outputs, paths = file_outputs(node), set()
    for patterns in (outputs[field] for field in fields if field in outputs):
        paths.update(Globs(patterns, Dialect.FILES).files(root))
        # As written, too: an empty folder, or a name that reads like a pattern.
        paths.update(pattern for pattern in patterns if os.path.lexists(root / pattern))
    archive.parent.mkdir(parents=True, exist_ok=True)
    with tarfile.open(archive, "w") as tar:
        for path in sorted(paths):
            tar.add(root / path, path, recursive=False)


def unpack(archive: Path, root: Path) -> None:
    try:
        with tarfile.open(archive) as tar:
            tar.extractall(root, filter="tar")  # nothing outside the root, not even through a link
    except (tarfile.TarError, EOFError) as error:
        raise CannotRunHere(f"{archive.name} cannot be unpacked: {error}") from None
