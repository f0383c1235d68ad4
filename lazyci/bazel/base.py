"""Questions about the base commit. They are put in a scratch worktree, and their answers are kept."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from lazyci.bazel.client import Bazel
from lazyci.bazel.settings import WorkspaceSettings
from lazyci.bazel.workspace import Workspace
from lazyci.core.errors import LazyCIError
from lazyci.execution.scratch import new_scratch, remove_tree
from lazyci.project.atomic import write_whole
from lazyci.project.repository import Repository
from lazyci.project.root import state_folder, state_path
from lazyci.store.files import digest, sealed, unsealed
from lazyci.version import __version__

FORMAT = 1
_FOLDER = f"bazel/v{FORMAT}"
_MOST_KEPT = 16
_SUBMODULE = "160000"


class BaseCommit:
    """The commit that the work tree is compared with."""

    def __init__(self, bazel: Bazel, settings: WorkspaceSettings, commit: str) -> None:
        self._bazel, self._settings, self._commit = bazel, settings, commit
        self._root = bazel.workspace.root
        self._repository = Repository(self._root)

    def answer(self, question: Sequence[object], ask: Callable[[Workspace, Path], bytes]) -> bytes:
        """What `ask` gives for a checkout and a scratch folder. The same question is not put twice."""
        untracked = self._untracked_settings()
        program = os.stat(self._bazel.words[0]) if os.path.exists(self._bazel.words[0]) else None
        setting = [__version__, program and (program.st_size, program.st_mtime_ns), self._settings.rc.lines]
        contents = [(path, self._bazel.workspace.text(path)) for path in untracked]
        name = f"{self._commit}-{digest(repr([*question, *setting, *contents]))[:24]}"
        with suppress(OSError, LazyCIError):
            file = state_path(self._root) / _FOLDER / name
            kept = unsealed(file.read_bytes())
            with suppress(OSError):
                file.touch()
            return kept
        with self._checked_out(untracked) as (workspace, scratch):
            answer = ask(workspace, scratch)
        with suppress(OSError, LazyCIError):  # a checkout that cannot be written only costs time
            folder = state_folder(self._root) / _FOLDER
            write_whole(folder / name, sealed(answer))
            for old in sorted(folder.iterdir(), key=os.path.getmtime)[:-_MOST_KEPT]:
                old.unlink()
        return answer

    def _untracked_settings(self) -> list[str]:
        """Ignored files that Bazel needs all the same, such as user.bazelrc."""
        top = self._repository.top or self._root
        named = (*self._settings.global_files, *self._settings.repository_files)
        files = (os.path.normpath(self._root / path) for path in named)
        inside = [file for file in files if Path(file).is_relative_to(top) and os.path.isfile(file)]
        words = ("--literal-pathspecs", "ls-files", "-z", "-oi", "--exclude-standard", "--", *inside)
        return (
            [self._bazel.workspace.relative(top / p) for p in self._repository.records(*words)]
            if inside
            else []
        )

    @contextmanager
    def _checked_out(self, untracked: Sequence[str]) -> Iterator[tuple[Workspace, Path]]:
        scratch, top = new_scratch(), self._repository.top or self._root

        def moved(path: Path) -> Path:
            """The whole path is repeated, so that `../` leads to a place of ours."""
            return scratch / "tree" / os.path.normpath(path).lstrip("/")

        try:
            add = ("worktree", "add", "--quiet", "--detach", os.fspath(moved(top)), self._commit)
            self._repository.output("-c", f"core.hooksPath={os.devnull}", *add)
            for path in (self._root / path for path in untracked):
                if not os.path.lexists(moved(path)):
                    moved(path).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copy(path, moved(path))
            # Had one of these changed, there would be no comparison.
            beside = (Path(os.path.normpath(self._root / folder)) for folder in self._settings.folders)
            for path in (*self._submodules(top), *(path for path in beside if not path.is_relative_to(top))):
                with suppress(OSError):
                    moved(path).rmdir()
                with suppress(OSError):
                    moved(path).parent.mkdir(parents=True, exist_ok=True)
                    moved(path).symlink_to(path)
            yield Workspace(moved(self._root)), scratch
        finally:
            self._repository.ask("worktree", "remove", "--force", os.fspath(moved(top)))
            remove_tree(scratch)

    def _submodules(self, top: Path) -> list[Path]:
        records = self._repository.records("ls-files", "-z", "--stage")
        return [top / record.partition("\t")[2] for record in records if record.startswith(_SUBMODULE)]
