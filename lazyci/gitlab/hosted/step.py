"""A job of an exported lazyci.yaml on its GitLab runner. Records and files travel as artifacts."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.core.program import Program
from lazyci.core.task import State
from lazyci.execution.job import file_stem
from lazyci.hosted.files import INBOX
from lazyci.hosted.goals import goal_of
from lazyci.hosted.job import Assignment, run_own
from lazyci.hosted.layout import WorkflowLayout
from lazyci.hosted.plan import Plan
from lazyci.hosted.records import RECORDED, KnownResults, read_record, record
from lazyci.hosted.replay import replay
from lazyci.readers.formats import Formats
from lazyci.readers.pipeline import LoadOptions

SCHEMA = 1
FOLDER = ".lazyci-relay"
RECORDS = f"{FOLDER}/records"  # each job hands on all that it got, and its own
REQUEST_VARIABLE = "LAZYCI_REQUEST"
JOB_VARIABLE = "LAZYCI_JOB"  # without it, the job is the gate
JOB_FAILED = 1  # GitLab is told to allow this exit code, and no other, where a failure is allowed
_EXIT_CODES = {
    **dict.fromkeys((State.MATERIALIZED, State.SKIPPED, State.NEVER_DEMANDED), 0),
    **dict.fromkeys((State.FAILED, State.CANCELLED), JOB_FAILED),
}


class ExportedRequest(NamedTuple):
    """The request that was exported. Secrets are no part of it: a job reads those from its environment."""

    file: str
    want: Sequence[str]
    unaffected: Sequence[str]
    base: str | None
    event: str | None
    variables: Mapping[str, str]
    inputs: Mapping[str, str]
    host: bool

    @property
    def plan(self) -> Plan:
        return Plan(self.want, {}, self.base, self.unaffected)

    def layout(self, program: Program, path: Path) -> WorkflowLayout:
        """A layout orders the candidates of named goals only, so the request joins those."""
        goals = {**program.goals, "<request>": goal_of(self.want, program)}
        return WorkflowLayout(Program(program.nodes.values(), goals), path)

    def __str__(self) -> str:
        return json.dumps({"schema": SCHEMA, **self._asdict()})

    @classmethod
    def parse(cls, text: str) -> ExportedRequest:
        try:
            fields = json.loads(text)
            if fields.pop("schema") == SCHEMA:
                return cls(**fields)
        except (ValueError, KeyError, TypeError, AttributeError):
            pass
        hint = "use one version of lazyci in `lazyci export gitlab` and in the jobs that it writes"
        raise LazyCIError(f"${REQUEST_VARIABLE} is missing, or in another format", hint=hint)


def exported_job_step(environ: Mapping[str, str], formats: Formats) -> int:
    """Returns the exit code for GitLab."""
    request = ExportedRequest.parse(environ.get(REQUEST_VARIABLE, ""))
    path, root = formats.locate(request.file, Path.cwd())
    load_options = LoadOptions(
        root,
        request.base,
        request.event,
        variables=request.variables,
        inputs=request.inputs,
        host=request.host,
    )
    layout = request.layout(formats.load(path, load_options).program, path)
    job = environ.get(JOB_VARIABLE)
    if job is None:
        return _gate(layout, request.plan, root)
    if job not in layout.job_of:
        raise LazyCIError(f"{request.file} has no job '{job}'", hint="export the pipeline again")
    return _run(
        Assignment(
            layout,
            request.plan,
            _known_results(layout, jobs_above(layout, job), root),
            job,
            root,
            root / FOLDER,
        )
    )


def jobs_above(layout: WorkflowLayout, job: str) -> set[str]:
    """Every job whose result this one must know, however indirectly."""
    return {
        node.id
        for hosted_job in layout.jobs[layout.job_of[job]].needs
        for node in layout.jobs[hosted_job].nodes
    }


def _run(assignment: Assignment) -> int:
    job, root = assignment.job, assignment.root
    for folder in (root / RECORDS, assignment.temp / INBOX):
        folder.mkdir(parents=True, exist_ok=True)
    (root / FOLDER / ".gitignore").write_text("*\n")
    # A job that needs approval is a manual one, so whoever started it has approved.
    outcome, archive = run_own(assignment, check_approval=lambda: None)
    if archive:
        archive.rename(assignment.archive(INBOX, job))
    if outcome.state in RECORDED:
        written = record(assignment.layout.program.nodes[job], outcome)
        _record_path(root, job).write_text(json.dumps(written), "utf-8")
    print(f"{job}: {outcome.state}: {outcome.reason}".rstrip(": "))
    return _EXIT_CODES.get(outcome.state, CannotRunHere.exit_code)


def _gate(layout: WorkflowLayout, plan: Plan, root: Path) -> int:
    ledger = replay(layout, plan, _known_results(layout, layout.job_of, root)).ledger
    print("The goal is met." if ledger.satisfied else f"The goal is not met: {ledger.root_cause}.")
    return ledger.exit_code


def _known_results(layout: WorkflowLayout, jobs: Iterable[str], root: Path) -> KnownResults:
    known_results = KnownResults({}, {})
    for job in jobs:
        path = _record_path(root, job)
        text = path.read_text("utf-8", "replace") if path.is_file() else None
        if outcome := read_record(layout.program.nodes[job], text):
            known_results.ended[job] = outcome
        else:
            known_results.lost[job] = "its record did not arrive among the artifacts"
    return known_results


def _record_path(root: Path, job: str) -> Path:
    return root / RECORDS / f"{file_stem(job)}.json"
