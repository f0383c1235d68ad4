"""A job with a `trigger`. It runs nothing itself: it opens the way for a child pipeline."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import CannotRunHere
from lazyci.core.task import Growth, Outcome, State
from lazyci.execution.job import Job
from lazyci.gitlab.read.model import GitLabJob
from lazyci.gitlab.read.scriptconfig import FORWARDED, JobVariables
from lazyci.gitlab.run.files import artifacts_folder

# Makes a child pipeline from the artifacts of earlier jobs, by job, and from the forwarded variables.
Generate = Callable[[Mapping[str, Path], Mapping[str, str]], Growth]


class TriggerJob(NamedTuple):
    """The work of a job with a `trigger`, which opens the way for a child pipeline."""

    job_variables: JobVariables
    forwards: tuple[str, ...] = ()  # the variables that the child gets
    forwards_dotenv: bool = False
    generate: Generate | None = None
    fault: str | None = None  # why GitLab would refuse to create the child
    known_obstacle: str | None = None
    source: GitLabJob | None = None  # the job as its file defines it, for exports

    def obstacle(self) -> str | None:
        return self.known_obstacle or self.fault

    def run(self, job: Job) -> Outcome:
        if self.known_obstacle:
            raise CannotRunHere(self.known_obstacle)
        if self.fault:
            return Outcome(State.FAILED, self.fault)
        upstream = job.task.upstream
        values = self.job_variables.values(upstream, {}, {}, keep_unknown=True)
        names = [*self.forwards, *(self.job_variables.dotenv(upstream) if self.forwards_dotenv else ())]
        forwarded = {name: values[name] for name in names}
        folders = {
            producer: artifacts_folder(job.site, producer) for producer in self.job_variables.takes_from
        }
        growth = self.generate(folders, forwarded) if self.generate else None
        return Outcome(values={FORWARDED: forwarded}, growth=growth)
