"""Fetches other repositories, for their actions and workflows, into a cache that all projects share."""

from __future__ import annotations

import os
import re
import threading
from pathlib import Path

from lazyci.core.errors import CannotRunHere
from lazyci.project.atomic import replacing
from lazyci.project.git import GitError, run_git_directly
from lazyci.project.root import user_cache

SERVER_VARIABLE = "LAZYCI_ACTIONS_URL"
_FETCH_SECONDS = 300


def server_url() -> str:
    """Where GitHub is, as a workflow is told."""
    return os.environ.get("GITHUB_SERVER_URL") or "https://github.com"


class RepositoryFetcher:
    """Fetches other repositories, for their actions and workflows.

    Asks the server once a run about each branch or tag, and never about a commit that it has.
    """

    def __init__(self) -> None:
        self._server = (os.environ.get(SERVER_VARIABLE) or server_url()).rstrip("/")
        if os.path.isdir(self._server):
            self._server = os.path.abspath(self._server)
        self._answers: dict[tuple[str, str], Path | CannotRunHere] = {}
        self._lock = threading.Lock()

    def fetch(self, repository: str, ref: str) -> Path:
        """A clone at that ref. It is shared, so it must not be changed."""
        with self._lock:
            if (repository, ref) not in self._answers:
                try:
                    answer: Path | CannotRunHere = _fetch(f"{self._server}/{repository}", ref)
                except (OSError, GitError) as error:
                    hint = f"{SERVER_VARIABLE} names another server, or a folder of OWNER/NAME repositories"
                    answer = CannotRunHere(f"cannot fetch {repository}@{ref}: {error}", hint=hint)
                self._answers[repository, ref] = answer
        answer = self._answers[repository, ref]
        if isinstance(answer, CannotRunHere):
            raise CannotRunHere(*answer.problems[0])
        return answer


def _fetch(url: str, ref: str) -> Path:
    import hashlib
    import tempfile

    folder = user_cache("repositories", hashlib.sha256(os.fsencode(url)).hexdigest()[:24])
    if re.fullmatch(r"[0-9a-f]{40}", ref) and (folder / ref).is_dir():
        return folder / ref
    folder.mkdir(parents=True, exist_ok=True)
    last_seen = folder / f"ref-{hashlib.sha256(os.fsencode(ref)).hexdigest()[:24]}"
    # Everything is made aside and renamed into place, so a killed or a parallel run harms nothing.
    with tempfile.TemporaryDirectory(dir=folder, prefix="partial-") as aside:
        try:
            commit = _advertised(url, ref, folder)
            if not (commit and (folder / commit).is_dir()):
                commit = _clone(url, ref, Path(aside, "clone"), folder)
        except (OSError, GitError):
            if last_seen.is_dir():
                return last_seen.resolve()
            raise
    with replacing(last_seen) as link:
        link.symlink_to(commit)
    return folder / commit


def _advertised(url: str, ref: str, folder: Path) -> str | None:
    names = (f"refs/tags/{ref}^{{}}", f"refs/tags/{ref}", f"refs/heads/{ref}", ref)
    lines = _git(folder, "ls-remote", "--", url, *names).splitlines()
    commits = {name: commit for commit, _, name in (line.partition("\t") for line in lines)}
    return next((commits[name] for name in names if name in commits), None)


def _clone(url: str, ref: str, clone: Path, folder: Path) -> str:
    _git(folder, "init", "--quiet", "--template=", str(clone))
    _git(clone, "fetch", "--quiet", "--depth=1", "--", url, ref)
    _git(clone, "checkout", "--quiet", "--detach", "FETCH_HEAD")
    commit = _git(clone, "rev-parse", "HEAD")
    try:
        clone.rename(folder / commit)
    except OSError:
        if not (folder / commit).is_dir():
            raise
    return commit


def _git(folder: Path, *words: str) -> str:
    return run_git_directly(folder, words, _FETCH_SECONDS).decode(errors="replace").strip()
