"""The home of a GitHub or GitLab job on this machine. Such jobs are written for a throwaway machine.

It starts with copies of the settings that package managers need, and with links to the user's toolchains and
download caches. All else that the job writes there goes when the job ends.
"""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from lazyci.execution.job import Job
from lazyci.execution.workspace import config_text, remove
from lazyci.project.repository import global_settings

_COPIED = (
    *(".npmrc", ".yarnrc", ".yarnrc.yml", ".bunfig.toml", ".config/pnpm/rc", ".netrc", ".curlrc", ".wgetrc"),
    *(".pip/pip.conf", ".config/pip/pip.conf", "Library/Application Support/pip/pip.conf"),
    *(".config/uv/uv.toml", ".config/pypoetry/config.toml", ".condarc", ".gemrc", ".bundle/config"),
    *(".cargo/config.toml", ".cargo/config", ".cargo/env", ".config/go/env", ".docker/config.json"),
    *(".m2/settings.xml", ".gradle/gradle.properties", ".tool-versions", ".config/mise/config.toml"),
    ".git-credentials",
)
# What publishing needs. Only an approved job gets it.
_CREDENTIALS = (
    *(".pypirc", ".config/pypoetry/auth.toml", ".cargo/credentials.toml", ".gem/credentials"),
    *(".config/gh/hosts.yml", ".aws/config", ".aws/credentials", ".kube/config"),
)
_LINKED = (
    *(".pyenv", ".asdf", ".nvm", ".volta", ".rustup", ".rbenv", ".sdkman", ".local/share/mise"),
    *(".local/share/fnm", ".docker/cli-plugins", ".docker/contexts", ".cargo/registry", ".cargo/git"),
    *(".m2/repository", ".gradle/caches", ".gradle/wrapper", "go/pkg/mod", ".cache/go-build"),
    *(".cache/yarn", ".cache/node", ".cache/pre-commit", ".cache/ms-playwright", "Library/Caches"),
    *(".cache/pypoetry/cache", ".cache/pypoetry/artifacts", ".local/share/pnpm/store"),
)
# If the user has none of these, jobs share one of lazyci's, so that the second run downloads nothing.
_DOWNLOADS = (".cache/pip", ".cache/uv", ".npm")
_XDG = {"XDG_CONFIG_HOME": ".config", "XDG_CACHE_HOME": ".cache", "XDG_DATA_HOME": ".local/share"}
_FILES_BY_VARIABLE = {".npmrc": "NPM_CONFIG_USERCONFIG", ".docker": "DOCKER_CONFIG"}
# Each would lead a tool back to the user's own files.
_UNSET = (
    *(*_XDG, *_FILES_BY_VARIABLE.values(), "XDG_STATE_HOME", "XDG_BIN_HOME", "GIT_CONFIG_GLOBAL"),
    *("PIPX_HOME", "PIPX_BIN_DIR", "UV_TOOL_DIR", "UV_TOOL_BIN_DIR", "UV_PYTHON_INSTALL_DIR", "PNPM_HOME"),
    *("PYTHONUSERBASE", "GOPATH", "GOBIN", "GNUPGHOME", "npm_config_prefix", "npm_config_userconfig"),
    *("VIRTUAL_ENV", "CONDA_PREFIX", "UV_PYTHON", "UV_PROJECT_ENVIRONMENT", "POETRY_ACTIVE"),
)
# No hosted machine has these, and each changes what git does in a job.
_PERSONAL_GIT = (
    *("include.", "includeif.", "commit.gpgsign", "tag.gpgsign", "core.hookspath", "core.autocrlf"),
    *("core.excludesfile", "core.attributesfile", "core.fsmonitor", "init.templatedir", "color.ui"),
)
_REPEATABLE_GIT = (".directory", "insteadof", ".helper", ".extraheader")


class Home:
    """One job's home folder, and the variables that lead programs to it."""

    def __init__(self, job: Job, shared: Sequence[str]) -> None:
        """`shared` are further paths of the user's home to link, or `.` for using that home itself."""
        self.is_users_own = "." in shared
        self.folder = Path.home() if self.is_users_own else job.scratch / "home"
        self._job, self._shared = job, shared
        self._links: list[Path] = []
        self.variables: dict[str, str | None] = {}
        self.programs: list[str] = []  # the folders of what is installed there, to go before PATH

    def furnish(self) -> None:
        job, approved = self._job, self._job.task.node.irreversible
        git_config = job.scratch / "gitconfig" if self.is_users_own else self.folder / ".gitconfig"
        git_config.parent.mkdir(exist_ok=True)
        git_config.write_bytes(job.site.shared("git's global settings", partial(_git_settings, job.root)))
        if self.is_users_own:
            self.variables = {"GIT_CONFIG_GLOBAL": str(git_config)}
            return
        self.variables = {
            **dict.fromkeys((*_UNSET, *(() if approved else ("GH_TOKEN", "GITLAB_TOKEN")))),
            "HOME": str(self.folder),
            "CARGO_INSTALL_ROOT": str(self.folder / ".cargo"),
            "NPM_CONFIG_PREFIX": str(self.folder / ".local"),
        }
        self.programs = [str(self.folder / name) for name in (".local/bin", ".cargo/bin")]
        (self.folder / ".local/lib").mkdir(parents=True, exist_ok=True)
        for name, own in job.site.shared("the user's settings files", _settings_files):
            if approved or name not in _CREDENTIALS:
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                with suppress(PermissionError):
                    shutil.copy(own, self.folder / name)
        self._show_user_site()
        linked = job.site.shared("the user's toolchains and caches", lambda: list(_toolchains_and_caches()))
        self._links += (self._link(name, target) for name, target in linked)
        for name in self._shared:
            self._links = [link for link in self._links if not link.is_relative_to(self.folder / name)]
            self._link(name, Path.home() / name)

    def allow_for(self, script: str) -> None:
        """nvm refuses to work beside a prefix for npm."""
        if "nvm" in script:
            self.variables.pop("NPM_CONFIG_PREFIX", None)

    def detach(self, paths: Iterable[Path]) -> None:
        """Drop the links at, above or below these paths, so that they hold only what the job puts there."""
        for path in paths:
            for link in self._links:
                if link.is_symlink() and (link.is_relative_to(path) or path.is_relative_to(link)):
                    link.unlink()

    def _link(self, name: str, target: Path) -> Path:
        link = self.folder / name
        if link.parent.resolve() == link.parent:  # else a link above it leads there already
            link.parent.mkdir(parents=True, exist_ok=True)
            remove(link)
            link.symlink_to(target)
        return link

    def _show_user_site(self) -> None:
        """Programs from `pip install --user` still find their packages. The job's own Python does not."""
        for site in Path.home().glob(".local/lib/python3*/site-packages"):
            (own := self.folder / site.relative_to(Path.home())).mkdir(parents=True, exist_ok=True)
            is_jobs_own = f"sys.prefix.startswith({str(self._job.scratch)!a})"
            (own / "user.pth").write_text(
                f"import site, sys; {is_jobs_own} or site.addsitedir({str(site)!a})\n"
            )


def _users(name: str) -> Path:
    """Where the user keeps what is usually at this path of a home."""
    for variable, usual in (*_XDG.items(), *((v, usual) for usual, v in _FILES_BY_VARIABLE.items())):
        if os.environ.get(variable) and Path(name).is_relative_to(usual):
            return Path(os.environ[variable], Path(name).relative_to(usual))
    return Path.home() / name


def _settings_files() -> list[tuple[str, Path]]:
    return [(name, own) for name in (*_COPIED, *_CREDENTIALS) if (own := _users(name)).is_file()]


def _toolchains_and_caches() -> Iterator[tuple[str, Path]]:
    for name in (*_LINKED, *_DOWNLOADS):
        if (own := _users(name)).is_dir():
            yield name, own
        elif name in _DOWNLOADS:
            with suppress(OSError):
                (shared := _users(".cache/lazyci") / "downloads" / own.name).mkdir(
                    parents=True, exist_ok=True
                )
                yield name, shared


def _git_settings(root: Path) -> bytes:
    kept: dict[object, tuple[str, str]] = {}
    # The origin of a submodule is a folder here.
    for key, value in (*global_settings(root), ("protocol.file.allow", "always")):
        if not key.startswith(_PERSONAL_GIT):
            expanded = os.path.expanduser(value) if value.startswith("~/") else value
            kept[(key, value) if key.endswith(_REPEATABLE_GIT) else key] = key, expanded
    return config_text(kept.values())
