"""A Python or a Node.js of the job's own, so that what the job installs into it stays with the job."""

from __future__ import annotations

import hashlib
import os
import shlex
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from lazyci.core.errors import CannotRunHere
from lazyci.execution.job import Job
from lazyci.execution.process import Command
from lazyci.execution.toolchains.versions import Tool, ask_host
from lazyci.execution.workspace import remove
from lazyci.project.root import user_cache

_LAYOUT = (
    "import sys, sysconfig as s; print(sys.base_prefix, *map(s.get_path, ('stdlib', 'include', 'purelib')),"
    " sep='\\n')"
)
_NOT_SHARED = ("site-packages", "dist-packages", "EXTERNALLY-MANAGED")


def own_python(job: Job, python: Tool) -> Path:
    """The prefix of an installation with pip and nothing else.

    As on a hosted runner it is no virtual environment, which uv and poetry would pass by or take over.
    """
    prefix = job.scratch / "tools" / f"python-{python.flavour.strip()}{python.number}"
    if prefix.exists():
        return prefix
    packages = _linked_copy(job, python, prefix) or _virtual_environment(job, python, prefix)
    if seed := _pip_seed(job, python):
        shutil.copytree(seed, packages, symlinks=True, dirs_exist_ok=True)
        for name in ("pip", "pip3", f"pip3.{python.version[1]}"):
            script = prefix / "bin" / name
            script.write_text(f'#!/bin/sh\nexec {shlex.quote(str(prefix / "bin/python"))} -m pip "$@"\n')
            script.chmod(0o755)
    else:
        job.log.line(f"warning: {python.path} has no ensurepip, so the job's Python has no pip")
    return prefix


def python_variables(prefix: Path) -> dict[str, str]:
    """For the tools that do not simply take the first Python on PATH."""
    python = str(prefix / "bin/python")
    return {
        "PIPX_DEFAULT_PYTHON": python,
        **({"UV_PYTHON": python} if (prefix / "pyvenv.cfg").exists() else {}),
    }


def own_node(job: Job, node: Tool) -> Path:
    """A prefix with only Node's own programs: their folder may be /usr/bin."""
    prefix = job.scratch / "tools" / f"node-{node.number}"
    if not prefix.exists():
        for folder in ("bin", "lib"):
            (prefix / folder).mkdir(parents=True)
        (prefix / "bin/node").symlink_to(node.path)
        for name in ("npm", "npx", "corepack"):
            if program := shutil.which(name, path=os.path.dirname(node.path)) or shutil.which(name):
                (prefix / "bin" / name).symlink_to(program)
    return prefix


def _linked_copy(job: Job, python: Tool, prefix: Path) -> Path | None:
    """A copy of the program beside links to its library. Returns its site-packages, or None if it fails."""
    layout = (ask_host(python.path, "-I", "-c", _LAYOUT) or "").splitlines()
    if len(layout) != 4 or not Path(layout[1]).is_relative_to(layout[0]):
        return None
    base, library, headers, _ = map(Path, layout)
    parts = [part for part in library.iterdir() if part.name not in _NOT_SHARED]
    parts += [*library.parent.glob("*.so*"), *library.parent.glob("*.dylib"), *base.glob("bin/libpypy*")]
    for part in (*parts, *([headers] if headers.is_relative_to(base) and headers.exists() else [])):
        (link := prefix / part.relative_to(base)).parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(part)
    (prefix / "local").symlink_to(".")  # Debian's Python installs below it
    (prefix / "bin").mkdir(exist_ok=True)
    program = f"python3.{python.version[1]}"
    aliases = {"pypy": ("pypy", "pypy3", f"pypy3.{python.version[1]}"), "free-threaded ": (f"{program}t",)}
    for name in ("python", "python3", *aliases.get(python.flavour, ())):
        (prefix / "bin" / name).symlink_to(program)
    # In another process: a file that any thread here has open for writing cannot be run.
    _ask(job, "cp", python.path, str(prefix / "bin" / program))
    layout = _ask(job, str(prefix / "bin/python"), "-I", "-c", _LAYOUT) or []
    if len(layout) == 4 and layout[0] == str(prefix) and Path(layout[3]).is_relative_to(prefix):
        Path(layout[3]).mkdir(parents=True, exist_ok=True)
        return Path(layout[3])
    remove(prefix)  # as with a framework build on macOS, which knows where it was installed
    return None


def _virtual_environment(job: Job, python: Tool, prefix: Path) -> Path:
    if _ask(job, python.path, "-I", "-m", "venv", "--without-pip", str(prefix)) is None:
        raise CannotRunHere(f"{python.path} cannot make a virtual environment")
    return next(prefix.glob("lib/*/site-packages"))


def _pip_seed(job: Job, python: Tool) -> Path | None:
    """The site-packages of an unused environment. Installing pip takes seconds, so it is copied."""
    identity = os.fsencode(f"{python.path} {os.stat(python.path).st_mtime_ns}")
    seed = user_cache("pip-seeds", hashlib.sha256(identity).hexdigest()[:24])
    if not seed.is_dir():
        seed.parent.mkdir(parents=True, exist_ok=True)
        aside = Path(tempfile.mkdtemp(prefix="partial-", dir=seed.parent))
        try:
            if _ask(job, python.path, "-I", "-m", "venv", str(aside)) is not None:
                with suppress(OSError):  # another job was quicker
                    (aside / "lib").rename(seed)
        finally:
            remove(aside)
    return next(seed.glob("*/site-packages"), None)


def _ask(job: Job, *argv: str) -> list[str] | None:
    lines: list[str] = []
    return lines if job.execute(Command(argv, job.scratch, {}, on_line=lines.append)).ok else None
