"""Checks the YAML of a lazyci.yaml into specs. It goes on after a fault, so that all are reported at once."""

from __future__ import annotations

import re
from collections.abc import Sequence

from lazyci import limits
from lazyci.core.cost import Cost
from lazyci.core.errors import LazyCIError, Location
from lazyci.core.node import EdgeKind, Group, Variant
from lazyci.native.shell.script import Script, Variables
from lazyci.native.spec import (
    NO_OPTIONS,
    BuiltIn,
    CellSpec,
    ConditionSpec,
    FileSpec,
    JobOptions,
    JobSpec,
    NeedSpec,
    VariantSpec,
)
from lazyci.native.steps import StepReader
from lazyci.native.templates import TemplateChecker
from lazyci.native.values import read_cost, read_duration, read_goals, read_patterns
from lazyci.runners.replay import SUCCESS, Recorded
from lazyci.yamlfile import Checker, YamlMap, plain

TOP_KEYS = ("jobs", "goals", "env", "import", "version")
SCRIPT_KEYS = ("run", "steps", "env", "shell", "working-directory", "timeout", "retries", "image")
COMMON_KEYS = frozenset((*SCRIPT_KEYS, "needs", "after", "outputs", "inputs", "cost"))
JOB_KEYS = COMMON_KEYS | {
    *("if", "matrix", "max-parallel", "fail-fast", "continue-on-error", "variants", "uses", "with"),
    *("irreversible", "barrier", "prune-if", "prior", "emits", "rounds", "fuse", "replay", "description"),
}
VARIANT_KEYS = ("name", "fidelity", "cost", "provides", "run", "steps", "env", "image")
BUILT_INS = ("verify", "bazel")
BUILT_IN_OUTPUTS = ("verdict", "coverage", "regression")
FORMAT_VERSION = 1
# These characters have a meaning in goals.
_NAME = re.compile(r"[^\s,|\[\]*?<>\x00-\x1f-](?:[^,|\[\]*?\x00-\x1f]*[^\s,|\[\]*?\x00-\x1f])?")
_PATH = re.compile(r"[/*]|^!")


def check_top_level(check: Checker, top: YamlMap, known: tuple[str, ...], what: str) -> None:
    check.keys(_without_extensions(top), known, what)
    if (check.integer(top, "version", low=1) or FORMAT_VERSION) > FORMAT_VERSION:
        check.error(
            f"this lazyci reads version {FORMAT_VERSION}", top.value_location("version"), "upgrade lazyci"
        )


def read_file(document: object, location: Location, check: Checker) -> FileSpec:
    top = check.as_mapping(document, location, "a pipeline")
    check_top_level(check, top, TOP_KEYS, "a pipeline")
    jobs, goals = check.mapping(top, "jobs"), read_goals(check, top)
    for name, (_, place) in goals.items():
        _check_name(check, name, place, "a goal")
        if name in jobs:
            check.error(f"'{name}' names both a goal and a job", place, "rename one of them")
    specs = tuple(_JobReader(check, top, jobs, name).read() for name in jobs)
    return FileSpec(specs, goals, tuple(check.warnings))


def _without_extensions(top: YamlMap) -> YamlMap:
    """Keys that start with `x-` are the author's own: a home for anchors."""
    rest = YamlMap(top.place)
    for key in top:
        if not key.startswith("x-"):
            rest.adopt(top, key)
    return rest


def _check_name(check: Checker, name: str, location: Location, what: str) -> None:
    if not _NAME.fullmatch(name):
        hint = "leave out , | [ ] * ? and do not start it with - or <"
        check.error(f"{name!r} cannot be the name of {what}", location, hint)


def _paths_among(outputs: Sequence[str], job: YamlMap) -> dict[str, tuple[str, ...]]:
    """Outputs that are listed by their paths, as other tools have them. Patterns make one output, `files`."""
    paths = [text for text in outputs if _PATH.search(text) and f"{text}=" not in str(plain(job))]
    if any(not _NAME.fullmatch(path) or re.search(r"^!|\{", path) for path in paths):
        return {} if "files" in outputs else {"files": tuple(paths)}
    return {path: (path,) for path in paths}


class _JobReader:
    """Reads one job."""

    def __init__(self, check: Checker, top: YamlMap, jobs: YamlMap, name: str) -> None:
        self._check, self._top, self._name = check, top, name
        self._location = jobs.key_location(name)
        self._is_mapping = isinstance(jobs[name], YamlMap | None)
        self._job = job = check.as_mapping(jobs[name], self._location, f"the job '{name}'")
        self._listed_paths: dict[str, tuple[str, ...]] = {}
        self._outputs = self._read_outputs()
        self._cells = self._read_cells() if "matrix" in job else ()
        matrix_keys = {key for cell in self._cells for key in cell.values}
        self._templates = TemplateChecker(check, self._outputs, matrix_keys)
        self._steps = StepReader(check, self._templates, job, self._outputs)

    def read(self) -> JobSpec:
        check, job = self._check, self._job
        _check_name(check, self._name, self._location, "a job")
        is_common = job.keys() <= COMMON_KEYS
        if not is_common:
            check.keys(job, JOB_KEYS, f"the job '{self._name}'")
        if self._is_mapping and job.keys() <= JOB_KEYS - {
            "run",
            "steps",
            "uses",
            "variants",
            "needs",
            "after",
            "cost",
        }:
            check.error(
                f"the job '{self._name}' has nothing to run", self._location, "give it 'run' or 'steps'"
            )
        script = self._read_script()
        needs = [*self._read_needs(job, "needs"), *self._read_needs(job, "after")]
        for name, output in self._outputs.items():
            needs += self._read_needs(output, "needs", serves=(name,))
        inputs = self._read_patterns(job, "inputs") if "inputs" in job else None
        more = NO_OPTIONS
        if not is_common or self._outputs or self._templates.reads:
            more = self._read_options(script)
        cost = self._read_cost(more)
        return JobSpec(
            self._name, self._location, script, tuple(needs), tuple(self._outputs), inputs, cost, more
        )

    def _read_script(self) -> Script:
        check, job = self._check, self._job
        env = self._steps.env(self._top) + self._steps.env(job)
        paths = tuple(
            (name, self._read_patterns(output, "path"))
            for name, output in self._outputs.items()
            if "path" in output
        )
        if self._listed_paths:
            self._read_patterns(job, "outputs")  # for its faults
            paths = tuple(self._listed_paths.items())
        if job.keys().isdisjoint(("image", "timeout", "retries")):
            return Script(self._steps.steps(job, env), env, paths)
        image = self._templates.text(job, "image") or None
        if "image" in job and image is None and not isinstance(job["image"], dict | list):
            check.warn(
                "'image' is empty, so the job runs on the host", job.key_location("image"), "name an image"
            )
        timeout, retries = (
            read_duration(check, job, "timeout"),
            check.integer(job, "retries", high=limits.RETRIES),
        )
        return Script(self._steps.steps(job, env), env, paths, image, timeout, retries or 0)

    def _read_options(self, script: Script) -> JobOptions:
        check, job, templates = self._check, self._job, self._templates
        irreversible = check.boolean(job, "irreversible")
        if irreversible and script.retries:
            check.warn(
                "an irreversible job is never retried", job.key_location("retries"), "remove 'retries'"
            )
        for key, required in (
            ("with", "uses"),
            ("rounds", "emits"),
            ("max-parallel", "matrix"),
            ("fail-fast", "matrix"),
        ):
            if key in job and required not in job:
                check.error(f"'{key}' has no meaning without '{required}'", job.key_location(key))
        emits = check.optional_text(job, "emits")
        templates.static([emits or ""], job.value_location("emits"))
        group = Group(self._name, check.integer(job, "max-parallel", low=1), check.boolean(job, "fail-fast"))
        variants = self._read_variants(script)
        shares = ((name, read_cost(check, output)) for name, output in self._outputs.items())
        return JobOptions(
            reads=tuple(templates.reads),
            guard=templates.condition(job, "if"),
            prune_if=templates.condition(job, "prune-if"),
            irreversible=irreversible,
            barrier=self._read_barrier(irreversible),
            cells=self._cells,
            group=group if group.max_parallel or group.fail_fast else None,
            variants=variants,
            output_costs=tuple((name, share) for name, share in shares if share.known),
            uses=self._read_built_in(),
            emits=emits,
            rounds=check.integer(job, "rounds", low=1, high=limits.GENERATOR_ROUNDS),
            prior=check.number(job, "prior", high=1),
            may_fail=check.boolean(job, "continue-on-error"),
            fuse=check.boolean(job, "fuse", default=True),
            recorded=self._read_recorded(),
            description=check.text(job, "description"),
        )

    def _read_cost(self, more: JobOptions) -> Cost:
        cost = rest = read_cost(self._check, self._job)
        for _, share in more.output_costs:
            rest = rest.plus(share, times=-1)
        if any(part is not None and part < -1e-9 for part in rest):
            hint = "a job's cost is that of all of it, and an output's cost is its share of that"
            self._check.error("the outputs cost more than the job", self._job.key_location("cost"), hint)
        return cost

    def _read_outputs(self) -> dict[str, YamlMap]:
        check, job = self._check, self._job
        outputs = {name: YamlMap(job.place) for name in (BUILT_IN_OUTPUTS if "uses" in job else ())}
        declared = job.get("outputs")
        if isinstance(declared, YamlMap):
            for name in declared:
                if isinstance(declared[name], str | list):
                    hint = f"for files, write {name}: {{path: ...}}; a value is written to $LAZYCI_OUTPUT"
                    check.error(f"the output '{name}' must be a mapping", declared.value_location(name), hint)
                    outputs[name] = YamlMap(job.place)
                    continue
                outputs[name] = check.as_mapping(
                    declared[name], declared.value_location(name), f"the output '{name}'"
                )
                check.keys(outputs[name], ("path", "needs", "cost"), f"the output '{name}'")
        else:
            names = check.texts(job, "outputs")
            self._listed_paths = _paths_among(names, job)
            listed = {pattern for patterns in self._listed_paths.values() for pattern in patterns}
            names = [*(name for name in names if name not in listed), *self._listed_paths]
            outputs.update((name, YamlMap(job.place)) for name in names)
        for name in outputs:
            _check_name(check, name, job.value_location("outputs"), "an output")
            if "uses" in job and name not in BUILT_IN_OUTPUTS:
                hint = f"its outputs are {', '.join(BUILT_IN_OUTPUTS)}"
                check.error(f"a built-in job has no output '{name}'", job.value_location("outputs"), hint)
        return outputs

    def _read_cells(self) -> tuple[CellSpec, ...]:
        from lazyci.readers.matrix import cell_labels, cell_names, expand_matrix

        location, matrix = self._job.key_location("matrix"), plain(self._job["matrix"], as_written=True)
        if "${{" in str(matrix):
            self._check.error("a matrix cannot hold expressions", location, "to compute jobs, use 'emits'")
        try:
            cells = expand_matrix(matrix, location)
        except LazyCIError as error:
            self._check.problems += error.problems
            return (CellSpec(self._name, {}, dict.fromkeys(matrix, "") if isinstance(matrix, dict) else {}),)
        assert isinstance(matrix, dict)  # or it would not have expanded
        labels = cell_labels(matrix, cells)
        return tuple(map(CellSpec, cell_names(self._name, labels), labels, cells))

    def _read_needs(self, parent: YamlMap, key: str, serves: tuple[str, ...] = ()) -> list[NeedSpec]:
        if key not in parent:
            return []
        check, needs = self._check, []
        kind = EdgeKind.ORDER if key == "after" else EdgeKind.DATA
        for item, location in check.sequence(parent, key, single=True).located():
            name, fidelity = None, None
            if isinstance(item, YamlMap) and kind is EdgeKind.DATA:
                check.keys(item, ("job", "output", "fidelity"), "a need")
                if check.require(item, "job", "a need"):
                    name = ".".join(filter(None, (check.text(item, "job"), check.text(item, "output"))))
                fidelity = check.number(item, "fidelity")
            else:
                name = check.as_text(item, location, f"each item of '{key}'")
            if name is not None:
                self._templates.static([name], location)
                needs.append(NeedSpec(name, location, kind, serves, fidelity))
        return needs

    def _read_patterns(self, parent: YamlMap, key: str) -> tuple[str, ...]:
        patterns = read_patterns(self._check, parent, key)
        self._templates.static(patterns, parent.value_location(key))
        return patterns

    def _read_variants(self, shared: Script) -> tuple[VariantSpec, ...]:
        check, variants = self._check, dict[str, VariantSpec]()
        for item, location in check.sequence(self._job, "variants").located():
            variant = check.as_mapping(item, location, "a variant")
            check.keys(variant, VARIANT_KEYS, "a variant")
            check.require(variant, "name", "a variant")
            name, fidelity = check.text(variant, "name"), check.number(variant, "fidelity")
            if name in variants:
                check.error(f"two variants are named '{name}'", variant.value_location("name"))
            env: Variables = shared.env + self._steps.env(variant)
            image = self._templates.text(variant, "image") or shared.image
            script = shared._replace(
                steps=self._steps.steps(variant, env) or shared.steps, env=env, image=image
            )
            provides = self._steps.outputs(variant, "provides") if "provides" in variant else None
            declared = Variant(name, 1 if fidelity is None else fidelity, read_cost(check, variant), provides)
            variants[name] = VariantSpec(declared, script)
        if "variants" in self._job and not variants:
            check.error("'variants' is empty", self._job.key_location("variants"))
        return tuple(variants.values())

    def _read_barrier(self, irreversible: bool) -> tuple[bool, ConditionSpec | None] | None:
        check, job = self._check, self._job
        if "barrier" not in job:
            return None
        barrier = check.mapping(job, "barrier")
        check.keys(barrier, ("approve", "if"), "a barrier")
        approve, evidence = check.boolean(barrier, "approve"), self._templates.condition(barrier, "if")
        if not irreversible:
            check.error(
                "only an irreversible job has a barrier",
                job.key_location("barrier"),
                "add 'irreversible: true'",
            )
        elif not approve and barrier.get("if") is None:
            check.error(
                "this barrier holds nothing back",
                job.key_location("barrier"),
                "give it 'approve: true' or 'if'",
            )
        return approve, evidence

    def _read_built_in(self) -> BuiltIn | None:
        check, job = self._check, self._job
        if "uses" not in job:
            return None
        check.require(job, "uses", "a built-in job")
        for key in (*SCRIPT_KEYS, "variants", "emits"):
            if key in job:
                check.error(
                    f"a job with 'uses' cannot have '{key}'",
                    job.key_location(key),
                    "its options go under 'with'",
                )
        name = check.choice(job, "uses", BUILT_INS, "")
        options = plain(check.mapping(job, "with"), as_written=True)
        return BuiltIn(name, options, job.key_location("with" if "with" in job else "uses"))

    def _read_recorded(self) -> Recorded:
        if "replay" not in self._job:
            return SUCCESS
        check, replay = self._check, self._check.mapping(self._job, "replay")
        check.keys(replay, ("fails", "outputs"), "'replay'")
        values = check.text_map(replay, "outputs") if "outputs" in replay else None
        return Recorded(not check.boolean(replay, "fails"), values)
