"""Path patterns in lazyci's own dialect and in those of GitHub and GitLab. Paths are relative, with `/`."""

from __future__ import annotations

import enum
import functools
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from lazyci import limits
from lazyci.core.errors import CannotRunHere, LazyCIError, Location
from lazyci.project.root import STATE_FOLDER, moved_state

_NEVER_LISTED = frozenset((".git", STATE_FOLDER))
_MAGIC = re.compile(r"[*?\[\\]")
_BY_ENDING = re.compile(r"([^*?\[\\]+/)?(\*\*/)?\*([^*?\[\\/]*)")
_FILTER_TOKEN = re.compile(r"(?:^|(?<=/))\*\*/|\*\*+|\\.|\[[^\]]+\]|.", re.DOTALL)
_FILTER_WILDCARDS = {"**/": "(?:.*/)?", "*": "[^/]*"}


class Dialect(enum.Enum):
    """The rules by which a pattern is read: lazyci's own, or those of a platform."""

    NATIVE = enum.auto()  # `**`, braces and `!`; a folder's name means all below it
    FILES = enum.auto()  # hashFiles and artifact paths: whatever folder matches brings all below it
    GITHUB_FILTER = enum.auto()  # `paths`, `branches` and `tags`: `?` and `+` repeat what precedes them
    GITLAB_RULES = enum.auto()  # `changes` and `exists`, by Ruby's fnmatch: no `!`, only `**/` descends


class _Rule(NamedTuple):
    include: bool
    match: Callable[[str], object]
    segments: tuple[str, ...]
    whole_folder: bool  # whether a match of "folder/x" for one x means a match for all below


class Listing(NamedTuple):
    """What patterns match when links are followed."""

    files: list[str]  # a link that leads nowhere, or to a folder that is listed already, counts as a file
    links: list[str]  # those among the files, and those that were entered


class Globs:
    """Ordered patterns: the last one that matches a path decides, and `!` subtracts. Dotfiles match."""

    def __init__(
        self, patterns: Iterable[str], dialect: Dialect = Dialect.NATIVE, location: Location | None = None
    ) -> None:
        self.patterns = tuple(patterns)
        try:
            rules = [rule for pattern in self.patterns for rule in _compile(pattern, dialect)]
        except LazyCIError as error:
            raise LazyCIError(error.problems[0].message, location) from None
        self._last_first = rules[::-1]

    def matches(self, path: str) -> bool:
        for rule in self._last_first:
            if rule.match(path):
                return rule.include
        return False

    def may_match_below(self, folder: str) -> bool:
        """False only if nothing inside the folder can match."""
        parts = folder.split("/")
        for rule in self._last_first:
            if rule.include and _leads_into(rule.segments, parts):
                return True
            if not rule.include and rule.whole_folder and rule.match(folder + "/\0"):
                return False
        return False

    @functools.cached_property
    def starts(self) -> list[str]:
        """The fixed beginnings of the patterns: every match is one of these paths, or lies below one."""
        return sorted({_fixed_prefix(rule.segments) for rule in self._last_first if rule.include})

    def files(self, root: str | os.PathLike[str]) -> list[str]:
        """The matching files under a root, sorted, whether git ignores them or not.

        A link counts as a file. Links to folders are followed only in a pattern's fixed beginning.
        """
        return sorted(self._matching(os.path.join(root, ""), set(moved_state(Path(root))), []))

    def listing(self, root: Path, leave_out: Collection[str] = ()) -> Listing:
        """The same through links to folders, and without the files and folders in `leave_out`."""
        base, done = os.path.join(root, ""), {*moved_state(root), *leave_out}
        met: list[str] = []
        found, links, entered = self._matching(base, done, met), [], set()
        met.sort()
        for link in met:  # the list grows while it is read
            is_folder = os.path.isdir(base + link)
            leads_on = (is_folder or not os.path.exists(base + link)) and self.may_match_below(link)
            if leads_on or link in found:
                links.append(link)
            if not (leads_on and is_folder):
                continue
            # A second way to a folder adds files only if the patterns stand elsewhere when it arrives.
            if (way := (os.path.realpath(base + link), self._progress(link))) in entered:
                found.add(link)
                continue
            entered.add(way)
            found.discard(link)
            inner: list[str] = []
            found.update(filter(self.matches, self._walk(base, link, done, inner)))
            met += sorted(inner)
        return Listing(sorted(found.difference(leave_out)), links)

    def _matching(self, base: str, done: set[str], links: list[str]) -> set[str]:
        found: set[str] = set()
        left_out = frozenset(done)
        for start in self.starts:
            parts = start.split("/")
            if _NEVER_LISTED.intersection(parts):
                continue
            if left_out and any("/".join(parts[:end]) in left_out for end in range(1, len(parts))):
                continue
            if os.path.isdir(base + start):
                found.update(filter(self.matches, self._walk(base, start, done, links)))
            elif os.path.lexists(base + start) and self.matches(start):
                found.add(start)
        return found

    def _walk(self, base: str, start: str, done: set[str], links: list[str]) -> Iterator[str]:
        pending = [start]
        while pending:
            folder = pending.pop()
            if folder in done:
                continue
            done.add(folder)
            prefix = folder and folder + "/"
            for entry in _entries(base + folder):
                if entry.name in _NEVER_LISTED:
                    continue
                if not entry.is_dir(follow_symlinks=False):
                    yield prefix + entry.name
                    if entry.is_symlink() and prefix + entry.name not in done:
                        links.append(prefix + entry.name)
                elif self.may_match_below(prefix + entry.name):
                    pending.append(prefix + entry.name)

    def _progress(self, folder: str) -> tuple[frozenset[int], ...]:
        """For each rule, the numbers of segments that the folder can have used up."""
        return tuple(_segments_used(rule.segments, folder.split("/")) for rule in self._last_first)


def _segments_used(segments: tuple[str, ...], folder: list[str]) -> frozenset[int]:
    used = {0}
    for name in folder:
        reached, used = sorted(used), set()
        for index in reached:  # the list grows while it is read
            if segments[index : index + 1] == ("**",):
                used.add(index)
                reached.append(index + 1)
            elif index < len(segments) and _matcher(segments[index])(name):
                used.add(index + 1)
    return frozenset(used)


def _entries(folder: str) -> list[os.DirEntry[str]]:
    try:
        return list(os.scandir(folder))
    except (FileNotFoundError, NotADirectoryError):
        return []  # a running job has just removed it
    except OSError as error:
        raise CannotRunHere(f"cannot list {folder}: {error.strerror}") from None


def _fixed_prefix(segments: tuple[str, ...]) -> str:
    end = next((index for index, segment in enumerate(segments) if _MAGIC.search(segment)), len(segments))
    return "/".join(segments[:end])


def _leads_into(segments: tuple[str, ...], folder: list[str]) -> bool:
    for segment, name in zip(segments, folder, strict=False):
        if segment == "**":
            return True
        if not _matcher(segment)(name):
            return False
    return len(segments) > len(folder)


@functools.cache
def _compile(pattern: str, dialect: Dialect) -> tuple[_Rule, ...]:
    if len(pattern) > limits.GLOB_LENGTH:
        raise LazyCIError(f"a pattern is longer than the limit of {limits.GLOB_LENGTH} characters")
    include = dialect is Dialect.GITLAB_RULES or not pattern.startswith("!")
    body = pattern if include else pattern[1:]
    try:
        if dialect is Dialect.GITHUB_FILTER:
            return (_Rule(include, re.compile(_filter_regex(body), re.DOTALL).fullmatch, ("**",), False),)
        forms = [form for alternative in _expand_braces(body) for form in _forms(alternative, dialect)]
        return tuple(_Rule(include, _matcher("/".join(form)), form, form[-1] == "**") for form in forms)
    except (re.error, RecursionError):
        raise LazyCIError(f"'{pattern}' is not a valid pattern") from None


def _forms(pattern: str, dialect: Dialect) -> list[tuple[str, ...]]:
    """The pattern as segments in wcmatch's plain dialect; twice if it names both a path and all below it."""
    if dialect is Dialect.GITLAB_RULES:
        *folders, name = pattern.split("/")
        if not name or "" in folders or "." in folders:
            return []  # Ruby compares text, so these match no path of a repository
        return [(*folders, "*" if name == "**" else name)]
    if not pattern:
        return []
    segments = tuple(segment for segment in pattern.split("/") if segment not in ("", "."))
    if segments[-1:] == ("**",):
        return [segments]
    if not segments or pattern.endswith("/"):
        return [(*segments, "**")]
    if dialect is Dialect.FILES or not _MAGIC.search(segments[-1]):
        return [segments, (*segments, "**")]
    return [segments]


def _expand_braces(pattern: str) -> list[str]:
    if "{" not in pattern:
        return [pattern]
    import bracex

    try:
        return bracex.expand(pattern, keep_escapes=True, limit=limits.GLOB_ALTERNATIVES)
    except bracex.ExpansionLimitException:
        message = f"'{pattern}' expands to more than the limit of {limits.GLOB_ALTERNATIVES} patterns"
        raise LazyCIError(message) from None


@functools.cache
def _matcher(pattern: str) -> Callable[[str], object]:
    # Names, folders and endings are the commonest patterns, and need no import and no compiling.
    if not _MAGIC.search(pattern):
        return pattern.__eq__
    if pattern.endswith("/**") and not _MAGIC.search(pattern[:-2]):
        folder = pattern[:-2]
        return lambda path: path.startswith(folder)
    if ending := _BY_ENDING.fullmatch(pattern):
        start, descends, end = ending.groups("")
        if descends:
            return lambda path: path.endswith(end) and path.startswith(start)
        return lambda path: path.endswith(end) and path.startswith(start) and path.rfind("/") < len(start)
    from wcmatch import glob

    (regex,), _ = glob.translate(pattern, flags=glob.GLOBSTAR | glob.DOTGLOB | glob.FORCEUNIX)
    return re.compile(regex).fullmatch


def _filter_regex(pattern: str) -> str:
    parts: list[str] = []
    repeatable = False
    for token in _FILTER_TOKEN.findall(pattern):
        if token.startswith("*"):
            parts.append(_FILTER_WILDCARDS.get(token, ".*"))
        elif token in "?+" and repeatable:
            parts.append(token)
        elif token.startswith("[") and len(token) > 1:
            parts.append("[" + "-".join(map(re.escape, token[1:-1].split("-"))) + "]")
        else:
            parts.append(re.escape(token[-1]))
        repeatable = token[0] not in "*?+"
    return "".join(parts)
