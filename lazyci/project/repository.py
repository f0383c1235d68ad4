"""Questions to a git repository. Outside git, and before the first commit, the answer is None."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO

from lazyci.core.node import EMPTY
from lazyci.project.git import GitError, run_git
from lazyci.project.globs import Globs
from lazyci.project.root import STATE_FOLDER, git_top_level

_USUAL_DEFAULTS = ("main", "master", "trunk", "develop")


class Repository:
    """The git repository around a folder, and the questions that lazyci puts to it."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.top = git_top_level(root)

    def output(self, *words: str, env: Mapping[str, str] = EMPTY, stdin: BinaryIO | None = None) -> bytes:
        """What a git command prints when run at the top level."""
        if self.top is None:
            raise GitError("this is not a git repository")
        return run_git(self.top, words, env, stdin)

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

    def branch_named(self, revision: str) -> str | None:
        """The branch, local or of a remote, that a revision spells out."""
        if revision.startswith(("HEAD", "@")):
            return None
        for name in (revision, f"refs/remotes/{self.remote}/{revision}"):
            ref = self.ask("rev-parse", "--symbolic-full-name", "--verify", "--end-of-options", name)
            if match := re.fullmatch(r"refs/(?:heads|remotes/[^/]+)/(.+)", ref or ""):
                return match[1]
        return None

    def tip_of_base(self, base: str | None, merge_base: str) -> str:
        """The newest commit of the base, or of the default branch, from which HEAD parts at `merge_base`."""
        names = (base, f"refs/remotes/{self.remote}/{base}") if base else ()
        for name in (*names, self.default_ref):
            if name and (tip := self.commit(name)) and self.ask("merge-base", tip, "HEAD") == merge_base:
                return tip
        return merge_base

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
        return url and _without_login(url)

    @functools.cached_property
    def push_url(self) -> str | None:
        """Where a push would go, after the user's rules for rewriting addresses."""
        url = self.remote and self.ask("remote", "get-url", "--push", self.remote)
        return url and (str(self.root / url) if os.path.isdir(self.root / url) else _without_login(url))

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


def _without_login(url: str) -> str:
    return re.sub(r"^(https?://)[^/]*@", r"\1", url)


def global_settings(folder: Path) -> list[tuple[str, str]]:
    """The user's global configuration of git, with what it includes for that folder."""
    try:
        listed = os.fsdecode(run_git(folder, ("config", "--global", "--includes", "--list", "-z")))
    except GitError:
        return []
    entries = (entry.partition("\n") for entry in listed.split("\0")[:-1])
    return [(key, value if has_value else "true") for key, has_value, value in entries]
