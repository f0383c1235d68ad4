"""The commits that a server would hold if the uncommitted work were committed and pushed.

They are written to a folder of their own, and never into the user's repository. They depend only on the files
and the history, so a plan and the run after it arrive at the same SHAs.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from lazyci.project.changes import uncommitted
from lazyci.project.git import GitError
from lazyci.project.repository import Repository
from lazyci.project.root import STATE_FOLDER

# In the form that linters of commit messages accept.
WORK_MESSAGE = "chore: uncommitted work"
AUTHOR, EMAIL = "lazyci", "lazyci@localhost"
# These would make git write into the user's repository, run the user's programs, or refuse a file.
_SETTINGS = (
    *("core.splitIndex=false", "core.fsmonitor=false", "core.hooksPath=/dev/null"),
    *("core.sparseCheckout=false", "core.safecrlf=false", "i18n.commitEncoding=UTF-8"),
)


class Merge(NamedTuple):
    """The commit that a pull request is tested at, and its two parents."""

    commit: str
    base: str
    head: str
    caveat: str | None = None  # how it differs from the one that the server would make


class Push:
    """The commits that a push of all work would make. The repository's root must be its top level."""

    def __init__(self, repository: Repository, folder: Path) -> None:
        self.repository, self._folder = repository, folder
        self._merges: dict[str | None, Merge] = {}
        self._submodules: dict[str, Push] = {}

    @classmethod
    def is_possible(cls, repository: Repository) -> bool:
        return repository.top == repository.root and repository.ask("rev-parse", "--git-dir") is not None

    @classmethod
    @contextmanager
    def temporary(cls, repository: Repository) -> Iterator[Push]:
        from tempfile import TemporaryDirectory

        with TemporaryDirectory(prefix="lazyci-") as folder:
            yield cls(repository, Path(folder))

    @cached_property
    def git_folder(self) -> Path:
        """The user's own, which linked worktrees share."""
        common = os.fsdecode(self.repository.output("rev-parse", "--git-common-dir")).removesuffix("\n")
        return self.repository.root / common

    @cached_property
    def objects(self) -> Path:
        """An object store with the new commits, which borrows all others from the user's."""
        (self._folder / "objects/info").mkdir(parents=True, exist_ok=True)
        (self._folder / "objects/info/alternates").write_bytes(bytes(self.git_folder / "objects") + b"\n")
        return self._folder / "objects"

    @cached_property
    def object_format(self) -> str:
        return "sha1" if len(self.head) == 40 else "sha256"

    @cached_property
    def head(self) -> str:
        """HEAD, or a commit upon it with all that differs from it."""
        sha = self.repository.sha
        changed = {path for path, _ in uncommitted(self.repository) if STATE_FOLDER not in path.split("/")}
        if sha and not changed:
            return sha
        tree = self._tree_with(changed)
        if sha and tree == self.git("rev-parse", f"{sha}^{{tree}}"):
            return sha
        return self._commit(tree, [sha] if sha else [], WORK_MESSAGE)

    @property
    def has_new_commit(self) -> bool:
        return self.head != self.repository.sha

    @cached_property
    def refs(self) -> dict[str, str]:
        """The server's branches and tags before the push. A branch that it lacks is taken from the clone."""
        remote = f"refs/remotes/{self.repository.remote}/"
        listed = self.git(
            "for-each-ref", "--format=%(refname) %(objectname)", "refs/heads", "refs/tags", remote
        )
        found = dict(line.split(" ") for line in listed.split("\n") if line)
        own = {name: sha for name, sha in found.items() if not name.startswith(remote)}
        tracked = {name.removeprefix(remote): sha for name, sha in found.items() if name.startswith(remote)}
        return {**own, **{f"refs/heads/{name}": sha for name, sha in tracked.items() if name != "HEAD"}}

    def commit(self, revision: str) -> str | None:
        """As `Repository.commit`, but it knows the new commits too."""
        try:
            return self.git("rev-parse", "--verify", "--quiet", "--end-of-options", f"{revision}^{{commit}}")
        except GitError:
            return None

    def merge(self, base: str | None) -> Merge:
        """With an unknown base, the first parent is an empty commit, so that every file counts as changed."""
        if base not in self._merges:
            self._merges[base] = self._merge(base)
        return self._merges[base]

    def submodule(self, path: str) -> Push | None:
        """None if the user has not checked it out."""
        if path not in self._submodules and (self.repository.root / path / ".git").exists():
            folder = self._folder / "submodules" / str(len(self._submodules))
            self._submodules[path] = Push(Repository(self.repository.root / path), folder)
        return self._submodules.get(path)

    def git(self, *words: str, env: Mapping[str, str] | None = None, lines: Iterable[str] = ()) -> str:
        """Run git with the user's settings, but on this folder's objects and index. `lines` are its input."""
        own = {"GIT_OBJECT_DIRECTORY": str(self.objects), "GIT_INDEX_FILE": str(self._folder / "index")}
        options = (word for setting in _SETTINGS for word in ("-c", setting))
        from tempfile import TemporaryFile

        with TemporaryFile(dir=self._folder) as stdin:
            stdin.write(b"".join(os.fsencode(line) + b"\0" for line in lines))
            stdin.seek(0)
            printed = self.repository.output(*options, *words, env={**own, **(env or {})}, stdin=stdin)
        return os.fsdecode(printed).strip()

    def _tree_with(self, changed: set[str]) -> str:
        root, present = self.repository.root, set(self.repository.files)
        # A path below what has become a link is gone, although it can still be opened.
        kept = {p for p in changed & present if os.path.realpath((root / p).parent) == str((root / p).parent)}
        folders = {path for path in kept if (root / path).is_dir() and not (root / path).is_symlink()}
        files = sorted(kept - folders)
        inner = ((path, self.submodule(path)) for path in sorted(folders))
        links = [f"160000 {push.head}\t{path}" for path, push in inner if push]
        self.git("read-tree", self.repository.sha or "--empty")
        self.git("update-index", "--force-remove", "-z", "--stdin", lines=sorted(changed.difference(files)))
        self.git("update-index", "--add", "--replace", "-z", "--stdin", lines=files)
        if links:
            self.git("update-index", "--add", "--replace", "-z", "--index-info", lines=links)
        return self.git("write-tree", "--missing-ok")

    def _merge(self, base: str | None) -> Merge:
        head, tree, caveat = self.head, f"{self.head}^{{tree}}", None
        if base is None:
            base = self._commit(self.git("mktree"), [], "chore: an unknown base")
            caveat = "the base is unknown, so HEAD's first parent is empty and all files count as changed"
        elif (fork := self.git("merge-base", base, head)) == head:
            head = self._commit(tree, [head], WORK_MESSAGE)  # a pull request has at least one commit
            tree = f"{base}^{{tree}}"
        elif fork != base:
            try:
                tree = self.git("merge-tree", "--write-tree", base, head)
            except GitError:
                caveat = (
                    f"the work conflicts with its base at {base[:12]}, or git is older than 2.38;"
                    " it is merged into the commit from which it started"
                )
                base = fork
        return Merge(self._commit(tree, [base, head], f"Merge {head} into {base}"), base, head, caveat)

    def _commit(self, tree: str, parents: list[str], message: str) -> str:
        times = (
            self.git("log", "--no-walk", "--no-show-signature", "--format=%ct", *parents) if parents else "0"
        )
        date = f"@{max(map(int, times.split())) + 1} +0000"
        facts = {"NAME": AUTHOR, "EMAIL": EMAIL, "DATE": date}
        env = {f"GIT_{role}_{key}": value for role in ("AUTHOR", "COMMITTER") for key, value in facts.items()}
        options = (word for parent in parents for word in ("-p", parent))
        return self.git("commit-tree", "--no-gpg-sign", *options, "-m", message, tree, env=env)
