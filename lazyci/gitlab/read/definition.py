"""From files to a pipeline, in GitLab's order: includes, `extends`, `!reference`, rules, then needs."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lazyci import limits
from lazyci.core.errors import LazyCIError, Location, did_you_mean
from lazyci.gitlab.read import inheritance
from lazyci.gitlab.read.context import PipelineContext
from lazyci.gitlab.read.expansion import Variable, Variables
from lazyci.gitlab.read.includes import IncludedFile, Includes
from lazyci.gitlab.read.jobs import JobReader
from lazyci.gitlab.read.model import GitLabJob, GitLabNeed, PipelineDefinition, Trigger
from lazyci.gitlab.read.needs import check_needs
from lazyci.gitlab.read.rules import Rules
from lazyci.gitlab.read.sources import FolderTree, IncludeSources
from lazyci.gitlab.read.variables import read_variables
from lazyci.yamlfile import Checker, YamlList, YamlMap, kind_of

DEFAULT_STAGES = ("build", "test", "deploy")
FIRST_STAGE, LAST_STAGE = ".pre", ".post"
_TRIGGER_KEYS = ("include", "project", "branch", "strategy", "forward", "inputs")


class PipelineReader:
    """Reads one pipeline, and through further readers its children."""

    def __init__(self, context: PipelineContext, jobs_so_far: int = 0) -> None:
        self._context, self._check = context, context.check
        self._sources = IncludeSources(context)
        self._rules = Rules(context, self._sources, self._sources.work_tree)
        self.job_count = jobs_so_far

    def read_file(self, name: str, text: str, inputs: Mapping[str, Any]) -> PipelineDefinition:
        file = IncludedFile(name, text, self._sources.work_tree)
        return self._define(Includes(self._context, self._sources, {}).read(file, inputs, Location(name)))

    def read_child(self, trigger: YamlMap, artifacts: Mapping[str, Path]) -> PipelineDefinition:
        folders = {job: FolderTree(folder, list) for job, folder in artifacts.items()}
        includes = Includes(self._context, self._sources, folders)
        place = trigger.value_location("include")
        return self._define(includes.read_all(trigger["include"], place, self._sources.work_tree))

    def _define(self, config: YamlMap) -> PipelineDefinition:
        check, context = self._check, self._context
        check.finish()  # a missing include would only bring a flood of faults that follow from it
        config = inheritance.resolve_extends(config, check)
        check.finish()
        config = inheritance.resolve_references(config)
        stages = self._stages(config)
        workflow = check.mapping(config, "workflow")
        variables, excluded = self._workflow(workflow, read_variables(config, check))
        jobs = self._jobs(config, JobReader(context, self._rules, stages, variables, workflow), excluded)
        check.finish()
        position = {stage: index for index, stage in enumerate(stages)}
        jobs.sort(key=lambda job: position[job.stage])
        check_needs(jobs, position, check)
        check.finish()
        return PipelineDefinition(
            stages, jobs, variables, context.predefined, context.overrides, excluded, context.base
        )

    def _stages(self, config: YamlMap) -> list[str]:
        listed = inheritance.flat_texts(config, "stages", self._check) or DEFAULT_STAGES
        middle = (stage for stage in listed if stage not in (FIRST_STAGE, LAST_STAGE))
        return list(dict.fromkeys([FIRST_STAGE, *middle, LAST_STAGE]))

    def _workflow(self, workflow: YamlMap, variables: Variables) -> tuple[Variables, str | None]:
        self._check.keys(workflow, ("rules", "name", "auto_cancel"), "'workflow'")
        if workflow.get("rules") is None:
            return variables, None
        rule, excluded = self._rules.choose(workflow, variables)
        return {**variables, **read_variables(rule, self._check)}, excluded and f"workflow:{excluded}"

    def _jobs(self, config: YamlMap, reader: JobReader, all_excluded: str | None) -> list[GitLabJob]:
        check = self._check
        defaults = inheritance.read_defaults(config, check)
        jobs: list[GitLabJob] = []
        for name, written in config.items():
            place = config.key_location(name)
            if name.startswith(".") or name in inheritance.TOP_LEVEL_KEYS:
                continue
            if not isinstance(written, YamlMap):
                hint = did_you_mean(name, inheritance.TOP_LEVEL_KEYS)
                check.error(f"'{name}' is read as a job, but it is {kind_of(written)}", place, hint)
                continue
            for job in reader.read(name, inheritance.with_defaults(written, defaults, check), place):
                self._count(job)
                job = job._replace(excluded=all_excluded or job.excluded)
                jobs.append(
                    job._replace(trigger=self._trigger(job, reader)) if "trigger" in job.config else job
                )
        if not jobs and not check.problems:
            check.error(
                "the pipeline has no job", config.location, "a name that starts with '.' is a template"
            )
        return jobs

    def _count(self, job: GitLabJob) -> None:
        self.job_count += 1
        if self.job_count > limits.GITLAB_JOBS:
            raise LazyCIError(f"there are more than the limit of {limits.GITLAB_JOBS:,} jobs", job.location)

    def _trigger(self, job: GitLabJob, reader: JobReader) -> Trigger:
        check, written = self._check, job.config["trigger"]
        if not isinstance(written, YamlMap):
            check.text(job.config, "trigger")
            return Trigger()
        check.keys(written, _TRIGGER_KEYS, "'trigger'")
        if ("include" in written) == ("project" in written):
            check.error("a trigger needs either `include` or `project`", written.location)
        if "include" not in written or job.excluded:
            return Trigger()
        if self._context.depth >= limits.GITLAB_CHILD_DEPTH:
            message = f"child pipelines are nested deeper than the limit of {limits.GITLAB_CHILD_DEPTH}"
            raise LazyCIError(message, written.location)
        forward = check.mapping(written, "forward")
        own = {**job.inherited, **job.variables} if check.boolean(forward, "yaml_variables", True) else {}
        trigger = Trigger(
            waits=check.choice(written, "strategy", ("depend", "mirror"), "") != "",
            forwards=tuple(own),
            forwards_dotenv=check.boolean(forward, "pipeline_variables"),
            generators=_generators(written, check),
        )

        def child_reader(
            values: Mapping[str, str], names: Mapping[str, object], sink: Checker
        ) -> PipelineReader:
            forwarded = {n: Variable(values.get(n, ""), n not in own or own[n].expand) for n in names}
            return PipelineReader(self._context.of_child(forwarded, sink), self.job_count)

        if trigger.generators:
            return trigger._replace(
                generate=lambda folders, values: child_reader(values, values, Checker()).read_child(
                    written, folders
                )
            )
        child = child_reader(reader.values(job), own, check)
        trigger = trigger._replace(child=child.read_child(written, {}))
        self.job_count = child.job_count
        return trigger


def _generators(trigger: YamlMap, check: Checker) -> tuple[GitLabNeed, ...]:
    entries: YamlList = inheritance.flattened(trigger["include"], trigger.value_location("include"))
    generated = (entry for entry in entries if isinstance(entry, YamlMap) and "artifact" in entry)
    return tuple(GitLabNeed(check.text(entry, "job"), entry.value_location("job")) for entry in generated)
