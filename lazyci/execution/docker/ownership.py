"""Gives the caller the files that a container made as another user."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import NamedTuple

from lazyci.core.errors import CannotRunHere
from lazyci.execution.docker.engine import connect, trying_to, unique_name

# The list's owner is the caller as a container sees it, which under a user namespace is not the caller's id.
CHOWN = 'xargs -0 chown -hR "$(stat -c %u:%g "$0")" < "$0"'


class Claim(NamedTuple):
    """The folders that a container can write to, whose files are given back to the caller."""

    image: str  # it lends its tools
    folders: Sequence[str]
    spared: Collection[str]  # what was another user's before, and stays so


def foreign_paths(folder: str, spared: Collection[str] = ()) -> Iterator[str]:
    """The topmost paths under a folder that are not the caller's."""
    caller, pending = os.geteuid(), [folder]
    if os.stat(folder).st_uid != caller:
        return
    while pending:
        with suppress(OSError), os.scandir(pending.pop()) as entries:
            for entry in entries:
                with suppress(FileNotFoundError):
                    if entry.path in spared:
                        continue
                    if entry.stat(follow_symlinks=False).st_uid != caller:
                        yield entry.path
                    elif entry.is_dir(follow_symlinks=False):
                        pending.append(entry.path)


def take_back(claim: Claim) -> None:
    folders = [folder for folder in claim.folders if os.path.isdir(folder)]
    if not _claimed(folders, claim.spared):
        return
    api = connect()
    with NamedTemporaryFile(prefix="lazyci-") as listing, trying_to("give the job's files back"):
        listing.write(b"\0".join(map(os.fsencode, _claimed(folders, claim.spared))))
        listing.flush()
        mounts = [{"Type": "bind", "Source": path, "Target": path} for path in (*folders, listing.name)]
        config = {
            "Image": claim.image,
            "User": "0",
            "Entrypoint": ["sh", "-c", CHOWN, listing.name],
            "HostConfig": {"Mounts": mounts, "NetworkMode": "none"},
        }
        name = unique_name("chown")
        api.create_container_from_config(config, name)  # type: ignore[no-untyped-call]
        try:
            api.start(name)
            failed = api.wait(name)["StatusCode"]
        finally:
            api.remove_container(name, v=True, force=True)
    if failed and (left := _claimed(folders, claim.spared)):
        raise CannotRunHere(f"{left[0]} is left with another owner: the image has no working chown")


def _claimed(folders: Sequence[str], spared: Collection[str]) -> list[str]:
    return [path for folder in folders for path in foreign_paths(folder, spared)]


def open_to_all(folder: Path) -> None:
    """Let a container's user work in a scratch folder. On the host, its parent keeps others out."""
    for parent, _, files in os.walk(folder):
        for path, bits in ((parent, 0o777), *((os.path.join(parent, name), 0o666) for name in files)):
            with suppress(OSError):
                status = os.lstat(path)
                # A file with a second name, such as a git object, is not ours alone to change.
                if not os.path.islink(path) and (path == parent or status.st_nlink == 1):
                    os.chmod(path, status.st_mode | bits)
