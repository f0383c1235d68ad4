"""The function `hashFiles`, the only one that looks at the disk."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from lazyci.core.errors import LazyCIError

_FOLLOW_LINKS = "--follow-symbolic-links"


def hash_files(root: Path, patterns: Iterable[str]) -> str:
    """For lazyci.yaml: its patterns may have braces, and never match in .git or in lazyci's own folder."""
    from lazyci.project.globs import Dialect, Globs

    root = root.absolute()
    relative = [line.replace(f"{root}/", "", 1) for line in _lines(patterns) if line != _FOLLOW_LINKS]
    inside = [line for line in relative if line and not line.lstrip("!").startswith(("/", "../", "~/", "#"))]
    names = Globs(inside, Dialect.FILES).files(root) if inside else []
    return _digest(root / name for name in sorted(names, key=lambda name: name.split("/")))


def hash_workspace_files(workspace: Path, patterns: Iterable[str]) -> str:
    """With the patterns, and in the order, of GitHub's runner."""
    from lazyci.project.actionglob import ActionGlob

    workspace, lines = workspace.absolute(), _lines(patterns)
    glob = ActionGlob((line for line in lines if line != _FOLLOW_LINKS), workspace, Path.home())
    try:
        paths = map(Path, glob.paths(links=_FOLLOW_LINKS in lines))
        return _digest(path for path in paths if path.is_relative_to(workspace))
    except OSError as error:
        raise LazyCIError(f"hashFiles cannot list {error.filename}: {error.strerror}") from None


def _lines(patterns: Iterable[str]) -> list[str]:
    return [line.strip() for pattern in patterns for line in pattern.splitlines()]


def _digest(paths: Iterable[Path]) -> str:
    """SHA-256 over the SHA-256 of each file; '' if there is none."""
    import hashlib

    digests = []
    for path in filter(Path.is_file, paths):
        try:
            with open(path, "rb") as file:
                digests.append(hashlib.file_digest(file, "sha256").digest())
        except OSError as error:
            raise LazyCIError(f"hashFiles cannot read {path.name}: {error.strerror}") from None
    return hashlib.sha256(b"".join(digests)).hexdigest() if digests else ""
