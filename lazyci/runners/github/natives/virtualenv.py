"""A fresh virtual environment with pip. Installing pip takes seconds, so it is copied from a seed."""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from lazyci.core.errors import CannotRunHere
from lazyci.frontends.github.remote import user_cache
from lazyci.runners.github.call import Call
from lazyci.runners.github.natives.tools import Tool
from lazyci.runners.workspace import remove

_PIP = '#!/bin/sh\nexec "{python}" -m pip "$@"\n'


def make_environment(call: Call, python: Tool, home: Path) -> None:
    if call.ask(python.path, "-I", "-m", "venv", "--without-pip", str(home)) is None:
        raise CannotRunHere(f"{python.path} cannot make a virtual environment")
    seed = _seed(call, python)
    if seed is None:
        call.warn(f"{python.path} has no ensurepip, so this environment has no pip")
        return
    shutil.copytree(seed, home / "lib", symlinks=True, dirs_exist_ok=True)
    for name in ("pip", "pip3", f"pip3.{python.version[1]}"):
        (home / "bin" / name).write_text(_PIP.format(python=home / "bin" / "python"))
        (home / "bin" / name).chmod(0o755)


def _seed(call: Call, python: Tool) -> Path | None:
    """The `lib` of an environment that nothing has used."""
    identity = os.fsencode(f"{python.path} {os.stat(python.path).st_mtime_ns}")
    seed = user_cache("pip-seeds", hashlib.sha256(identity).hexdigest()[:24])
    if not seed.is_dir():
        seed.parent.mkdir(parents=True, exist_ok=True)
        aside = Path(tempfile.mkdtemp(prefix="partial-", dir=seed.parent))
        try:
            if call.ask(python.path, "-I", "-m", "venv", str(aside)) is not None:
                with suppress(OSError):  # another job was quicker
                    (aside / "lib").rename(seed)
        finally:
            remove(aside)
    return seed if seed.is_dir() else None
