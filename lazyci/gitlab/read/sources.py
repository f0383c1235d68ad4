"""Where included files come from: the work tree, other projects through git, and the web, with a cache."""

from __future__ import annotations

import hashlib
import os
import posixpath
import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from lazyci import limits
from lazyci.core.errors import LazyCIError
from lazyci.gitlab.read.context import PipelineContext
from lazyci.gitlab.read.predefined import host_of, split_remote
from lazyci.project.atomic import replacing
from lazyci.project.git import GitError, run_git_directly
from lazyci.project.text import read_text
from lazyci.store.files import Corrupt, sealed, unsealed

TEMPLATES = "https://gitlab.com/gitlab-org/gitlab/-/raw/master/lib/gitlab/ci/templates"
CACHE_FORMAT = 1
FRESH_SECONDS = 3600
_COMMIT = re.compile(r"[0-9a-f]{40}|[0-9a-f]{64}")
_RELEASE = re.compile(r"v?(\d+)\.(\d+)\.(\d+)")


class FileTree(Protocol):
    """The files of one project at one version: what `local` and `exists` look at."""

    @property
    def files(self) -> list[str]: ...

    def name(self, path: str) -> str:
        """What messages call the file."""

    def read(self, path: str) -> bytes | str: ...


class FolderTree:
    """The work tree, or the artifacts that hold a generated pipeline."""

    def __init__(self, root: Path, list_files: Callable[[], list[str]]) -> None:
        self._root = root
        self._list_files = list_files

    @property
    def files(self) -> list[str]:
        return self._list_files()

    def name(self, path: str) -> str:
        return path

    def read(self, path: str) -> str:
        if not os.path.isfile(self._root / path):
            raise LazyCIError(f"there is no file '{path}'")
        return read_text(self._root / path, path)


class CommitTree:
    """A commit of another project, held in the cache."""

    def __init__(self, label: str, store: Path, sha: str, reference: str) -> None:
        self._label, self._store = label, store
        self.sha = sha
        self.reference = reference

    @property
    def files(self) -> list[str]:
        return os.fsdecode(_git(self._store, "ls-tree", "-rz", "--name-only", self.sha)).split("\0")[:-1]

    def name(self, path: str) -> str:
        return f"{self._label}@{self.reference}/{path}"

    def read(self, path: str) -> bytes:
        if path not in self.files:
            raise LazyCIError(f"{self._label} has no file '{path}' at {self.reference}")
        if int(_git(self._store, "cat-file", "-s", f"{self.sha}:{path}")) > limits.TEXT_FILE_BYTES:
            raise _too_large(path)
        return _git(self._store, "cat-file", "blob", f"{self.sha}:{path}")


def inside_project(path: str) -> str:
    """A path of an include, relative to its project's root."""
    normal = posixpath.normpath(path.lstrip("/"))
    if normal.split("/")[0] == "..":
        raise LazyCIError(f"'{path}' lies outside the project")
    return normal


def without_credentials(address: str) -> str:
    """An address for messages: a user, a password and a query may all hold a token."""
    return re.sub(r"(?<=://)[^/]*@", "", address).partition("?")[0]


class IncludeSources:
    """Fetches included files from other projects and from the web, and keeps copies.

    A copy under an hour old is used as it is. An older one serves, with a warning, if fetching fails.
    """

    def __init__(self, context: PipelineContext) -> None:
        self._context = context
        repository = context.repository
        self.work_tree = FolderTree(repository.root, lambda: repository.files)
        home = context.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        self._cache = Path(home, "lazyci", f"gitlab-includes-{CACHE_FORMAT}")

    def template(self, name: str) -> bytes | str:
        place = self._context.environ.get("LAZYCI_GITLAB_TEMPLATES", TEMPLATES)
        if "://" in place:
            return self.download(f"{place.rstrip('/')}/{inside_project(name)}")
        return FolderTree(Path(place), list).read(inside_project(name))

    def download(self, url: str) -> bytes:
        if not url.startswith(("http://", "https://")):
            raise LazyCIError(f"'{url}' is not an http or https address")
        return self._cached(url, lambda: _download(url))

    def project(self, path: str, ref: str, host: str | None = None) -> FileTree:
        """Another project at a branch, tag or commit. A component names its `host`, and has releases."""
        predefined = self._context.predefined
        on_own_server = host in (None, predefined.get("CI_SERVER_FQDN"), predefined.get("CI_SERVER_HOST"))
        path = path.strip("/")
        if on_own_server and (path, ref) == (
            predefined.get("CI_PROJECT_PATH"),
            predefined.get("CI_COMMIT_SHA"),
        ):
            return self.work_tree
        url = f"{self._server() if on_own_server else f'https://{host}/'}{path}.git"
        store = self._cache / f"{_digest(url)}.git"

        def fetch() -> bytes:
            _git(None, "init", "--quiet", "--bare", str(store))
            chosen = self._release(store, url, ref) if host is not None else ref
            own_ref = f"refs/lazyci/{_digest(chosen)}"
            self._ask_server(store, "fetch", "--quiet", "--depth=1", "--", url, f"+{chosen}:{own_ref}")
            return _git(store, "rev-parse", f"{own_ref}^{{commit}}").strip() + b" " + chosen.encode()

        entry = self._cached(f"{url}@{ref}", fetch, lasting=bool(_COMMIT.fullmatch(ref)), needs=store)
        return CommitTree(path, store, *entry.decode().split(" ", 1))

    def _server(self) -> str:
        """How git reaches this GitLab: as the project's own remote does, so that its credentials serve."""
        server = self._context.predefined.get("CI_SERVER_URL", "")
        prefix, _ = split_remote(self._context.repository.remote_url) or ("", "")
        return prefix if prefix and host_of(prefix) == host_of(server) else f"{server}/"

    def _release(self, store: Path, url: str, version: str) -> str:
        """The newest release for `~latest`, `1` or `1.2`. Any other version is a ref."""
        if version != "~latest" and not re.fullmatch(r"\d{1,6}(\.\d{1,6})?", version):
            return version
        listed = self._ask_server(store, "ls-remote", "--tags", "--refs", "--", url).decode(errors="replace")
        tags = re.findall(r"refs/tags/(\S+)", listed)
        releases = [found for found in map(_RELEASE.fullmatch, tags) if found]
        fitting = [r for r in releases if version == "~latest" or r[0].lstrip("v").startswith(f"{version}.")]
        if version in tags or not fitting:
            return version
        return max(fitting, key=lambda release: [int(part) for part in release.groups()])[0]

    def _ask_server(self, store: Path, *words: str) -> bytes:
        environ = self._context.environ
        if not (environ.get("CI_JOB_TOKEN") and environ.get("CI_SERVER_URL")):
            return _git(store, *words)
        # Inside a GitLab job, its token opens that server's projects, and goes to no other.
        helper = '!f() { echo username=gitlab-ci-token; echo "password=$CI_JOB_TOKEN"; }; f'
        return _git(store, "-c", f"credential.{environ['CI_SERVER_URL']}.helper={helper}", *words)

    def _cached(
        self, address: str, fetch: Callable[[], bytes], lasting: bool = False, needs: Path | None = None
    ) -> bytes:
        entry = self._cache / _digest(address)
        stored = _read_entry(entry) if needs is None or needs.is_dir() else None
        if stored is not None and (lasting or time.time() - entry.stat().st_mtime < FRESH_SECONDS):
            return stored
        try:
            fetched = fetch()
        except LazyCIError as error:
            if stored is None:
                raise
            self._context.check.warn(
                f"using an earlier copy of {without_credentials(address)}: {error}", None
            )
            return stored
        try:
            _write_entry(entry, fetched)
        except OSError as error:
            self._context.check.warn(
                f"cannot keep a copy of {without_credentials(address)}: {error.strerror}", None
            )
        return fetched


def _read_entry(entry: Path) -> bytes | None:
    try:
        return unsealed(entry.read_bytes())
    except (OSError, Corrupt):
        return None


def _write_entry(entry: Path, content: bytes) -> None:
    with replacing(entry) as draft:
        draft.touch(0o600)  # it may come from a private project
        draft.write_bytes(sealed(content))


def _digest(text: str) -> str:
    return hashlib.sha256(os.fsencode(text)).hexdigest()


def _download(url: str) -> bytes:
    import requests

    content = bytearray()
    deadline = time.monotonic() + limits.GITLAB_FETCH_SECONDS
    try:
        with requests.get(url, stream=True, timeout=limits.GITLAB_FETCH_SECONDS) as response:
            if response.status_code != 200:
                raise LazyCIError(f"the server answered {response.status_code} {response.reason}")
            for piece in response.iter_content(1024):
                content += piece
                if len(content) > limits.TEXT_FILE_BYTES:
                    raise _too_large("the file")
                if time.monotonic() > deadline:
                    raise requests.Timeout
    except (requests.RequestException, ValueError) as error:
        raise LazyCIError(f"the server cannot be reached ({type(error).__name__})") from None
    return bytes(content)


def _git(store: Path | None, *words: str) -> bytes:
    command = [*([f"--git-dir={store}"] if store else []), *words]
    try:
        return run_git_directly(None, command, limits.GITLAB_FETCH_SECONDS, new_session=True)
    except GitError as error:
        raise LazyCIError(f"git: {error}") from None


def _too_large(name: str) -> LazyCIError:
    return LazyCIError(f"{name} is larger than the limit of {limits.TEXT_FILE_BYTES // limits.MIB} MiB")
