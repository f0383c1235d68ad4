"""Which jobs a hosted run may leave out: those whose inputs did not change, and that passed at the base.

That the base passed as a whole says nothing of a job that did not run there.
"""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.core.goal import GoalLike
from lazyci.core.graph import dependencies_first
from lazyci.core.lowering import Lowering
from lazyci.core.program import Program
from lazyci.expressions import parse_condition
from lazyci.hosted.goals import GoalChoice, goal_of
from lazyci.hosted.waits import cone
from lazyci.native.affected import unaffected_jobs
from lazyci.project.base import Base
from lazyci.project.changes import Change, find_change
from lazyci.project.event import RunnerEvent, dig
from lazyci.project.repository import Repository
from lazyci.project.text import decode_text, read_text
from lazyci.readers.pipeline import Pipeline
from lazyci.yamlfile import load_yaml, parse_yaml, plain, source_text

# What a condition may read and still have had the same value in the run that vouches for its job.
_STEADY = re.compile(
    r"(?:needs|matrix|strategy|want|inputs|env|runner)\b.*"
    r"|github\.(?:event_name|base_ref|ref_type|repository\w*|server_url|workspace|event\.repository\..*)"
    r"|github\.event\.pull_request\.(?:draft|base\.(?:ref|repo\..*)|head\.repo\..*)",
    re.IGNORECASE,
)
_BRANCH = re.compile(r"github\.(?:ref|ref_name|ref_protected|event\.ref)", re.IGNORECASE)
_LOCAL_USE = re.compile(r"""\buses["']?\s*:\s*(?:[&|>]\S*\s+)?["']?[.$]/([^\s"',}]*)""")
_ACTION_FILES = ("action.yml", "action.yaml")


class Unchanged(NamedTuple):
    """The jobs that may be left out, and why others may not."""

    jobs: Collection[str]
    notes: list[str]


def unchanged_jobs(
    pipeline: Pipeline, root: Path, base: Base, event: RunnerEvent, choice: GoalChoice
) -> Unchanged:
    if base.commit is None:
        return Unchanged((), [])
    unaffected, notes = unaffected_jobs(pipeline, root, base.commit)
    if not unaffected:
        return Unchanged((), notes)
    if cause := _changed_setup(root, base.commit, event) or _changed_goals(pipeline, root, base.commit):
        return Unchanged((), [*notes, f"no job is left out as unchanged, because {cause} changed"])
    if read := _varying_reference(_own_condition(root, event), base):
        return Unchanged(
            (), [*notes, f"no job is left out as unchanged, because this job's `if` reads {read}"]
        )
    nodes, doubted = pipeline.program.nodes, set[str]()
    usual = _cone_of(goal_of(choice.usual, pipeline.program), pipeline.program) if choice.labelled else nodes
    for node in (nodes[name] for name in dependencies_first(nodes, lambda name: nodes[name].needs)):
        if node.id not in usual or any(edge.producer in doubted for edge in node.needs):
            doubted.add(node.id)
        elif (
            node.id in unaffected
            and pipeline.format != "gitlab"
            and (read := _varying_reference(node.guard and node.guard.text, base))
        ):
            doubted.add(node.id)
            notes.append(
                f"'{node.job}' is not left out: its `if` reads {read}, so it may not have run before"
            )
    return Unchanged([job for job in unaffected if job not in doubted], list(dict.fromkeys(notes)))


def _cone_of(goal: GoalLike, program: Program) -> set[str]:
    graph = program.graph.copy()
    lowered = graph.add(Lowering(graph, program.goals, program.resolver).lower(goal))
    return set(cone(graph, [lowered[0].id]))


def _own_condition(root: Path, event: RunnerEvent) -> str | None:
    """The `if` of the job that this step is in: the base's run may have been green without it."""
    file = (Repository(root).top or root) / ".github/workflows" / str(event.workflow_file)
    with suppress(LazyCIError):
        return source_text(dig(load_yaml(file), "jobs", event.variable("JOB"), "if"))
    return None


def _varying_reference(condition: str | None, base: Base) -> str | None:
    """Something that a condition reads and that differs between runs, such as a label."""
    # The guard of a called job joins the conditions of its callers.
    for text in filter(None, (condition or "").split(", and ")):
        try:
            read = [".".join(path) for path in parse_condition(text).references()]
        except LazyCIError:
            return "what lazyci cannot follow"
        for name in read:
            if not (_STEADY.fullmatch(name) or (_BRANCH.fullmatch(name) and not base.other_branch)):
                return name
    return None


def _changed_goals(pipeline: Pipeline, root: Path, commit: str) -> str | None:
    """A job that has only now joined a goal may never have run."""
    if pipeline.format != "native":
        return None
    path = pipeline.files[0]
    earlier = Repository(root).content_at(commit, os.path.relpath(path.resolve(), root.resolve())) or b""
    with suppress(LazyCIError):
        before, now = (
            parse_yaml(text, path.name) for text in (decode_text(earlier, path.name), read_text(path))
        )
        if isinstance(before, dict) and plain(before.get("goals")) == plain(dig(now, "goals")):
            return None
    return f"the goals in {path.name}"


def _changed_setup(root: Path, commit: str, event: RunnerEvent) -> str | None:
    """The running workflow and the local actions set each runner up, so a change there affects every job."""
    top = Repository(root).top or root
    change = find_change(top, commit)
    if not isinstance(change, Change):
        return "an unknown set of files"
    written = {".github/actions", *_used_by_workflow(top, event)}
    places = written | {os.path.relpath((top / place).resolve(), top) for place in written}
    # Names are compared, and not the files that exist, so that one that was deleted or moved counts.
    for path in sorted(change.paths):
        if any(f"{path}/".startswith(f"{place}/") or place.startswith(f"{path}/") for place in places):
            return path
    return None


def _used_by_workflow(top: Path, event: RunnerEvent) -> Iterator[str]:
    """The workflow's file, and each local action and workflow that it uses, however indirectly."""
    places = [f".github/workflows/{event.workflow_file}"] if event.workflow_file else []
    for place in places:  # the list grows while it is read
        definitions = [os.path.normpath(f"{place}/{name}") for name in _ACTION_FILES]
        # An action at the top is the project itself, whose files are for each job's `inputs` to name.
        yield from definitions if place == "." else [place]
        for file in (top / name for name in (place, *definitions) if (top / name).is_file()):
            with suppress(LazyCIError):
                used = dict.fromkeys(map(os.path.normpath, _LOCAL_USE.findall(read_text(file))))
                places += [name for name in used if name not in places]
