"""Read-only questions to a git repository. Outside git, and before the first commit, the answer is None."""

from __future__ import annotations

import functools
import os
import re
from pathlib import Path
from typing import Any

from lazyci.core.errors import CannotRunHere
from lazyci.project.globs import Globs
from lazyci.project.root import STATE_FOLDER, git_top_level

# Set by git for its hooks. They would lead a command in another folder back to the hook's repository.
REPOSITORY_VARIABLES = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_PREFIX")
_USUAL_DEFAULTS = ("main", "master", "trunk", "develop")


class GitError(CannotRunHere):
    """git is missing, or refused."""


class Repository:
    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.top = git_top_level(root)

    def output(self, *words: str) -> bytes:
        """What a git command prints when run at the top level."""
        if self.top is None:
            raise GitError("this is not a git repository")
        try:
            import git
        except ImportError:  # GitPython looks for the program as it is imported
            raise GitError("git is not installed") from None
        unset = [f"-u{name}" for name in REPOSITORY_VARIABLES if name in os.environ]
        # Without optional locks, `git status` leaves the index as it is.
        command = [*(["env", *unset] if unset else []), "git", "--no-optional-locks", *words]
        execute: Any = git.Git(self.top).execute
        try:
            status, stdout, stderr = execute(
                command,
                with_extended_output=True,
                with_exceptions=False,
                stdout_as_string=False,
                strip_newline_in_stdout=False,
            )
        except git.GitCommandNotFound:
            raise GitError("git is not installed") from None
        if status:
            raise GitError(stderr.strip().partition("\n")[0] or f"git {words[0]} failed")
        return bytes(stdout)

    def records(self, *words: str) -> list[str]:
        """The NUL-separated output of a command."""
        return os.fsdecode(self.output(*words)).split("\0")[:-1]

    def ask(self, *words: str) -> str | None:
        """The output of a command, or None if it fails or prints nothing."""
        try:
            return os.fsdecode(self.output(*words)).strip() or None
        except GitError:
            return None

    def commit(self, revision: str) -> str | None:
        """The SHA of the commit that a revision names."""
        return self.ask("rev-parse", "--verify", "--quiet", "--end-of-options", f"{revision}^{{commit}}")

    def content_at(self, commit: str, path: str) -> bytes | None:
        """A file as it was at a commit, or None if it was not there. The path is relative to the root."""
        if self.top is None:
            return None
        try:
            return self.output("cat-file", "blob", f"{commit}:{os.path.relpath(self.root / path, self.top)}")
        except GitError:
            return None

    @functools.cached_property
    def files(self) -> list[str]:
        """The files and submodules under the root that exist and are not ignored; outside git, all."""
        if self.top is None:
            return Globs(["."]).files(self.root)
        listed = self.records("-C", str(self.root), "ls-files", "-z", "-co", "--exclude-standard")
        paths = {path.rstrip("/") for path in listed if STATE_FOLDER not in path.split("/")}
        return sorted(path for path in paths if os.path.lexists(f"{self.root}/{path}"))

    @functools.cached_property
    def sha(self) -> str | None:
        return self.commit("HEAD")

    @functools.cached_property
    def branch(self) -> str | None:
        """None if HEAD is detached."""
        ref = self.ask("symbolic-ref", "--quiet", "HEAD")
        return ref and ref.removeprefix("refs/heads/")

    @functools.cached_property
    def tag(self) -> str | None:
        """A tag that points at HEAD."""
        return self.ask("describe", "--tags", "--exact-match", "HEAD")

    @functools.cached_property
    def shallow(self) -> bool:
        return self.ask("rev-parse", "--is-shallow-repository") == "true"

    @functools.cached_property
    def remote(self) -> str | None:
        names = (self.ask("remote") or "").split()
        return "origin" if "origin" in names else next(iter(names), None)

    @functools.cached_property
    def remote_url(self) -> str | None:
        """The remote's address, without any password or token that it holds."""
        url = self.remote and self.ask("config", "--get", f"remote.{self.remote}.url")
        return url and re.sub(r"^(https?://)[^/]*@", r"\1", url)

    @functools.cached_property
    def default_ref(self) -> str | None:
        """The default branch as a full ref. The remote's copy comes first: it lacks unpushed commits."""
        remote = f"refs/remotes/{self.remote}/"
        names = [folder + name for folder in (remote, "refs/heads/") for name in _USUAL_DEFAULTS]
        listed = self.ask("for-each-ref", "--format=%(refname) %(symref)", f"{remote}HEAD", *names) or ""
        found = {line.split()[0]: line.split()[-1] for line in listed.splitlines()}
        return next((found[name] for name in (f"{remote}HEAD", *names) if name in found), None)

    @property
    def default_branch(self) -> str | None:
        ref = self.default_ref
        return ref and ref.removeprefix(f"refs/remotes/{self.remote}/").removeprefix("refs/heads/")
