"""Which goal a workflow run asks for: an input, else the event's, and whatever labels add."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from lazyci.core.errors import LazyCIError, did_you_mean
from lazyci.core.goal import EachOf, GoalLike
from lazyci.core.program import Program
from lazyci.project.event import RunnerEvent, dig
from lazyci.readers.pipeline import Pipeline

DEFAULT = "default"
LABEL_PREFIX = "lazyci:"


class GoalChoice(NamedTuple):
    """The goal of a run, and where it came from."""

    usual: list[str]  # what each run of this event asks for
    source: str
    labelled: Sequence[str] = ()

    @property
    def want(self) -> list[str]:
        return list(dict.fromkeys([*self.usual, *self.labelled]))

    def __str__(self) -> str:
        return f"The goal is {', '.join(self.want)} ({self.source})."


def choose_goal(given: str, event: RunnerEvent, goals: Collection[str]) -> GoalChoice:
    """A label can only add to the goal: else whoever may label a pull request could wave it through."""
    if lines := [line.strip() for line in given.splitlines() if line.strip()]:
        choice = GoalChoice(lines, "from the input")
    else:
        choice = _for_event(event, goals)
    labelled = [_labelled(label, goals) for label in event.labels if label.startswith(LABEL_PREFIX)]
    if not labelled:
        return choice
    return GoalChoice(choice.usual, f"{choice.source}, and from labels", labelled)


def named_goals(pipeline: Pipeline) -> list[str]:
    """Without the goal that each workflow has by its file's name: push.yml is no goal for every push."""
    folders = {file.parent for file in pipeline.files if file.parent.name == "workflows"}
    workflows = {file.stem for folder in folders for file in folder.glob("*.y*ml")}
    return [
        name
        for name in pipeline.program.goals
        if name not in workflows or name in _written(pipeline) or name == DEFAULT
    ]


def _written(pipeline: Pipeline) -> Collection[str]:
    from lazyci.yamlfile import load_yaml

    goals = dig(load_yaml(pipeline.files[0]), "goals")
    return goals if isinstance(goals, dict) else ()


def goal_of(want: Sequence[str], program: Program) -> GoalLike:
    """`default` means something even where no goal has that name."""
    return EachOf(program.default_goal if name == DEFAULT else name for name in want)


def _for_event(event: RunnerEvent, goals: Collection[str]) -> GoalChoice:
    names = [event.name]
    if event.name == "push" and event.variable("REF").startswith("refs/tags/"):
        names.insert(0, "tag")
    if event.name == "merge_group":  # the queue must not ask for less than the pull request did
        names.append("pull_request")
    for name in names:
        if name in goals:
            return GoalChoice([name], "from the event")
    return GoalChoice([DEFAULT], "the event has no goal of its own" if DEFAULT in goals else "every job")


def _labelled(label: str, goals: Collection[str]) -> str:
    name = label.removeprefix(LABEL_PREFIX).strip()
    if name not in goals:
        hint = did_you_mean(name, goals) or "a label can name only what is under `goals:`"
        raise LazyCIError(f"the label '{label}' names no goal", hint=hint)
    return name
