"""A job's `origin`: a bare repository that stands for the server, and the clones that the job makes of it."""

from __future__ import annotations

import hashlib
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from threading import RLock
from typing import NamedTuple

from lazyci.core.errors import CannotRunHere
from lazyci.core.node import EMPTY
from lazyci.execution.job import Job
from lazyci.execution.workspace import config_text, copy_files, copy_project, remove
from lazyci.project.git import GitError
from lazyci.project.push import Push
from lazyci.project.repository import Repository

EVERY_LEVEL = 100  # of submodules
# The platform's machine has none of the user's hooks, filters or line endings.
_PLAIN_GIT = {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1", "GIT_ALLOW_PROTOCOL": "file"}
_LFS_OID = re.compile(rb"^oid sha256:(\w{64})$", re.MULTILINE)


class Checkout(NamedTuple):
    """What a platform's runner fetches, and where it leaves HEAD."""

    commit: str
    refs: Mapping[str, str] = EMPTY  # to make in the clone, each with its object
    branch: str | None = None  # None: HEAD is detached
    # 0 is all history. So is None, but `git fetch --unshallow` still works after it.
    depth: int | None = 0
    tags: bool = False  # fetch all tags although the clone is shallow
    submodules: int = 0  # how many levels of them
    lfs: bool = False
    follows_tags: bool = False  # fetch the tags of the commits that are fetched


class ProjectSource:
    """The project as the run's first checkout found it, so that all jobs test the same files."""

    def __init__(self, job: Job) -> None:
        self._repository, self._folder = Repository(job.root), job.site.scratch / "source"
        self._lock = RLock()
        self._push = Push(self._repository, self._folder) if Push.is_possible(self._repository) else None

    @classmethod
    def of(cls, job: Job) -> ProjectSource:
        return job.site.shared("the source of checkouts", lambda: cls(job))

    @contextmanager
    def push(self) -> Iterator[Push | None]:
        """For one job at a time. None if the project is not the top level of a git repository."""
        with self._lock:
            try:
                yield self._push
            except (OSError, GitError) as error:
                raise CannotRunHere(f"the uncommitted work cannot be read: {error}") from None

    def copy_files_to(self, target: Path) -> None:
        """What stands for a checkout where there is no repository."""
        with self._lock:
            if not self._folder.exists():
                copy_project(self._repository.root, self._folder)
        shutil.copytree(self._folder, target, symlinks=True, dirs_exist_ok=True)


class Origin:
    """A job's `origin`: a local bare repository that stands for the server.

    Scripts fetch from it and push to it under the address of the real remote, with no network.
    """

    def __init__(self, job: Job, push: Push, moved: Mapping[str, str], in_container: bool) -> None:
        """`moved` holds the refs that the push and the event make or move."""
        self._job, self._push, self._in_container = job, push, in_container
        self.refs = {**push.refs, **moved}
        self._url = push.repository.remote_url
        name = re.search(r"([\w-][\w.-]*/)?[\w-][\w.-]*?(?=(\.git)?/?$)", self._url or "")
        unique = hashlib.sha256(bytes(push.repository.root)).hexdigest()[:8]
        # Scripts take the project's name from the end of the address.
        self._folder = job.scratch / "origin" / unique / f"{name[0] if name else 'project'}.git"

    def check_out(self, target: Path, wanted: Checkout) -> None:
        try:
            self._serve()
            self._clone(target, wanted)
        except (OSError, GitError) as error:
            raise CannotRunHere(f"the project could not be checked out to {target}: {error}") from None

    def _serve(self) -> None:
        if self._folder.exists():
            return
        default = (
            f"refs/heads/{self._push.repository.default_branch or self._push.repository.branch or 'main'}"
        )
        settings = [
            *(("core.bare", "true"), ("uploadpack.allowAnySHA1InWant", "true")),
            *(("receive.shallowUpdate", "true"), ("receive.autogc", "false")),
        ]
        self._make_repository(self._folder, default, settings)
        _write_refs(self._folder, self.refs)
        copy_files(self._push.git_folder, self._folder, ["shallow"])
        if self._in_container:  # it sees nothing outside the job's folder
            for store in _stores(self._push.objects):
                ignored = shutil.ignore_patterns("info", "multi-pack-index*")
                shutil.copytree(
                    store, self._folder / "objects", ignore=ignored, copy_function=_copy, dirs_exist_ok=True
                )
        else:
            _borrow(self._folder, self._push.objects)

    def _clone(self, target: Path, wanted: Checkout) -> None:
        folder, job = target / ".git", self._job
        for child in folder.iterdir() if folder.is_dir() else ():
            if child.name != "index":  # with it, git removes the files of an earlier checkout
                remove(child)
        self._make_repository(folder, "refs/heads/-unborn", list(self._clone_settings(wanted)))
        # A server refuses a push from a shallow clone unless it has the commits below.
        depth = None if job.task.node.irreversible and wanted.depth else wanted.depth
        if not (depth and self._fetch(target, wanted)):
            self._take_everything(folder, wanted)
        _git(target, "checkout", "--quiet", "--force", "--detach", wanted.commit)
        if wanted.branch:
            _git(target, "checkout", "--quiet", "-B", wanted.branch)
        if wanted.lfs:
            self._fill_lfs(target)
        if (target / ".gitmodules").is_file():
            self._add_submodules(target, wanted)
        if job.task.node.irreversible and self._push.has_new_commit:
            job.log.line("lazyci: warning: the uncommitted work is a commit here, which a push would publish")

    def _make_repository(self, folder: Path, head: str, settings: list[tuple[str, str]]) -> None:
        for name in ("refs/heads", "refs/tags", "objects/info", "hooks", "info"):
            (folder / name).mkdir(parents=True, exist_ok=True)
        (folder / "HEAD").write_bytes(os.fsencode(f"ref: {head}\n"))
        # No collection of garbage, which would outlive the job.
        basic = [("core.repositoryformatversion", "0"), ("gc.auto", "0"), ("maintenance.auto", "false")]
        if self._push.object_format != "sha1":
            basic += [("core.repositoryformatversion", "1"), ("extensions.objectformat", "sha256")]
        (folder / "config").write_bytes(config_text([*basic, *settings]))

    def _clone_settings(self, wanted: Checkout) -> Iterator[tuple[str, str]]:
        yield "remote.origin.url", self._url or str(self._folder)
        yield "remote.origin.fetch", "+refs/heads/*:refs/remotes/origin/*"
        if self._in_container:  # where another user may own the folder
            yield "remote.origin.uploadpack", "git -c 'safe.directory=*' upload-pack"
        if self._url:
            # Only the start of an address is rewritten, and git itself tries `.git` after a path.
            stem = self._url.rstrip("/").removesuffix(".git")
            local = str(self._folder).removesuffix(".git")
            yield f"url.{local}.insteadOf", stem
            # The longest rule wins, so none of the user's own can lead an unapproved push outside.
            if self._job.task.node.irreversible:
                yield f"url.{self._push.repository.push_url}.pushInsteadOf", self._url
            else:
                yield f"url.{local}.pushInsteadOf", stem
        if wanted.branch:
            yield f"branch.{wanted.branch}.remote", "origin"
            yield f"branch.{wanted.branch}.merge", f"refs/heads/{wanted.branch}"

    def _fetch(self, target: Path, wanted: Checkout) -> bool:
        specs = [f"+{sha}:{name}" for name, sha in wanted.refs.items()]
        specs += [wanted.commit, *(["+refs/tags/*:refs/tags/*"] if wanted.tags else [])]
        try:
            _git(
                target,
                "fetch",
                "-q",
                "-k",
                *([] if wanted.follows_tags else ["--no-tags"]),
                f"--depth={wanted.depth}",
                str(self._folder),
                *specs,
            )
        except GitError:  # the user's is a partial clone, which lacks the content of older commits
            return False
        return True

    def _take_everything(self, folder: Path, wanted: Checkout) -> None:
        _borrow(folder, self._folder / "objects")
        branches = {
            name.replace("refs/heads/", "refs/remotes/origin/", 1): sha
            for name, sha in self.refs.items()
            if name.startswith(("refs/heads/", "refs/tags/"))
        }
        _write_refs(folder, {**branches, **wanted.refs})
        copy_files(self._folder, folder, ["shallow"])
        if wanted.depth != 0:
            (folder / "shallow").touch()

    def _fill_lfs(self, target: Path) -> None:
        """The user's work tree has the content that the pointers name."""
        root = self._push.repository.root
        for path in _git(target, "ls-files", "-z", ":(attr:filter=lfs)").split("\0")[:-1]:
            pointer = target / path
            if not pointer.is_file() or not (oid := _LFS_OID.search(pointer.read_bytes()[:1024])):
                continue
            name = oid[1].decode()
            places = (self._push.git_folder / "lfs/objects" / name[:2] / name[2:4] / name, root / path)
            if found := next((place for place in places if _digest(place) == name), None):
                shutil.copyfile(found, pointer)
            else:
                self._job.log.line(f"lazyci: warning: {path} is only an LFS pointer here: run `git lfs pull`")

    def _add_submodules(self, target: Path, wanted: Checkout) -> None:
        """Even those that are not asked for get an origin, for a script's own `git submodule update`."""
        for name, path, commit in _submodules(target):
            with ProjectSource.of(self._job).push():
                push = self._push.submodule(path)
                moved = {"refs/lazyci/work": push.head} if push else {}
                origin = push and push.commit(commit) and Origin(self._job, push, moved, self._in_container)
            if not origin:
                if wanted.submodules:
                    hint = "run `git submodule update --init --recursive` first"
                    raise CannotRunHere(f"this clone lacks the submodule {path} at {commit[:12]}", hint=hint)
                continue
            origin._serve()
            with open(target / ".git/config", "ab") as config:
                config.write(config_text([(f"submodule.{name}.url", str(origin._folder))]))
            if wanted.submodules:
                inner = Checkout(commit, depth=None, submodules=wanted.submodules - 1, lfs=wanted.lfs)
                origin._clone(target / path, inner)


def _submodules(target: Path) -> Iterator[tuple[str, str, str]]:
    """The name, the path and the commit of each."""
    entries = (entry.partition("\t") for entry in _git(target, "ls-files", "-z", "--stage").split("\0"))
    commits = {path: header.split()[1] for header, _, path in entries if header.startswith("160000")}
    for setting in _git(target, "config", "-z", "--file", ".gitmodules", "--list").split("\0"):
        key, _, path = setting.partition("\n")
        if key.endswith(".path") and path in commits:
            yield key.removeprefix("submodule.").removesuffix(".path"), path, commits[path]


def _git(folder: Path, *words: str) -> str:
    return os.fsdecode(Repository(folder).output(*words, env=_PLAIN_GIT))


def _write_refs(folder: Path, refs: Mapping[str, str]) -> None:
    (folder / "packed-refs").write_bytes(b"".join(os.fsencode(f"{refs[n]} {n}\n") for n in sorted(refs)))


def _borrow(folder: Path, objects: Path) -> None:
    (folder / "objects/info/alternates").write_bytes(bytes(objects) + b"\n")


def _stores(objects: Path) -> list[Path]:
    """An object store, and those that it borrows from."""
    found = [objects]
    for store in found:  # the list grows while it is read
        if (listed := store / "info/alternates").is_file():
            others = ((store / os.fsdecode(line)).resolve() for line in listed.read_bytes().splitlines())
            found += [other for other in others if other.is_dir() and other not in found]
    return found


def _copy(source: str, target: str) -> None:
    """Objects are copied, not linked, since a job's `chown -R` would reach through a hard link."""
    if not os.path.exists(target):
        shutil.copyfile(source, target)


def _digest(path: Path) -> str | None:
    if not path.is_file():
        return None
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
