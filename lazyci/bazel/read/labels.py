"""Labels and target patterns, in all the spellings that Bazel has used."""

from __future__ import annotations

import re
from typing import NamedTuple

from lazyci.core.errors import LazyCIError

_WILDCARDS = ("all", "*", "all-targets")
_PATTERN = re.compile(
    r"(?:(?P<repository>@@?[\w.+~-]*)(?=//|$))?(?P<root>//)?(?P<path>[^:]*)(?::(?P<name>[^:]+))?"
)


def as_unicode(text: str) -> str:
    """Bazel can print each byte of a UTF-8 name as if it were a Latin-1 character."""
    try:
        return text if text.isascii() else text.encode("latin-1").decode()
    except UnicodeError:
        return text


def normalized(label: str) -> str:
    """`//a`, `@//a` and `@@//a:a` all give `//a:a`. Other repositories keep their spelling."""
    label = as_unicode(label)
    if label.startswith(("@//", "@@//")):
        label = label.lstrip("@")
    if ":" in label:
        return label
    if "//" not in label:
        return f"{label}//:{label.lstrip('@')}"
    return f"{label}:{label.rpartition('/')[2]}"


def comparable(label: str) -> str:
    """One spelling for `@@module~//a` (Bazel 7) and `@@module+//a` (Bazel 8)."""
    repository, package, name = split(label)
    return f"@{repository}//{package}:{name}" if repository else label


def split(label: str) -> tuple[str, str, str]:
    """Repository, package and name of a normalized label. The main repository is ''."""
    repository, _, rest = label.partition("//")
    package, _, name = rest.partition(":")
    return repository.lstrip("@").replace("~", "+"), package, name


def path_of(label: str) -> str | None:
    """Where a source file lies in the workspace; None if it is of another repository."""
    repository, package, name = split(label)
    return None if repository else f"{package}/{name}" if package else name


def _apparent(repository: str) -> str:
    """The usual short name: a module's own, or the last part for what an extension made."""
    parts = repository.split("+")
    return parts[0] if len(parts) <= 2 else parts[-1]


class TargetPattern(NamedTuple):
    """A target pattern, such as `//pkg/...` or `-//pkg:slow_test`."""

    repository: str  # as written, with its @ signs
    package: str
    name: str | None = None  # None: every rule
    recursive: bool = False
    negative: bool = False

    @classmethod
    def parse(cls, text: str, here: str = "") -> TargetPattern:
        """A pattern as Bazel's command line takes it, relative to the package `here`."""
        negative = text.startswith("-")
        match = _PATTERN.fullmatch(text.removeprefix("-"))
        if not match or not match[0] or match["path"].startswith(("/", "-", "@")) or not text.isprintable():
            raise _not_a_pattern(text)
        repository, path, name = match["repository"] or "", match["path"].rstrip("/"), match["name"]
        if repository and not match["root"]:
            name = repository.lstrip("@")
        elif not match["root"]:
            path = f"{here}/{path}".strip("/")
        repository = repository if repository.strip("@") else ""
        if recursive := path.rpartition("/")[2] == "...":
            path, name = path[:-3].rstrip("/"), name or "all"
        name = name or path.rpartition("/")[2]
        if not name or (recursive and name not in _WILDCARDS):
            raise _not_a_pattern(text)
        return cls(repository, path, None if name in _WILDCARDS else name, recursive, negative)

    def __str__(self) -> str:
        tail = f"{self.package}/...".lstrip("/") if self.recursive else f"{self.package}:{self.name or 'all'}"
        return f"{'-' if self.negative else ''}{self.repository}//{tail}"

    def matches(self, label: str) -> bool:
        repository, package, name = split(label)
        if self.name not in (None, name):
            return False
        below = self.recursive and (not self.package or package.startswith(f"{self.package}/"))
        return (below or package == self.package) and self._names_repository(repository)

    def _names_repository(self, repository: str) -> bool:
        wanted = self.repository.lstrip("@").replace("~", "+")
        return wanted == repository or (bool(wanted) and wanted == _apparent(repository))


def _not_a_pattern(text: str) -> LazyCIError:
    return LazyCIError(
        f"{text!r} is not a Bazel target pattern", hint="write //pkg:name, //pkg:all or //pkg/..."
    )
