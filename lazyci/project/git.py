"""The one place that starts git."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from lazyci.core.errors import CannotRunHere
from lazyci.core.node import EMPTY

# Set by git for its hooks. They would lead a command in another folder back to the hook's repository.
REPOSITORY_VARIABLES = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_PREFIX")
_GIT = ("git", "--no-optional-locks")  # so that `git status` leaves the index as it is


class GitError(CannotRunHere):
    """git is missing, or refused."""


def run_git(
    folder: Path, words: Sequence[str], env: Mapping[str, str] = EMPTY, stdin: BinaryIO | None = None
) -> bytes:
    """What a git command prints."""
    try:
        import git
    except ImportError:  # GitPython looks for the program as it is imported
        raise GitError("git is not installed") from None
    unset = [f"-u{name}" for name in REPOSITORY_VARIABLES if name in os.environ]
    changes = [*unset, *(f"{name}={value}" for name, value in env.items())]
    execute: Any = git.Git(folder).execute
    try:
        status, stdout, stderr = execute(
            [*(["env", *changes] if changes else []), *_GIT, *words],
            istream=stdin,
            with_extended_output=True,
            with_exceptions=False,
            stdout_as_string=False,
            strip_newline_in_stdout=False,
        )
    except git.GitCommandNotFound:
        raise GitError("git is not installed") from None
    return _output(words, status, stdout, stderr)


def run_git_directly(
    folder: Path | None, words: Sequence[str], timeout: float | None = None, new_session: bool = False
) -> bytes:
    """The same without GitPython, which is slow to import and needs `ps` for a timeout. It asks for no login.

    In a new session there is no terminal, so ssh does not ask either.
    """
    import subprocess

    env = {name: value for name, value in os.environ.items() if name not in REPOSITORY_VARIABLES}
    try:
        done = subprocess.run(
            [*_GIT, *words],
            cwd=folder,
            env={**env, "GIT_TERMINAL_PROMPT": "0"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=timeout,
            start_new_session=new_session,
        )
    except subprocess.TimeoutExpired:
        raise GitError(f"no answer in {timeout} s") from None
    except (OSError, ValueError) as error:
        raise GitError(f"git cannot be started: {error}") from None
    return _output(words, done.returncode, done.stdout, done.stderr.decode(errors="replace"))


def _output(words: Sequence[str], status: int, stdout: bytes, stderr: str) -> bytes:
    if status:
        without_logins = re.sub(r"://[^/\s]*@", "://", stderr.strip().partition("\n")[0])
        raise GitError(without_logins or f"git {words[0]} failed")
    return stdout
