"""The files that outlive a job: artifacts, dotenv reports and `cache`."""

from __future__ import annotations

import glob
import hashlib
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from lazyci import limits
from lazyci.core.errors import LazyCIError, Location
from lazyci.execution.job import Job, Site, file_stem
from lazyci.execution.workspace import copy_files, relocate
from lazyci.gitlab.read.expansion import expand
from lazyci.gitlab.read.scriptconfig import ARTIFACTS, DOTENV, Artifacts, CacheConfig, Files
from lazyci.project.globs import Dialect, Globs
from lazyci.project.repository import Repository
from lazyci.project.root import state_folder
from lazyci.project.text import read_text
from lazyci.store.folders import StoredFolder

_DOTENV_LINE = re.compile(r"\s*(\w+)\s*=(.*)", re.ASCII)


def artifacts_folder(site: Site, node_id: str) -> Path:
    """Where a job's artifacts wait for later jobs of this run."""
    return site.scratch / ARTIFACTS / file_stem(node_id)


class JobFiles:
    """Moves files into and out of one job's workspace."""

    def __init__(self, job: Job, workspace: Path, values: Mapping[str, str]) -> None:
        self._job = job
        self._workspace = workspace
        self._values = values

    def take_artifacts(self, producers: Iterable[str]) -> None:
        for producer in producers:
            self._take(StoredFolder(artifacts_folder(self._job.site, producer)))

    def leave_artifacts(self, artifacts: Artifacts, succeeded: bool) -> dict[str, object]:
        """The job's outputs. After a success, files that nothing demands are not collected."""
        outputs: dict[str, object] = {}
        if artifacts.dotenv:
            outputs[DOTENV] = self._dotenv(artifacts.dotenv)
        if succeeded and ARTIFACTS not in self._job.fields:
            return outputs
        node_id = self._job.task.node.id
        paths = self._select(artifacts.files) if artifacts.files.kept_after(succeeded) else []
        if paths:
            handed_on = artifacts_folder(self._job.site, node_id)
            handed_on.mkdir(parents=True, exist_ok=True)
            copy_files(self._workspace, handed_on, paths)
            StoredFolder(handed_on).note_maker(self._job.scratch)
        if kept := [*paths, *self._select(Files(artifacts.reports))]:
            folder = state_folder(self._job.root) / ARTIFACTS / file_stem(node_id)
            self._store(kept, StoredFolder(folder))
            outputs[ARTIFACTS] = os.path.relpath(folder, self._job.root)
            self._job.log.line(f"lazyci: its artifacts are in {outputs[ARTIFACTS]}")
        return outputs

    def restore_caches(self, caches: Sequence[CacheConfig]) -> None:
        for cache in caches:
            if expand(cache.policy, self._values) == "push":
                continue
            for key in (self._key(cache), *(expand(key, self._values) for key in cache.fallback_keys)):
                with self._forgiving(key), (folder := self._cache_folder(key)).held():
                    if folder.path.is_dir():
                        self._take(folder)
                        folder.note_use()
                        break

    def save_caches(self, caches: Sequence[CacheConfig], succeeded: bool) -> None:
        for cache in caches:
            if expand(cache.policy, self._values) != "pull" and cache.files.kept_after(succeeded):
                with self._forgiving(key := self._key(cache)):
                    if paths := self._select(cache.files):
                        self._store(paths, folder := self._cache_folder(key))
                        folder.keep_within(limits.GITLAB_CACHE_BYTES)

    def _take(self, folder: StoredFolder) -> None:
        """On GitLab all jobs have the same paths, so a virtual environment can be handed on."""
        paths = [
            os.path.relpath(f"{parent}/{name}", folder.path)
            for parent, folders, files in os.walk(folder.path)
            for name in (*folders, *files)
        ]
        copy_files(folder.path, self._workspace, paths)
        maker, own = folder.maker(), str(self._job.scratch)
        for path in paths if len(maker) == len(own) else ():
            relocate(self._workspace / path, maker, own)

    @contextmanager
    def _forgiving(self, key: str) -> Iterator[None]:
        """As on GitLab, a job goes on without its cache."""
        try:
            yield
        except OSError as error:
            self._job.log.line(f"lazyci: warning: the cache '{key}' cannot be used: {error}")

    def _cache_folder(self, key: str) -> StoredFolder:
        return StoredFolder(state_folder(self._job.root) / "gitlab-cache" / file_stem(key))

    def _key(self, cache: CacheConfig) -> str:
        key = expand(cache.key, self._values)
        if not cache.key_files:
            return key
        # Read in the project, so that a job that rewrites its lock file keeps its key.
        patterns = [expand(pattern, self._values) for pattern in cache.key_files]
        found = [self._job.root / path for path in Globs(patterns, Dialect.FILES).files(self._job.root)]
        digest = hashlib.sha256(b"\0".join(path.read_bytes() for path in found if path.is_file()))
        return f"{key}-{digest.hexdigest()[:16]}"

    def _store(self, paths: Sequence[str], folder: StoredFolder) -> None:
        with folder.held(), folder.rewritten() as draft:
            copy_files(self._workspace, draft, paths)
            folder.note_maker(self._job.scratch)

    def _select(self, files: Files) -> list[str]:
        selected = set(self._untracked() if files.untracked else ())
        for pattern in self._patterns(files.paths):
            found = Globs([pattern], Dialect.FILES).files(self._workspace)
            found += self._in_folders(pattern)
            if not found:
                self._job.log.line(f"lazyci: warning: no file matches '{pattern}'")
            selected.update(found)
        excluded = Globs(self._patterns(files.exclude), Dialect.FILES)
        return sorted(path for path in selected if path != "." and not excluded.matches(path))

    def _in_folders(self, pattern: str) -> Iterator[str]:
        """The folders that match, with all below them: also empty folders, and repositories of their own."""
        seen = {".git"}
        for match in glob.iglob(pattern, root_dir=self._workspace, recursive=True, include_hidden=True):
            pending = [os.path.normpath(match)]
            while pending and not pending[-1].startswith(".git/"):
                if (path := pending.pop()) not in seen and not (self._workspace / path).is_symlink():
                    seen.add(path)
                    yield path
                    if (self._workspace / path).is_dir():
                        pending += (
                            os.path.normpath(f"{path}/{name}") for name in os.listdir(self._workspace / path)
                        )

    def _patterns(self, written: Iterable[str]) -> list[str]:
        """Relative to the workspace. As on GitLab, nothing outside it can be kept."""
        patterns = []
        for text in filter(None, (expand(text, self._values) for text in written)):
            pattern = os.path.relpath(self._workspace / text, self._workspace)
            if pattern.split("/")[0] == "..":
                self._job.log.line(f"lazyci: warning: '{text}' is outside the project, and is left out")
            else:
                patterns.append(f"\\{pattern}" if pattern.startswith("!") else pattern)
        return patterns

    def _untracked(self) -> list[str]:
        repository = Repository(self._workspace)
        if repository.top == repository.root:
            return repository.records("ls-files", "-z", "--others")
        return sorted(set(Globs(["."]).files(self._workspace)) - set(Repository(self._job.root).files))

    def _dotenv(self, patterns: tuple[str, ...]) -> dict[str, str]:
        variables = {}
        for path in self._select(Files(patterns)):
            text = read_text(self._workspace / path, path, limits.GITLAB_DOTENV_BYTES)
            for number, line in enumerate(text.split("\n"), 1):
                if found := _DOTENV_LINE.fullmatch(line):
                    variables[found[1]] = found[2].strip()
                elif line.strip() and not line.lstrip().startswith("#"):
                    raise LazyCIError("a dotenv report holds lines of NAME=VALUE", Location(path, number))
        return variables
