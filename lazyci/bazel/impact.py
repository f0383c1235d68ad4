"""The targets that a change reaches: from the work tree's graph, and from the base's where that is needed."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from lazyci.bazel.affected import Affected
from lazyci.bazel.client import Bazel
from lazyci.bazel.edits import Edits, is_starlark
from lazyci.bazel.globs import may_change_rules
from lazyci.bazel.graph import QueryMethod
from lazyci.bazel.implementations import Implementations
from lazyci.bazel.query import Question
from lazyci.bazel.rc import values_of
from lazyci.bazel.reach import ReachedTargets
from lazyci.bazel.read.labels import TargetPattern, path_of
from lazyci.bazel.read.selection import expanded, matching, requested
from lazyci.bazel.read.targets import UNLISTED_INPUTS
from lazyci.bazel.repositories import lock_file_kept, recorded_reader
from lazyci.bazel.settings import PRELUDE, WorkspaceSettings
from lazyci.bazel.sides import QueriedSides, Sides
from lazyci.bazel.status import FAILED, stable_status, stamped, status_command
from lazyci.bazel.toolchains import configuring, transition_inputs
from lazyci.bazel.workspace import STARLARK
from lazyci.core.errors import LazyCIError
from lazyci.project.changes import UnknownChange, find_change

if TYPE_CHECKING:
    from lazyci.bazel.base import BaseCommit

_UNSANDBOXED = frozenset({"local", "no-sandbox"})
_CONDITIONS = ("config_setting", "constraint_value")


class EverythingAffected(Exception):
    """No target can be ruled out. The message says why."""


class WorkspaceImpact:
    """Finds the targets that a change affects, from the files alone where that is enough."""

    def __init__(
        self, bazel: Bazel, base: str | None, flags: Sequence[str], sides: Sides | None = None
    ) -> None:
        self._bazel, self._sides = bazel, sides or QueriedSides(bazel, flags)
        self._settings = WorkspaceSettings(bazel.workspace, bazel.words[1:], flags)
        change = find_change(bazel.workspace.root, base)
        self._edits = None
        self.everything: str | None = str(change)
        if not isinstance(change, UnknownChange):
            self._edits = Edits(bazel.workspace, self._settings, change)
            self.everything = self._edits.everything
        self.paths = self._edits.paths if self._edits else []

    def affected(self, patterns: Sequence[TargetPattern], scratch: Path) -> Affected:
        edits = None if self.everything else self._edits
        selection = TargetSelection(self._bazel, self._sides, self._settings, scratch)
        with lock_file_kept(self._bazel.workspace):
            selection.load(patterns, edits)
        try:
            if edits is None:
                raise EverythingAffected(self.everything)
            return selection.narrowed(edits)
        except EverythingAffected as reason:
            return selection.whole(str(reason))


class TargetSelection:
    """Marks, on the work tree's graph, the targets that one change touches."""

    def __init__(self, bazel: Bazel, sides: Sides, settings: WorkspaceSettings, scratch: Path) -> None:
        self._bazel, self._sides, self._settings, self._scratch = bazel, sides, settings, scratch
        self._workspace = bazel.workspace
        self._redefining: list[str] = []  # the changed files that may have changed the graph itself
        self._repositories: str | None = None  # why the external repositories may differ
        self._notes: list[str] = []

    def load(self, patterns: Sequence[TargetPattern], edits: Edits | None) -> None:
        """The first query often shows that a fuller one is needed, which a warm server answers quickly."""
        self._repositories = edits.repositories if edits else None
        comparing = bool(self._repositories or (edits and edits.starlark))
        self._ask(Question(patterns, comparing, bool(self._repositories)))
        if edits is None:
            return
        edits.follow_links(self._reach.sources)
        self._repositories = edits.repositories or recorded_reader(self._workspace, self._graph, edits.paths)
        self._redefining = [path for path in edits.meaningful if self._may_redefine(path, edits)]
        needed = Question(patterns, bool(self._repositories or self._redefining), bool(self._repositories))
        if needed.comparing and needed != self._question:
            self._ask(needed)

    def _ask(self, question: Question) -> None:
        self._question = question
        self._graph = self._sides.work_tree(question, self._settings, self._scratch)
        self._targets = self._graph.targets
        if not self._targets:
            raise LazyCIError(f"no target matches {' '.join(map(str, question.patterns))}")
        for pattern in question.patterns:
            if pattern.name and not pattern.negative and not matching(pattern, self._targets):
                hint = "name it as `bazel query` does"
                raise LazyCIError(f"Bazel's answer has no target {pattern}", hint=hint)
        self._code = Implementations(self._workspace, self._graph)
        self._reach = ReachedTargets(self._workspace, self._graph, self._code)

    def _may_redefine(self, path: str, edits: Edits) -> bool:
        if path.startswith("../"):
            return False
        if is_starlark(path) and (not path.endswith(STARLARK) or self._reach.defined_by(path, False)):
            return True
        package = self._workspace.package_of(path)
        if package is None or not self._reach.package(package) or not edits.came_or_went(path):
            return False
        return bool(self._workspace.text(PRELUDE)) or may_change_rules(
            path, package, self._code, self._targets
        )

    def whole(self, reason: str) -> Affected:
        candidates = requested(self._question.patterns, self._targets)
        reasons = {label: [reason, label] for label in candidates}
        return Affected(self._targets, candidates, reasons, reason, (), self._conditional)

    def narrowed(self, edits: Edits) -> Affected:
        if edits.everything:
            raise EverythingAffected(edits.everything)
        if self._graph.method is QueryMethod.SAVED:
            self._check_saved(edits)
        unread = self._mark_readers(edits)
        if self._repositories or self._redefining:
            self._mark_differences(edits)
        if edits.paths:
            self._mark_unknown_inputs(edits)
            self._mark_stamped(edits)
        reached = self._reach.dependants(self._reach.causes)
        for label, what in configuring(self._targets, self._settings).items():
            if label in reached:
                raise EverythingAffected(f"{self._reach.why(label, reached)[0]}, which reaches {what}")
        candidates = requested(self._question.patterns, self._targets)
        reasons = {label: self._reach.why(label, reached) for label in candidates if label in reached}
        return Affected(self._targets, candidates, reasons, None, unread, self._conditional, self._notes)

    @property
    def _conditional(self) -> frozenset[str]:
        return frozenset(self._reach.dependants(t.label for t in self._targets.values() if t.conditional))

    def _check_saved(self, edits: Edits) -> None:
        """A graph that was saved for other patterns lacks targets, and nothing in it says so."""
        named = (pattern.package for pattern in self._settings.targets if not pattern.recursive)
        for package in (*named, *self._settings.packages_with_toolchains()):
            if not self._reach.package(package):
                raise EverythingAffected(
                    f"the saved graph lacks //{package}, which may configure the whole build"
                )
        for package in sorted(set(filter(None, map(self._workspace.package_of, edits.paths)))):
            if not self._reach.package(package):
                self._notes.append(f"the saved graph has no target of //{package}, where a file changed")

    def _mark_readers(self, edits: Edits) -> list[str]:
        """Returns the files that nothing is known to read."""
        unread = []
        for path in edits.paths:
            readers = self._reach.readers(path)
            self._reach.mark(readers, self._reach.cause_for(path))
            if not (readers or path in edits.inert or is_starlark(path)):
                unread.append(path)
        if unread:
            loose = (t.label for t in self._targets.values() if t.is_test and t.tags & _UNSANDBOXED)
            self._reach.mark(loose, f"{unread[0]} changed, which a test outside the sandbox may read")
        known = {*self._redefining, *filter(self._settings.repository_reason, unread)}
        return [
            p for p in unread if p not in known and not recorded_reader(self._workspace, self._graph, [p])
        ]

    def _mark_differences(self, edits: Edits) -> None:
        from lazyci.bazel.fingerprints import differences, fingerprints

        method, repositories = self._graph.method, self._repositories
        if repositories and method is QueryMethod.SAVED:
            raise EverythingAffected(
                f"{repositories}, and saved graphs do not hold the files of repositories"
            )
        if (
            repositories
            and self._settings.hides_toolchains
            and method not in (QueryMethod.BOTH, QueryMethod.CQUERY)
        ):
            raise EverythingAffected(f"{repositories}, and cquery could not tell which toolchains are used")
        if repositories and values_of("--aspects", self._settings.rc.build_flags):
            raise EverythingAffected(f"{repositories}, and no graph shows what --aspects takes from them")
        try:
            old = self._sides.base(self._question, self._graph, self._base(edits))
        except LazyCIError as error:
            problem = f"the base's graph is unknown ({error.problems[0].message})"
            if repositories:
                raise EverythingAffected(f"{repositories}, and {problem}") from None
            self._notes.append(f"{problem}, so whole packages count as changed")
            self._mark_packages(edits)
            return
        new = fingerprints(self._graph, self._code, self._settings, self._question)
        if old.registrations != new.registrations:
            raise EverythingAffected(
                "the registered toolchains or platforms, or the workspace's name, changed"
            )
        for label, what in old.configuring.items():
            if label not in new.configuring and (repositories or path_of(label) is not None):
                raise EverythingAffected(f"{what} is gone")
        for label, cause in differences(old, new, bool(repositories), self._graph).items():
            self._reach.mark([label], cause)
        if method is QueryMethod.SAVED and not self._graph.definitions.has_selects:
            self._mark_selects(edits)

    def _mark_selects(self, edits: Edits) -> None:
        """Output that merges the branches of a select() can hide an edit to one."""
        for path in self._redefining:
            for label in self._reach.defined_by(path, edits.is_new(path)):
                if any(map(self._is_condition, self._targets[label].inputs)):
                    self._reach.mark([label], f"{path} changed, and the saved graphs do not show select()")

    def _is_condition(self, label: str) -> bool:
        labels = [label]
        for target in filter(None, map(self._targets.get, labels)):  # the list grows while it is read
            if target.kind in _CONDITIONS:
                return True
            labels += (other for other in target.inputs if target.kind == "alias" and other not in labels)
        return False

    def _mark_packages(self, edits: Edits) -> None:
        """Without the base's graph, any target that a file has a say in may have changed or gone."""
        for path in self._redefining:
            cause, labels = self._reach.cause_for(path), self._reach.defined_by(path, edits.is_new(path))
            self._reach.mark(labels, cause)
            for suite in (self._targets[label] for label in labels):
                if suite.kind == "test_suite":
                    added = f"{cause}, which may have added it to {suite.label}"
                    self._reach.mark(expanded(suite, self._targets), added)
            if edits.may_have_defined_toolchain(path):
                raise EverythingAffected(f"{cause}, which may have deleted a toolchain or a platform")
            for pattern, source in self._settings.targets.items():
                if any(map(pattern._replace(name=None).matches, labels)):
                    raise EverythingAffected(f"{cause}, which may have changed {pattern}, named by {source}")

    def _mark_unknown_inputs(self, edits: Edits) -> None:
        """Rules with an input that the graph lacks, or that no edge leads to."""
        method, targets = self._graph.method, self._targets
        # cquery leaves out the branches of a select() that are not taken, and what no build needs.
        pruned = self._graph.is_configured and method is not QueryMethod.BOTH
        starlark = next(filter(is_starlark, edits.paths), None)
        for rule in targets.values():
            if starlark and rule.kind == "genquery" and rule.has_options:
                self._reach.mark([rule.label], f"{starlark} changed, which a genquery can print")
            if pruned and rule.kind != "genquery":
                continue
            if method in (QueryMethod.PARTIAL, QueryMethod.SAVED) or rule.kind in UNLISTED_INPUTS:
                for label in (label for label in rule.inputs if label not in targets):
                    is_fetched = method is QueryMethod.PARTIAL and rule.kind not in UNLISTED_INPUTS
                    if is_fetched or path_of(label) is not None:
                        self._reach.mark([rule.label], f"the graph lacks {label}, which may have changed")
        for consumer, label in transition_inputs(targets, self._code, self._workspace):
            self._reach.add_input(consumer, label)
            if label not in targets:
                self._reach.mark([consumer], f"the graph lacks {label}, which a transition names")

    def _mark_stamped(self, edits: Edits) -> None:
        if not (command := status_command(self._settings)):
            return
        now = stable_status(command, self._bazel, self._workspace, self._scratch)
        if now == FAILED:
            raise EverythingAffected(f"the workspace status command `{command}` fails")
        if labels := list(stamped(self._targets, self._code, self._settings)):
            try:
                before = self._base(edits).answer(
                    ["status", command], lambda *place: stable_status(command, self._bazel, *place)
                )
            except LazyCIError:
                before = FAILED
            if before != now:
                self._reach.mark(labels, "the stable keys of the workspace status changed")
            words = {self._workspace.relative(word.strip("'\"")) for word in command.split()}
            for path in words.intersection(edits.paths):
                self._reach.mark(labels, f"{path} changed, which prints the workspace status")

    def _base(self, edits: Edits) -> BaseCommit:
        from lazyci.bazel.base import BaseCommit

        return BaseCommit(self._bazel, self._settings, edits.base)
