"""Reads one job: its cells, what its rules decide, and what it needs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from lazyci.core.errors import Location, did_you_mean
from lazyci.gitlab.read.context import PipelineContext
from lazyci.gitlab.read.expansion import Variable, Variables, expand, slug
from lazyci.gitlab.read.inheritance import DEFAULTS, flattened, inherited
from lazyci.gitlab.read.inputs import Interpolation
from lazyci.gitlab.read.model import GitLabJob, GitLabNeed
from lazyci.gitlab.read.parallel import ParallelCell, cells_of
from lazyci.gitlab.read.rules import WHEN, Rules
from lazyci.gitlab.read.scriptconfig import ScriptConfig, first_line
from lazyci.gitlab.read.scriptreader import read_script_config
from lazyci.gitlab.read.variables import read_variables
from lazyci.readers.scripts.effects import publishing_command
from lazyci.yamlfile import YamlMap

JOB_KEYS = frozenset(
    (
        *DEFAULTS,
        "script",
        "run",
        "trigger",
        "stage",
        "needs",
        "dependencies",
        "variables",
        "inherit",
        "parallel",
    )
    + ("rules", "only", "except", "when", "start_in", "manual_confirmation", "allow_failure", "environment")
    + ("resource_group", "coverage", "release", "secrets", "pages", "publish", "inputs")
    + ("dast_configuration",)
)
_NEED_KEYS = ("job", "artifacts", "optional", "parallel", "pipeline", "project", "ref")
# A job that has one of these cannot do here what it would do on GitLab.
_ONLY_ON_GITLAB = {
    "run": "it is written as `run` steps, which lazyci does not run",
    "inputs": "it has job `inputs`, which lazyci does not fill in",
    "secrets": "it takes `secrets` from a vault, which only GitLab's runner can do",
    "release": "it creates a `release`, which only GitLab can do",
}


class JobReader:
    """Reads the jobs of one pipeline: their cells, what their rules decide, and their needs."""

    def __init__(
        self,
        context: PipelineContext,
        rules: Rules,
        stages: Sequence[str],
        variables: Variables,
        workflow: YamlMap,
    ) -> None:
        self._context, self._check = context, context.check
        self._rules = rules
        self._stages = stages
        self._variables = variables
        self._workflow_has_rules = workflow.get("rules") is not None

    def read(self, name: str, config: YamlMap, location: Location) -> list[GitLabJob]:
        check = self._check
        self._check_shape(name, config, location)
        passed = inherited(config, "variables", list(self._variables), check)
        job = GitLabJob(
            name,
            ParallelCell(name, {}),
            config,
            location,
            self._stage(name, config),
            self._without_skipped(read_script_config(config, check)),
            predefined={},
            inherited={variable: self._variables[variable] for variable in passed},
            variables=read_variables(config, check),
            known_obstacle=next((why for key, why in _ONLY_ON_GITLAB.items() if key in config), None),
        )
        return [
            self._with_needs(self._judged(self._as_cell(job, cell))) for cell in cells_of(name, config, check)
        ]

    def values(self, job: GitLabJob) -> Mapping[str, str]:
        """The variables as they are while the pipeline is created."""
        return self._context.values(job.visible, job.location)

    def _without_skipped(self, script_config: ScriptConfig) -> ScriptConfig:
        wanted = self._context.substitutions
        if not wanted.skipped_steps:
            return script_config
        skipped = [
            line
            for line in (*script_config.script, *script_config.after_script)
            if wanted.skips_step([first_line(line)])
        ]
        return script_config._replace(
            script=tuple(line for line in script_config.script if line not in skipped),
            after_script=tuple(line for line in script_config.after_script if line not in skipped),
            skipped=tuple(map(first_line, skipped)),
        )

    def _check_shape(self, name: str, config: YamlMap, location: Location) -> None:
        check = self._check
        check.keys(config, JOB_KEYS, f"the job '{name}'")
        doing = [key for key in ("script", "run", "trigger") if config.get(key) not in (None, [], "")]
        if len(doing) != 1 and not self._bridges_status(config):
            hint = None if doing else "a template that is no job has a name that starts with '.'"
            check.error(f"the job '{name}' needs either a `script` or a `trigger`", location, hint)
        for key in ("only", "except"):
            if key in config and "rules" in config:
                check.error(f"`{key}` cannot be used together with `rules`", config.key_location(key))

    def _bridges_status(self, config: YamlMap) -> bool:
        needs = config.get("needs")
        return isinstance(needs, YamlMap) and "pipeline" in needs and "job" not in needs

    def _stage(self, name: str, config: YamlMap) -> str:
        stage = self._check.text(config, "stage", "test")
        if stage not in self._stages:
            hint = did_you_mean(stage, self._stages) or f"the stages are {', '.join(self._stages)}"
            message = f"the job '{name}' is in the stage '{stage}', which `stages` does not list"
            self._check.error(message, config.value_location("stage"), hint)
        return stage

    def _as_cell(self, job: GitLabJob, cell: ParallelCell) -> GitLabJob:
        predefined = {
            "CI_JOB_NAME": cell.name,
            "CI_JOB_NAME_SLUG": slug(cell.name),
            "CI_JOB_GROUP_NAME": job.written_name,
            "CI_JOB_STAGE": job.stage,
            **cell.variables,
        }
        matrix = {name: Variable(value) for name, value in cell.matrix.items()}
        job = job._replace(cell=cell, predefined=predefined, variables={**job.variables, **matrix})
        return self._with_environment(job)

    def _with_environment(self, job: GitLabJob) -> GitLabJob:
        if "environment" not in job.config:
            return job
        check, written, values = self._check, job.config["environment"], self.values(job)
        details = written if isinstance(written, YamlMap) else YamlMap()
        name = check.text(details, "name") if details else check.text(job.config, "environment")
        name = expand(name, values, keep_unknown=True)
        facts = {
            "CI_ENVIRONMENT_NAME": name,
            "CI_ENVIRONMENT_SLUG": slug(name)[:24].rstrip("-"),
            "CI_ENVIRONMENT_ACTION": check.text(details, "action", "start"),
        }
        for key, variable in (("url", "CI_ENVIRONMENT_URL"), ("deployment_tier", "CI_ENVIRONMENT_TIER")):
            if key in details:
                facts[variable] = expand(check.text(details, key), {**values, **facts}, keep_unknown=True)
        return job._replace(predefined={**job.predefined, **facts})

    def _judged(self, job: GitLabJob) -> GitLabJob:
        check, config = self._check, job.config
        rule, excluded = YamlMap(), None
        if "rules" in config:
            rule, excluded = self._rules.choose(config, job.visible)
        else:
            excluded = self._rules.only_except(config, job.visible, self._workflow_has_rules)
        own_when = check.choice(config, "when", WHEN, "on_success")
        when = check.choice(rule, "when", WHEN, own_when)
        if when == "never" and not excluded:
            excluded = "when: never"
        stated = rule if rule.get("allow_failure") is not None else config
        by_exit_code = isinstance(stated.get("allow_failure"), YamlMap)
        may_fail = not by_exit_code and check.boolean(stated, "allow_failure")
        # GitLab also lets such a job fail, but here it runs only for someone who asked for its result.
        optional_by_default = own_when == "manual" and "allow_failure" not in stated
        job = job._replace(
            excluded=excluded,
            when=when,
            may_fail=may_fail,
            optional=when == "manual" and (may_fail or optional_by_default),
            variables={**job.variables, **read_variables(rule, check)},
            script_config=job.script_config
            if by_exit_code
            else job.script_config._replace(allowed_exit_codes=()),
            rule=rule,
        )
        if not excluded:
            values = self.values(job)  # also for its faults, such as a cycle
            if self._context.guards_publishing:
                written = {name: values[name] for name in job.visible if name in values and name[:3] != "CI_"}
                lines = (*job.script_config.script, *job.script_config.after_script)
                found = (publishing_command(expand(line, written, keep_unknown=True)) for line in lines)
                job = job._replace(publishes=next(filter(None, found), None))
        return self._with_environment(job) if "variables" in rule else job

    def _with_needs(self, job: GitLabJob) -> GitLabJob:
        config = job.config
        if "dependencies" in config:
            entries = flattened(config["dependencies"], config.value_location("dependencies")).located()
            names = (
                GitLabNeed(self._check.as_text(name, at, "a dependency") or "", at) for name, at in entries
            )
            job = job._replace(dependencies=tuple(names))
        owner = job.rule if job.rule and job.rule.get("needs") is not None else config
        if "needs" not in owner:
            return job
        written = flattened(owner["needs"], owner.value_location("needs"))
        if job.cell.matrix:
            written = Interpolation({"matrix": job.cell.matrix}, {}).apply(written, written.location)
        local = [(entry, place) for entry, place in written.located() if not self._is_foreign(entry)]
        if foreign := tuple(filter(self._is_foreign, written)):
            known_obstacle = "it needs a job of another pipeline, which only GitLab has"
            job = job._replace(foreign_needs=foreign, known_obstacle=known_obstacle)
        return job._replace(needs=tuple(need for entry in local for need in self._needs(*entry)))

    def _is_foreign(self, entry: Any) -> bool:
        if not isinstance(entry, YamlMap):
            return False
        return "project" in entry or ("pipeline" in entry and not (self._context.depth and "job" in entry))

    def _needs(self, entry: Any, place: Location) -> Iterator[GitLabNeed]:
        check = self._check
        if not isinstance(entry, YamlMap):
            yield GitLabNeed(check.as_text(entry, place, "a need") or "", place)
            return
        check.keys(entry, _NEED_KEYS, "a need")
        if check.require(entry, "job", "a need"):
            artifacts, optional = check.boolean(entry, "artifacts", True), check.boolean(entry, "optional")
            for cell in cells_of(check.text(entry, "job"), entry, check):
                yield GitLabNeed(cell.name, place, artifacts, optional, in_parent="pipeline" in entry)
