"""`lazyci export`: a GitHub workflow or a GitLab child pipeline that runs only what is demanded."""

from __future__ import annotations

import argparse
import codecs
import os
import sys
from pathlib import Path

from lazyci.cli.dispatch import parser_settings
from lazyci.cli.pipeline import load_pipeline
from lazyci.cli.request import add_request_options, request_for, request_options
from lazyci.core.errors import Problem
from lazyci.formats import FORMATS
from lazyci.project.atomic import replacing
from lazyci.report.problems import print_problems

GITHUB_EXAMPLE = """
lazyci export github --actions OWNER/lazyci/actions@v1
lazyci export github -f .github/workflows/ci.yml --check
"""
GITLAB_EXAMPLE = "lazyci export gitlab --want test --base auto -o child.yml"
EXAMPLE = GITHUB_EXAMPLE + GITLAB_EXAMPLE


def configure(parser: argparse.ArgumentParser) -> None:
    platforms = parser.add_subparsers(dest="platform", required=True)
    about = "write a workflow for a lazyci.yaml, or add a plan and a gate to a workflow"
    github = platforms.add_parser("github", help=about, **parser_settings(about, GITHUB_EXAMPLE))
    add = github.add_argument
    add("-f", "--file", help="default: lazyci.yaml, else the workflows that run on pull requests")
    add(
        "-o",
        "--output",
        metavar="FILE|-",
        help="default: .github/workflows/lazyci.yml, or the workflow itself",
    )
    add("--check", action="store_true", help="write nothing; exit with 1 if the result is out of date")
    add = github.add_argument_group("options that the workflow remembers").add_argument
    add("--actions", metavar="WHERE", help="lazyci's actions: OWNER/NAME/actions@REF, or ./PATH")
    add("--runs-on", metavar="A,B", help="the runners' labels (ubuntu-latest)")
    add("--setup", metavar="ACTION", help="an action that prepares each job's runner")
    add("-w", "--want", metavar="A,B", help="the goal, in place of the event's")
    add("--branch", metavar="NAME", help="the branch whose pushes are checked (the default branch)")
    add("--cron", metavar="TIME", help="also run on this schedule")

    about = "write a child pipeline with the jobs that a goal demands"
    gitlab = platforms.add_parser("gitlab", help=about, **parser_settings(about, GITLAB_EXAMPLE))
    add_request_options(gitlab)
    gitlab.add_argument("-o", "--output", metavar="FILE|-", default="-", help="default: stdout")
    gitlab.add_argument("--job-image", metavar="NAME", help="the image for the jobs of a lazyci.yaml")
    gitlab.add_argument("--install", metavar="SPEC", help="what pip installs to give those jobs lazyci")


def main(args: argparse.Namespace) -> int:
    return _github(args) if args.platform == "github" else _gitlab(args)


def _github(args: argparse.Namespace) -> int:
    from lazyci.github.hosted.export.exports import export_github
    from lazyci.github.hosted.export.options import NewExportOptions

    output = Path(args.output).absolute() if args.output not in (None, "-") else None
    given = NewExportOptions(args.actions, args.runs_on, args.setup, args.want, args.branch, args.cron)
    exports = export_github(args.file, output, given, FORMATS)
    stale = [export.path for export in exports if not export.is_current]
    for path, text, check, warnings, notes in exports:
        print_problems(warnings, "warning")
        print_problems(notes if path in stale else (), "note")
        name = os.path.relpath(path)
        if args.output == "-" and not args.check:
            sys.stdout.buffer.write(text.encode())
        elif path not in stale:
            print(f"{name} is up to date.")
        elif args.check:
            print(f"{name} is out of date: export it again.")
        else:
            _write(path, text)
            print(f"Wrote {name}. Make '{check}' the required check, in place of its other jobs.")
    return int(args.check and bool(stale))


def _gitlab(args: argparse.Namespace) -> int:
    from lazyci.gitlab.hosted.export import RunnerSetup, export_pipeline
    from lazyci.project.changes import UnknownChange, find_change
    from lazyci.project.event import EVENT_BASE, NO_BASE

    asked = request_options(args, runs_here=False)
    load_options = asked.load_options._replace(exported=True)
    if load_options.base == EVENT_BASE:  # settled here, since the child's jobs see another event
        change = find_change(Path.cwd(), EVENT_BASE)
        if isinstance(change, UnknownChange):
            print_problems([Problem(f"the change is not known, because {change}")], "note")
        load_options = load_options._replace(
            base=NO_BASE if isinstance(change, UnknownChange) else change.merge_base
        )
    pipeline, load_options = load_pipeline(asked.file, load_options)
    request = request_for(asked, pipeline, load_options)
    text = export_pipeline(request, pipeline, load_options, RunnerSetup(args.job_image, args.install))
    if args.output == "-":
        sys.stdout.buffer.write(text.encode())
    else:
        _write(Path(args.output), text)
    return 0


def _write(path: Path, text: str) -> None:
    """In one step, so that a full disk leaves the user's file whole; and with its line ends and its mark."""
    path = path.resolve()
    before = path.read_bytes() if path.is_file() else b""
    encoding = "utf-8-sig" if before.startswith(codecs.BOM_UTF8) else "utf-8"
    with replacing(path) as draft:
        draft.write_text(text, encoding, newline="\r\n" if b"\r\n" in before else "\n")
        if before:
            draft.chmod(path.stat().st_mode)
