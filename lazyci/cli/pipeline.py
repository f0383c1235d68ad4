"""The options that say which pipeline is read, and for which event."""

from __future__ import annotations

import argparse
import gc
import os
from collections.abc import Sequence
from pathlib import Path

from lazyci.core.bulk import no_collections
from lazyci.core.errors import LazyCIError, Problem
from lazyci.formats import FORMATS
from lazyci.readers.pipeline import Pipeline, Setting, Substitutions
from lazyci.report.problems import print_problems

_ONLY_FOR = {
    "skip_action": ("github",),
    "replace_action": ("github",),
    "skip_step": ("github", "gitlab"),
    "share_home": ("github", "gitlab"),
    "alone": ("gitlab",),
}


def add_pipeline_options(parser: argparse.ArgumentParser, file: bool = True) -> None:
    """What is needed to read a pipeline."""
    group = parser.add_argument_group("pipeline")
    parser.set_defaults(runs_here=parser.get_default("runs_here"))
    add = group.add_argument
    if file:
        add("-f", "--file", help="default: lazyci.yaml, else .github/workflows, else .gitlab-ci.yml")
    add("--base", metavar="REV", help="leave out jobs that the change since REV cannot affect")
    add("--event", metavar="NAME", help="the event, such as push or pull_request")
    add("--event-file", metavar="FILE", type=Path, help="the event's payload, as JSON")
    add("--input", metavar="NAME=VALUE", action="append", default=[], help="an input of the pipeline")
    add("--var", metavar="NAME=VALUE", action="append", default=[], help="a variable")
    add("--secret", metavar="NAME[=VALUE]", action="append", default=[], help="default value: $NAME")
    add("--image", metavar="LABEL=IMAGE", action="append", default=[], help="GitHub: an image for runs-on")
    add("--host", action="store_true", help="run on this machine, whatever image a job names")
    add(
        "--share-home",
        metavar="PATH",
        action="append",
        default=[],
        help="let GitHub and GitLab jobs use this path of your home; . for all of it",
    )
    add("--skip-action", metavar="NAME", action="append", default=[], help="GitHub: do not run this action")
    add(
        "--replace-action",
        metavar="NAME=FOLDER",
        action="append",
        default=[],
        help="GitHub: run the action in FOLDER instead",
    )
    add(
        "--skip-step",
        metavar="NAME",
        action="append",
        default=[],
        help="do not run the GitHub step or GitLab script line of this name",
    )
    add("--alone", action="store_true", help="GitLab: run the named jobs without any job before them")
    add(
        "--ignore-stage-order",
        action="store_true",
        help="GitLab: wait only for jobs whose artifacts are taken",
    )


def add_result_options(parser: argparse.ArgumentParser) -> None:
    """For the commands that run a pipeline on this machine, or show what that would do."""
    add = parser.add_argument_group("result").add_argument
    add("--partial", action="store_true", help="pass if all that can run here passes, and list the rest")
    add("--all", action="store_true", help="list every job and cell, and show failed logs whole")
    parser.set_defaults(runs_here=True)


def load_pipeline(args: argparse.Namespace, read_only: bool = True) -> tuple[Pipeline, Setting]:
    """Find and read the pipeline, and print its warnings."""
    path, root = FORMATS.locate(args.file, Path.cwd())
    if args.event_file and not args.event_file.is_file():
        raise LazyCIError(f"--event-file: there is no file {args.event_file}")
    setting = Setting(
        root,
        base=args.base,
        event=args.event,
        event_file=args.event_file,
        inputs=_assignments("--input", args.input),
        variables=_assignments("--var", args.var),
        secrets=_assignments("--secret", args.secret, from_environment=True),
        images=_assignments("--image", args.image),
        host=args.host,
        ignore_stage_order=args.ignore_stage_order,
        read_only=read_only,
        wanted=goal_names(args),
        substitutions=Substitutions(tuple(args.skip_action), tuple(args.skip_step), _replacements(args)),
        alone=args.alone,
        shared_home=[_in_home(path) for path in args.share_home],
        approved=args.approve if args.runs_here else None,
        exported="platform" in args,
    )
    with no_collections():
        pipeline = FORMATS.load(path, setting)
        gc.freeze()  # the program lives as long as the command
    print_problems([*pipeline.warnings, *_without_effect(args, pipeline.format)], "warning")
    return _without_followers(pipeline, setting), setting


def _without_followers(pipeline: Pipeline, setting: Setting) -> Pipeline:
    """The default goal of a platform's file asks for nothing that would only wait for an approval."""
    is_imported = pipeline.format in ("github", "gitlab")
    if setting.approved is None or setting.wanted or not is_imported or pipeline.names_default:
        return pipeline
    from lazyci.core.approval import followers, surely_skipped

    nodes = list(pipeline.program.nodes.values())
    if not (held := followers(nodes, setting.approved)):
        return pipeline
    out = {*held, *pipeline.idle, *surely_skipped(nodes)}
    if all(node.irreversible or node.id in out for node in pipeline.program.jobs):
        return pipeline  # with nothing left to run, a pass would mean nothing
    return pipeline._replace(idle={**held, **pipeline.idle})


def _without_effect(args: argparse.Namespace, found: str) -> list[Problem]:
    return [
        Problem(f"--{name.replace('_', '-')} has no effect on this kind of pipeline")
        for name, formats in _ONLY_FOR.items()
        if vars(args)[name] and found not in formats
    ]


def _replacements(args: argparse.Namespace) -> dict[str, Path]:
    folders = _assignments("--replace-action", args.replace_action)
    for folder in folders.values():
        if not os.path.isdir(folder):
            raise LazyCIError(f"--replace-action: there is no folder '{folder}'")
    return {name: Path(folder).resolve() for name, folder in folders.items()}


def _in_home(path: str) -> str:
    """The path relative to the user's home."""
    relative = os.path.relpath(Path.home() / os.path.expanduser(path), Path.home())
    if relative.split("/")[0] == "..":
        raise LazyCIError(f"--share-home: {path} is not in your home", hint="jobs can reach it as it is")
    if not (Path.home() / relative).exists():
        raise LazyCIError(f"--share-home: there is no {Path.home() / relative}")
    return relative


def goal_names(args: argparse.Namespace) -> list[str]:
    return [*getattr(args, "goals", ()), *getattr(args, "want", ())]


def _assignments(option: str, words: Sequence[str], from_environment: bool = False) -> dict[str, str]:
    values = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not equals and from_environment and name not in os.environ:
            raise LazyCIError(
                f"{option} {name}: that variable is not set", hint=f"set it, or write {name}=VALUE"
            )
        if not name or not (equals or from_environment):
            raise LazyCIError(f"{option} takes NAME=VALUE")
        values[name] = value if equals else os.environ[name]
    return values
