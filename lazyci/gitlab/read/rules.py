"""Whether a job, an include or a whole pipeline exists: `rules`, and the older `only` and `except`."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError, Location
from lazyci.gitlab.read.conditions import holds, parse_condition, pattern_of
from lazyci.gitlab.read.context import PipelineContext
from lazyci.gitlab.read.expansion import Variables, expand
from lazyci.gitlab.read.inheritance import flat_texts, flattened
from lazyci.gitlab.read.predefined import MERGE_REQUEST
from lazyci.gitlab.read.sources import FileTree, IncludeSources
from lazyci.project.changes import Change
from lazyci.project.globs import Dialect, Globs
from lazyci.yamlfile import YamlMap, source_text

WHEN = ("on_success", "on_failure", "always", "manual", "delayed", "never")
_CLAUSES = ("if", "changes", "exists")
_RULE_KEYS = (
    *_CLAUSES,
    "when",
    "allow_failure",
    "variables",
    "needs",
    "start_in",
    "interruptible",
    "auto_cancel",
)
_POLICY_KEYS = ("refs", "variables", "changes", "kubernetes")
_SOURCE_PLURALS = {
    "push": "pushes",
    MERGE_REQUEST: "merge_requests",
    "external_pull_request_event": "external_pull_requests",
}


class RuleChoice(NamedTuple):
    """The rule that matched, and whether it leaves its job or include out."""

    rule: YamlMap  # the one that matched; empty if none did
    excluded: str | None = None  # the rule that leaves the thing out, in words


class Rules:
    """Evaluates `rules`, `only` and `except`.

    A `changes` that cannot be known counts whichever way keeps the job, and its failure.
    """

    def __init__(self, context: PipelineContext, sources: IncludeSources, tree: FileTree) -> None:
        self._context = context
        self._check = context.check
        self._sources = sources
        self._tree = tree

    def choose(self, owner: YamlMap, variables: Variables) -> RuleChoice:
        """Apply the `rules` of a job, an include or `workflow`: the first that matches decides."""
        place = owner.value_location("rules")
        rules = [self._checked(entry, at) for entry, at in flattened(owner["rules"], place).located()]
        lenient = None  # it may match, but must not excuse a failure that a later rule would count
        for rule in rules:
            matches, when = self._matches(rule, variables), rule.get("when")
            if matches is False or (matches is None and when == "never"):
                continue
            if lenient and when in ("never", "manual"):
                break
            if matches is None and rule.get("allow_failure") is True and when != "manual":
                lenient = lenient or rule
            elif when == "never":
                return RuleChoice(rule, f"rules: {_describe(rule)} ({_line(rule.location)})")
            else:
                return RuleChoice(rule)
        if lenient:
            return RuleChoice(lenient)
        tried = ", ".join(map(_describe, rules))
        return RuleChoice(YamlMap(place), f"rules: [{tried}], of which none matches ({_line(place)})")

    def only_except(self, job: YamlMap, variables: Variables, workflow_has_rules: bool) -> str | None:
        """Why `only` or `except` leaves the job out, or None."""
        only, unless = self._policy(job, "only"), self._policy(job, "except")
        # Without any word on refs, a job is for branches and tags, not for merge requests.
        implied = "only" not in job and not workflow_has_rules
        if implied and self._context.source == MERGE_REQUEST:
            return "only: [branches, tags], which is implied for a job without `rules`"
        for key, outcome in self._policy_outcomes(only, variables):
            if outcome is False:
                return f"only: {_clause(only, key)} ({_line(job.key_location('only'))})"
        for key, outcome in self._policy_outcomes(unless, variables):
            if outcome:
                return f"except: {_clause(unless, key)} ({_line(job.key_location('except'))})"
        return None

    def _checked(self, entry: Any, place: Location) -> YamlMap:
        """Faults count even in a rule that is never reached, as they do on GitLab."""
        rule = self._check.as_mapping(entry, place, "a rule")
        self._check.keys(rule, _RULE_KEYS, "a rule")
        self._check.choice(rule, "when", WHEN, "on_success")
        if (condition := self._check.optional_text(rule, "if")) is not None:
            try:
                parse_condition(condition)
            except LazyCIError as error:
                self._report(error, rule.value_location("if"))
        return rule

    def _matches(self, rule: YamlMap, variables: Variables) -> bool | None:
        condition = self._check.optional_text(rule, "if")
        if condition is not None and not self._holds(condition, variables, rule.value_location("if")):
            return False
        if rule.get("exists") is not None and not self._exists(rule, variables):
            return False
        return rule.get("changes") is None or self._changed(rule, variables)

    def _holds(self, condition: str, variables: Variables, place: Location) -> bool:
        try:
            return holds(condition, self._context.unexpanded(variables))
        except LazyCIError as error:
            self._report(error, place)
            return False

    def _changed(self, owner: YamlMap, variables: Variables) -> bool | None:
        options, patterns = self._paths(owner, "changes", ("compare_to",), variables)
        compare_to = self._filled(self._check.text(options, "compare_to"), variables)
        globs = Globs(patterns, Dialect.GITLAB_RULES, owner.value_location("changes"))
        regex = self._regexp(options, variables)

        def is_touched_by(change: Change) -> bool:
            if regex:  # what has changed inside a submodule is not known
                return bool(change.folders) or any(map(regex.search, change.paths))
            return bool(change.matching(globs))

        return self._context.changed(is_touched_by, compare_to or None)

    def _exists(self, rule: YamlMap, variables: Variables) -> bool:
        options, patterns = self._paths(rule, "exists", ("project", "ref"), variables)
        place = rule.value_location("exists")
        # A trailing slash asks for a folder.
        globs = Globs([p + "**/*" if p.endswith("/") else p for p in patterns], Dialect.GITLAB_RULES, place)
        project = self._filled(self._check.text(options, "project"), variables)
        ref = self._filled(self._check.text(options, "ref", "HEAD"), variables)
        try:
            tree = self._sources.project(project, ref) if project else self._tree
            regex = self._regexp(options, variables)
            return any(map(regex.search if regex else globs.matches, tree.files))
        except LazyCIError as error:
            self._report(error, place)
            return False

    def _paths(
        self, owner: YamlMap, key: str, option_keys: tuple[str, ...], variables: Variables
    ) -> tuple[YamlMap, list[str]]:
        """The options and patterns of a clause that is a list, or a mapping with `paths`."""
        options = YamlMap(owner.place)
        if isinstance(owner[key], YamlMap):
            options = owner[key]
            self._check.keys(options, ("paths", "regexp", *option_keys), f"'{key}'")
            if not options.get("regexp"):
                self._check.require(options, "paths", f"'{key}'")
            elif "paths" in options:
                self._check.error(f"'{key}' takes `paths` or `regexp`, not both", options.location)
            owner, key = options, "paths"
        return options, [self._filled(path, variables) for path in flat_texts(owner, key, self._check)]

    def _regexp(self, options: YamlMap, variables: Variables) -> re.Pattern[str] | None:
        try:
            return pattern_of(f"/{self._filled(self._check.text(options, 'regexp'), variables)}/")
        except LazyCIError as error:
            self._report(error, options.value_location("regexp"))
            return None

    def _policy(self, job: YamlMap, key: str) -> YamlMap:
        value = job.get(key)
        if isinstance(value, YamlMap):
            self._check.keys(value, _POLICY_KEYS, f"'{key}'")
            return value
        policy = YamlMap(job.value_location(key))
        if value is not None:
            policy["refs"] = value
        return policy

    def _policy_outcomes(self, policy: YamlMap, variables: Variables) -> Iterator[tuple[str, bool | None]]:
        for key in (key for key in _POLICY_KEYS if policy.get(key) is not None):
            place = policy.value_location(key)
            if key == "refs":
                yield (
                    key,
                    any(self._is_ref(pattern, place) for pattern in flat_texts(policy, key, self._check)),
                )
            elif key == "variables":
                yield (
                    key,
                    any(
                        self._holds(condition, variables, place)
                        for condition in flat_texts(policy, key, self._check)
                    ),
                )
            elif key == "changes":
                yield key, self._changed(policy, variables)
            else:
                yield key, bool(self._context.unexpanded(variables).get("CI_KUBERNETES_ACTIVE"))

    def _is_ref(self, written: str, place: Location) -> bool:
        predefined = self._context.predefined
        pattern, at, project = written.partition("@")
        if at and project != predefined.get("CI_PROJECT_PATH"):
            return False
        source = predefined["CI_PIPELINE_SOURCE"]
        if pattern in (source.removesuffix("_event"), _SOURCE_PLURALS.get(source, f"{source}s")):
            return True
        if self._context.source == MERGE_REQUEST:
            return pattern == "merge_requests"  # such a pipeline is for no branch
        ref = predefined.get("CI_COMMIT_REF_NAME", "")
        if pattern in (ref, "tags" if "CI_COMMIT_TAG" in predefined else "branches"):
            return True
        try:
            regex = pattern_of(pattern)
        except LazyCIError as error:
            self._report(error, place)
            return False
        return bool(regex and regex.search(ref))

    def _filled(self, text: str, variables: Variables) -> str:
        return expand(text, self._context.values(variables), keep_unknown=True) if "$" in text else text

    def _report(self, error: LazyCIError, place: Location) -> None:
        self._check.problems += (problem._replace(location=place) for problem in error.problems)


def _describe(rule: YamlMap) -> str:
    clauses = (f"{key}: {_clause(rule, key)}" for key in (*_CLAUSES, "when") if rule.get(key) is not None)
    return "{" + ", ".join(clauses) + "}"


def _clause(owner: YamlMap, key: str) -> str:
    value = owner[key]
    if isinstance(value, YamlMap):
        value = value.get("paths", value.get("regexp"))
    if isinstance(value, list):
        return f"[{', '.join(map(source_text, flattened(value, owner.location)))}]"
    return " ".join(source_text(value).split())


def _line(place: Location) -> str:
    return f"{place.file}:{place.line}"
