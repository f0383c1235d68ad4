"""Workflows and actions as they are written: checked, but with no expression evaluated yet."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import Location, Problem
from lazyci.core.node import EMPTY
from lazyci.expressions import Reference
from lazyci.github.read.values import ABSENT, Condition, Value
from lazyci.yamlfile import YamlMap

EVERYDAY_EVENTS = ("push", "pull_request")
EVENTS = (
    *EVERYDAY_EVENTS,
    *("branch_protection_rule", "check_run", "check_suite", "create", "delete", "deployment"),
    *("deployment_status", "discussion", "discussion_comment", "fork", "gollum", "image_version"),
    *("issue_comment", "issues", "label", "merge_group", "milestone", "page_build", "public"),
    *("pull_request_review", "pull_request_review_comment", "pull_request_target", "registry_package"),
    *("release", "repository_dispatch", "schedule", "status", "watch", "workflow_call"),
    *("workflow_dispatch", "workflow_run"),
)


class Uses(NamedTuple):
    """What a step or a job `uses`: a path in a repository, a local path, or a Docker image."""

    text: str
    repository: str = ""  # owner/name; empty if local
    path: str = ""
    ref: str = ""
    image: str = ""
    replaces: str = ""  # the action that the user wants this folder to stand for

    @property
    def name(self) -> str:
        """Such as `actions/cache/save`: without the version, in lower case. Empty unless it is remote."""
        return f"{self.repository}/{self.path}".strip("/").lower() if self.repository else ""

    @property
    def local(self) -> bool:
        return not (self.repository or self.image)

    @property
    def beside_its_user(self) -> bool:
        """`$/path` lies in the repository of the file that names it, and `./path` in the workspace."""
        return self.text.startswith("$/")


class GitHubStep(NamedTuple):
    """One step of a workflow's job or of a composite action, as it is written."""

    location: Location
    label: str  # its name as written, or else its command or action
    id: str = ""
    name: Value = ABSENT
    condition: Condition = Condition()
    run: Value = ABSENT
    shell: Value = ABSENT
    directory: Value = ABSENT
    uses: Uses | None = None
    arguments: Value = ABSENT  # `with`
    env: Value = ABSENT
    may_fail: Value = ABSENT
    timeout: Value = ABSENT  # in minutes
    concurrent: bool = False  # it cannot be run in its turn, since later steps run beside it

    def is_read_by(self, references: Iterable[Reference]) -> bool:
        read = {(*path, "*")[1].lower() for path in references if path[0] == "steps"}
        return bool(self.id) and not read.isdisjoint(("*", self.id.lower()))


class WorkflowJob(NamedTuple):
    """One job of a workflow, as it is written."""

    id: str
    location: Location
    source: YamlMap
    name: str
    needs: tuple[str, ...]  # spelled as the needed jobs spell themselves
    condition: Condition
    strategy: Value
    references: tuple[Reference, ...]  # of all its expressions but its condition
    # A job that runs steps
    runs_on: Value = ABSENT
    steps: tuple[GitHubStep, ...] = ()
    outputs: Mapping[str, Value] = EMPTY
    env: Value = ABSENT
    defaults: Value = ABSENT  # `defaults.run`
    environment: Value = ABSENT
    container: Value = ABSENT
    services: Value = ABSENT
    may_fail: Value = ABSENT
    timeout: Value = ABSENT  # in minutes
    # A job that calls a workflow
    uses: Uses | None = None
    arguments: Value = ABSENT
    secrets: Value = ABSENT


class Input(NamedTuple):
    """An input that a workflow or an action declares."""

    type: str = "string"
    default: Value = ABSENT
    required: bool = False
    options: tuple[str, ...] = ()


class EventTrigger(NamedTuple):
    """One event under `on`."""

    location: Location
    filters: Mapping[str, tuple[str, ...]] = EMPTY  # `branches`, `paths-ignore`, `types` and so on
    inputs: Mapping[str, Input] = EMPTY
    outputs: Mapping[str, Value] = EMPTY


class Workflow(NamedTuple):
    """A workflow file, checked, with none of its expressions evaluated."""

    path: Path
    home: Path  # the top of the repository that holds it
    file: str  # as messages name it
    source: YamlMap
    name: str
    triggers: Mapping[str, EventTrigger]
    env: Value
    defaults: Value
    jobs: Mapping[str, WorkflowJob]

    @property
    def is_only_called(self) -> bool:
        return list(self.triggers) == ["workflow_call"]


class Hook(NamedTuple):
    """One of the programs of an action: its `pre`, `main` or `post`."""

    entry: str
    condition: Condition = Condition()


class ActionMetadata(NamedTuple):
    """An action's action.yml, checked, with none of its expressions evaluated."""

    folder: Path
    using: str  # composite, node or docker
    inputs: Mapping[str, Input] = EMPTY
    outputs: Mapping[str, Value] = EMPTY
    steps: tuple[GitHubStep, ...] = ()
    hooks: Mapping[str, Hook] = EMPTY
    image: str = ""
    args: Value = ABSENT
    env: Value = ABSENT
    references: tuple[Reference, ...] = ()
    refused: tuple[Problem, ...] = ()  # what GitHub would not accept in it
