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
from lazyci.readers.formats import FileFormat
from lazyci.readers.pipeline import LoadOptions, Pipeline, Substitutions
from lazyci.report.problems import print_problems


def add_pipeline_options(parser: argparse.ArgumentParser, file: bool = True) -> None:
    """What is needed to read a pipeline."""
    group = parser.add_argument_group("pipeline")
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


def load_options_from(args: argparse.Namespace, wanted: Sequence[str] = ()) -> LoadOptions:
    """The options of `add_pipeline_options`. The root is settled once the pipeline is found."""
    if args.event_file and not args.event_file.is_file():
        raise LazyCIError(f"--event-file: there is no file {args.event_file}")
    return LoadOptions(
        Path.cwd(),
        base=args.base,
        event=args.event,
        event_file=args.event_file,
        inputs=_assignments("--input", args.input),
        variables=_assignments("--var", args.var),
        secrets=_assignments("--secret", args.secret, from_environment=True),
        images=_assignments("--image", args.image),
        host=args.host,
        ignore_stage_order=args.ignore_stage_order,
        read_only=True,
        wanted=wanted,
        substitutions=Substitutions(
            tuple(args.skip_action), tuple(args.skip_step), _replacements(args.replace_action)
        ),
        alone=args.alone,
        shared_home=[_in_home(path) for path in args.share_home],
    )


def load_pipeline(file: str | None, load_options: LoadOptions) -> tuple[Pipeline, LoadOptions]:
    """Find and read the pipeline, and print its warnings."""
    path, root = FORMATS.locate(file, Path.cwd())
    load_options = load_options._replace(root=root)
    with no_collections():
        pipeline = FORMATS.load(path, load_options)
        gc.freeze()  # the program lives as long as the command
    print_problems(
        [*pipeline.warnings, *_without_effect(load_options, FORMATS.named(pipeline.format))], "warning"
    )
    return _without_followers(pipeline, load_options), load_options


def _without_followers(pipeline: Pipeline, load_options: LoadOptions) -> Pipeline:
    """The default goal of a platform's file asks for nothing that would only wait for an approval."""
    is_imported = FORMATS.named(pipeline.format).importable
    if load_options.approved is None or load_options.wanted or not is_imported or pipeline.names_default:
        return pipeline
    from lazyci.core.approval import followers, surely_skipped

    nodes = list(pipeline.program.nodes.values())
    if not (held := followers(nodes, load_options.approved)):
        return pipeline
    out = {*held, *pipeline.idle, *surely_skipped(nodes)}
    if all(node.irreversible or node.id in out for node in pipeline.program.jobs):
        return pipeline  # with nothing left to run, a pass would mean nothing
    return pipeline._replace(idle={**held, **pipeline.idle})


def _without_effect(load_options: LoadOptions, found: FileFormat) -> list[Problem]:
    given = {
        "--skip-action": load_options.substitutions.skipped_actions,
        "--replace-action": load_options.substitutions.replaced_actions,
        "--skip-step": load_options.substitutions.skipped_steps,
        "--share-home": load_options.shared_home,
        "--alone": load_options.alone,
    }
    idle = (flag for flag, value in given.items() if value and flag not in found.options)
    return [Problem(f"{flag} has no effect on this kind of pipeline") for flag in idle]


def _replacements(words: Sequence[str]) -> dict[str, Path]:
    folders = _assignments("--replace-action", words)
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
