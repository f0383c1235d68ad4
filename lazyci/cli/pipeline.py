"""The options that say which pipeline is read, and for which event."""

from __future__ import annotations

import argparse
import gc
import os
from collections.abc import Sequence
from pathlib import Path

from lazyci.core.errors import LazyCIError
from lazyci.frontends.bulk import no_collections
from lazyci.frontends.detect import load_file, locate
from lazyci.frontends.pipeline import Pipeline, Setting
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
        "--ignore-stage-order",
        action="store_true",
        help="GitLab: wait only for jobs whose artifacts are taken",
    )


def load_pipeline(args: argparse.Namespace, read_only: bool = True) -> tuple[Pipeline, Setting]:
    """Find and read the pipeline, and print its warnings."""
    path, root = locate(args.file, Path.cwd())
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
    )
    with no_collections():
        pipeline = load_file(path, setting)
        gc.freeze()  # the program lives as long as the command
    print_problems(pipeline.warnings, "warning")
    return pipeline, setting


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
