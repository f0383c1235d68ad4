"""From changed files to the targets that they reach, with a reason for each."""

from __future__ import annotations

import os
import posixpath
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache, cached_property

from lazyci.bazel.workspace import BUILD_FILES, STARLARK, Workspace, folders_above
from lazyci.frontends.bazel.labels import path_of, split
from lazyci.frontends.bazel.selection import expanded
from lazyci.frontends.bazel.targets import SOURCE, Target

_UNSANDBOXED = frozenset({"local", "no-sandbox"})


class Reach:
    def __init__(self, workspace: Workspace, targets: Mapping[str, Target]) -> None:
        self._workspace, self._targets = workspace, targets
        self.unread: list[str] = []  # changed files that no target reads
        self.reached: dict[str, str | None] = {}  # each label, with the input through which it was reached
        self._causes: dict[str, str] = {}
        self.sources: dict[str, list[str]] = {}
        self._packages: dict[str, list[str]] = {}
        for label, target in targets.items():
            if (path := path_of(label)) is not None:
                self._packages.setdefault(split(label)[1], []).append(label)
                if target.kind == SOURCE:
                    # The name "." makes the package's whole folder a source.
                    self.sources.setdefault("" if path == "." else path.removesuffix("/."), []).append(label)

    def follow(self, paths: Iterable[str], is_new: Callable[[str], bool]) -> None:
        for path in paths:
            if not self._start_at(path, is_new):
                self.unread.append(path)
        if self.unread:
            loose = (t.label for t in self._targets.values() if t.is_test and t.tags & _UNSANDBOXED)
            self._seed(loose, f"{self.unread[0]} changed, which a test outside the sandbox may read")
        for suite in [label for label in self._causes if self._targets[label].kind == "test_suite"]:
            members = expanded(self._targets[suite], self._targets)
            self._seed(members, f"{self._causes[suite]}, which may have added it to {suite}")
        self.reached = self.dependants(self._causes)

    def dependants(self, labels: Iterable[str]) -> dict[str, str | None]:
        """These and all that depend on them. Breadth first, so that each chain of inputs is a shortest."""
        found: dict[str, str | None] = dict.fromkeys(labels)
        queue = list(found)
        for label in queue:  # the list grows while it is read
            for consumer in self._consumers.get(label, ()):
                if consumer not in found:
                    found[consumer] = label
                    queue.append(consumer)
        return found

    def why(self, label: str) -> list[str]:
        """The change, then each rule on the way from it to `label`."""
        chain = [label]
        while (previous := self.reached[chain[-1]]) is not None:
            chain.append(previous)
        rules = [step for step in reversed(chain) if step == label or self._targets[step].is_rule]
        return [self._causes[chain[-1]], *rules]

    def _start_at(self, path: str, is_new: Callable[[str], bool]) -> bool:
        """Mark what one changed file touches directly. Returns whether the graph accounts for the file."""
        deleted = not os.path.lexists(self._workspace.root / path)
        cause = f"{path} was deleted" if deleted else f"{path} changed"
        # A source can be a whole folder.
        labels = [label for part in (path, *folders_above(path)) for label in self.sources.get(part, ())]
        if not labels and not path.isascii():  # in case Bazel spells the name in another encoding than git
            labels += self._packages.get(self._workspace.package_of(path) or "", ())
        folder, name = posixpath.split(path)
        packages: list[str | None] = []
        if deleted or name in BUILD_FILES:  # a glob may have lost the file
            packages.append(self._workspace.package_of(path))
        if name in BUILD_FILES and folder and is_new(path):  # it takes files away from the package above
            packages.append(self._workspace.package_of(folder))
        if name.endswith(STARLARK):
            labels += self._loaded_by(path)
        labels += (
            label for package in packages if package is not None for label in self._packages.get(package, ())
        )
        self._seed(labels, cause)
        return bool(labels)

    def _loaded_by(self, path: str) -> list[str]:
        """The targets of each package that loads a file, however indirectly."""
        files, seen = [path], {path}
        for file in files:  # the list grows while it is read
            files += self._loaders.get(file, set()) - seen
            seen |= self._loaders.get(file, set())
        # Other repositories can load from this one, and only the query tells of that.
        builds = [t.label for t in self._targets.values() if not seen.isdisjoint(map(path_of, t.loads))]
        packages = {split(label)[:2] for label in builds}
        packages.update(("", posixpath.dirname(f)) for f in files if posixpath.basename(f) in BUILD_FILES)
        return [label for label in self._targets if split(label)[:2] in packages]

    @cached_property
    def _loaders(self) -> dict[str, set[str]]:
        """From the files' own load statements, since query output may leave these edges out."""
        loaders: dict[str, set[str]] = {}
        files = [posixpath.join(package, name) for package in self._packages for name in BUILD_FILES]
        for file in files:  # the list grows while it is read
            for loaded in self._workspace.loads(file):
                if loaded not in loaders:
                    files.append(loaded)
                loaders.setdefault(loaded, set()).add(file)
        return loaders

    @cached_property
    def _consumers(self) -> dict[str, list[str]]:
        consumers: dict[str, list[str]] = {}
        for label, target in self._targets.items():
            for needed in target.inputs:
                consumers.setdefault(needed, []).append(label)
        return consumers

    def _seed(self, labels: Iterable[str], cause: str) -> None:
        for label in labels:
            self._causes.setdefault(label, cause)


def through_links(workspace: Workspace, changed: Collection[str], known: Iterable[str]) -> list[str]:
    """The changed paths, and each as Bazel sees it where a `known` file is a link or lies below one."""
    root = os.fspath(workspace.root)
    links: dict[str, list[str]] = {}

    @cache
    def look_at(path: str) -> None:
        if os.path.islink(whole := os.path.join(root, path)):
            links.setdefault(workspace.relative(os.path.realpath(whole)), []).append(path)

    for path in known:
        for part in (path, *folders_above(path)):
            look_at(part)
    seen = [
        link + path[len(part) :]
        for path in changed
        for part in (path, *folders_above(path))
        for link in links.get(part, ())
    ]
    return sorted({*changed, *seen})
