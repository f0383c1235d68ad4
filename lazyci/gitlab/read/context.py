"""All that a pipeline's configuration may ask about the world in which it is created."""

from __future__ import annotations

import functools
from collections import ChainMap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from lazyci.core.errors import LazyCIError, Location
from lazyci.gitlab.read.expansion import Variables, literal, resolve
from lazyci.gitlab.read.predefined import MERGE_REQUEST, pipeline_variables
from lazyci.project.changes import Change, UnknownChange, find_change
from lazyci.project.repository import Repository
from lazyci.readers.pipeline import Substitutions
from lazyci.yamlfile import Checker


@dataclass(frozen=True)
class PipelineContext:
    """The event, the variables and the change of one pipeline."""

    repository: Repository
    predefined: Mapping[str, str]
    overrides: Variables  # from --var, and from the trigger of a child pipeline: they win over the file's
    environ: Mapping[str, str]  # stands in for the variables of GitLab's project settings
    base: str | None
    source: str  # the event; a child pipeline keeps its parent's here
    change_since: Callable[[str | None], Change | UnknownChange]
    check: Checker = field(default_factory=Checker)
    included: list[Path] = field(default_factory=list)  # the project's files that have been read
    depth: int = 0  # 0 for the pipeline itself, 1 for its children
    substitutions: Substitutions = Substitutions()
    guards_publishing: bool = True  # a job with a publishing command needs approval

    @classmethod
    def of(
        cls,
        root: Path,
        event: str | None,
        base: str | None,
        variables: Mapping[str, str],
        environ: Mapping[str, str],
    ) -> PipelineContext:
        repository = Repository(root)
        predefined = pipeline_variables(repository, event, base, {**environ, **variables})
        change_since = functools.cache(lambda revision: find_change(root, revision, environ))
        source = predefined["CI_PIPELINE_SOURCE"]
        if source == MERGE_REQUEST and isinstance(change := change_since(base), Change):
            predefined.setdefault("CI_MERGE_REQUEST_DIFF_BASE_SHA", change.merge_base)
        lacks_before = source == "push" and base and "CI_COMMIT_BEFORE_SHA" not in {**environ, **variables}
        if lacks_before and isinstance(change := change_since(base), Change):
            predefined["CI_COMMIT_BEFORE_SHA"] = change.merge_base
        return cls(repository, predefined, literal(variables), environ, base, source, change_since)

    def of_child(self, forwarded: Variables, check: Checker) -> PipelineContext:
        return replace(
            self,
            predefined={**self.predefined, "CI_PIPELINE_SOURCE": "parent_pipeline"},
            overrides={**self.overrides, **forwarded},
            check=check,
            depth=self.depth + 1,
        )

    def for_includes(self) -> Mapping[str, str]:
        """What an include may put into an address. A plan must not send the caller's environment off."""
        context = self if self.environ.get("GITLAB_CI") else replace(self, environ={})
        return context.values({})

    @functools.cached_property
    def _beneath(self) -> dict[str, str]:
        ambient = {name: value for name, value in self.environ.items() if not name.startswith("CI_")}
        return {**ambient, **self.predefined}

    def unexpanded(self, written: Variables) -> Mapping[str, str]:
        """What conditions see: GitLab does not fill in the variables inside a variable there."""
        own = {name: variable.value for name, variable in {**written, **self.overrides}.items()}
        return ChainMap(own, self._beneath)

    def values(self, written: Variables, location: Location | None = None) -> Mapping[str, str]:
        """All variables, filled in, where the file has defined those `written`."""
        try:
            own = resolve({**written, **self.overrides}, self._beneath, keep_unknown=True)
        except LazyCIError as error:
            self.check.error(error.problems[0].message, location)
            own = {}
        return ChainMap(own, self._beneath)

    def changed(self, is_touched_by: Callable[[Change], bool], compare_to: str | None) -> bool | None:
        """Whether `changes` holds, or None if that cannot be known."""
        if not (compare_to or self.base):
            if self.source not in ("push", MERGE_REQUEST) or "CI_COMMIT_TAG" in self.predefined:
                return True  # GitLab has no diff for such a pipeline
            if self.source == "push" and not self.environ.get("GITLAB_CI"):
                return None
        try:
            change = self.change_since(compare_to.removeprefix("refs/heads/") if compare_to else self.base)
        except LazyCIError:
            if not compare_to:
                raise
            change = UnknownChange(f"this clone has no '{compare_to}'", "fetch it")
        if isinstance(change, Change):
            return is_touched_by(change)
        self.check.warn(f"`changes` rules leave no job out: {change.reason}", None, change.remedy)
        return None
