"""A pipeline as GitLab would create it: every job resolved, and judged by its rules."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import Location
from lazyci.gitlab.read.expansion import Variables, literal
from lazyci.gitlab.read.inheritance import flattened
from lazyci.gitlab.read.parallel import ParallelCell
from lazyci.gitlab.read.scriptconfig import ScriptConfig
from lazyci.readers.processors import other_processor
from lazyci.yamlfile import YamlMap

_SYSTEMS = {
    "Linux": re.compile("linux"),
    "Windows": re.compile(r"windows|\bwin(32|64)?\b"),
    "Darwin": re.compile(r"macos|darwin|\b(osx|mac)\b"),
    "FreeBSD": re.compile("freebsd"),
}


class GitLabNeed(NamedTuple):
    """One entry of a job's `needs`."""

    job: str  # a job's name, which stands for all its cells, or one cell's
    location: Location
    artifacts: bool = True
    optional: bool = False
    in_parent: bool = False  # `needs:pipeline`: the job is in the pipeline that triggered this one


class Trigger(NamedTuple):
    """A job's `trigger`, which starts another pipeline.

    With neither a `child` nor a way to `generate` one, it starts another project's pipeline.
    """

    waits: bool = False
    forwards: tuple[str, ...] = ()
    forwards_dotenv: bool = False
    child: PipelineDefinition | None = None
    generate: Callable[[Mapping[str, Path], Mapping[str, str]], PipelineDefinition] | None = None
    generators: tuple[GitLabNeed, ...] = ()  # the jobs whose artifacts hold the child's files


class GitLabJob(NamedTuple):
    """One job or cell of a pipeline, resolved and judged by its rules."""

    written_name: str
    cell: ParallelCell
    config: YamlMap  # after `extends`, `!reference` and `default`
    location: Location
    stage: str
    script_config: ScriptConfig
    predefined: Mapping[str, str]  # those of this job alone
    inherited: Variables
    variables: Variables  # its own, its cell's and its rule's
    excluded: str | None = None
    when: str = "on_success"
    may_fail: bool = False
    optional: bool = False  # a manual job that later stages do not wait for
    needs: tuple[GitLabNeed, ...] | None = None  # None: it waits for the earlier stages
    foreign_needs: tuple[YamlMap, ...] = ()  # on other pipelines, as written
    dependencies: tuple[GitLabNeed, ...] | None = None
    trigger: Trigger | None = None
    known_obstacle: str | None = None
    rule: YamlMap | None = None  # the one that matched
    publishes: str | None = None  # the command with which it does

    @property
    def name(self) -> str:
        return self.cell.name

    @property
    def visible(self) -> Variables:
        """Its variables, apart from those of the whole pipeline."""
        return {**literal(self.predefined), **self.inherited, **self.variables}

    @property
    def other_system(self) -> str | None:
        """The operating system or processor that its `tags` ask for, if this machine has another."""
        tags = " ".join(map(str, flattened(self.config.get("tags"), self.location))).lower()
        named = [system for system, words in _SYSTEMS.items() if words.search(tags)]
        return named[0] if named and os.uname().sysname not in named else other_processor(tags)

    @property
    def follows_stages_anyway(self) -> bool:
        """`always` and `on_failure` are about the earlier stages, so --ignore-stage-order spares them."""
        return self.when in ("always", "on_failure")

    @property
    def needs_approval(self) -> bool:
        elsewhere = self.trigger is not None and not (self.trigger.child or self.trigger.generate)
        # The other actions of an environment only read it: `prepare`, `verify` and `access`.
        deploys = self.predefined.get("CI_ENVIRONMENT_ACTION") not in (None, "prepare", "verify", "access")
        return self.when == "manual" or deploys or elsewhere or self.publishes is not None


class PipelineDefinition(NamedTuple):
    """A pipeline as GitLab would create it: its stages, its jobs and its variables."""

    stages: Sequence[str]
    jobs: Sequence[GitLabJob]  # in the order of their stages
    variables: Variables
    predefined: Mapping[str, str]
    overrides: Variables
    excluded: str | None = None  # why `workflow:rules` lets no pipeline be created
    base: str | None = None
