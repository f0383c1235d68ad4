"""Starts a process in a session of its own, with no input and with its output going to one descriptor."""

from __future__ import annotations

import os
import signal
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

# Python ignores these, and a child would inherit that.
_RESTORED_SIGNALS = (signal.SIGPIPE, signal.SIGXFSZ)
_SHELLS = ("bash", "sh")


def encoded(text: str) -> bytes:
    """Pipelines are Unicode, so what the locale cannot spell is given as UTF-8."""
    try:
        return os.fsencode(text)
    except UnicodeEncodeError:
        return text.encode(errors="surrogateescape")


def spawn(argv: Sequence[str], cwd: Path, environment: Mapping[bytes, bytes], output: int) -> int:
    """Returns the process id. The caller reaps the process."""
    # posix_spawn takes a third of the time of Popen, but can change neither the folder nor the search path.
    if _is_current(cwd) and environment.get(b"PATH") == os.environb.get(b"PATH"):
        redirections = [
            (os.POSIX_SPAWN_DUP2, output, 1),
            (os.POSIX_SPAWN_DUP2, output, 2),
            (os.POSIX_SPAWN_OPEN, 0, os.devnull, os.O_RDONLY, 0),
        ]
        return os.posix_spawnp(
            _shell_path(argv[0], environment.get(b"PATH", b"")) if argv[0] in _SHELLS else argv[0],
            list(map(encoded, argv)),
            environment,
            file_actions=redirections,
            setsid=True,
            setsigdef=_RESTORED_SIGNALS,
        )
    from subprocess import DEVNULL, Popen

    process = Popen(
        list(map(encoded, argv)),
        cwd=cwd,
        env=environment,
        stdin=DEVNULL,
        stdout=output,
        stderr=output,
        start_new_session=True,
    )
    process.returncode = 0  # so that Popen leaves the reaping alone
    return process.pid


@cache
def _shell_path(shell: str, search_path: bytes) -> str:
    """Looked up once: the search would else be repeated for each step, with every thread waiting for it."""
    paths = (os.path.join(folder, shell) for folder in os.fsdecode(search_path).split(os.pathsep))
    found = next((path for path in paths if os.path.isfile(path) and os.access(path, os.X_OK)), shell)
    return found if os.path.isabs(found) else shell


def _is_current(folder: Path) -> bool:
    try:
        return str(folder) == os.getcwd()
    except OSError:  # a job has removed the folder that lazyci was started in
        return False
