"""Which targets a list of patterns asks Bazel for."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from lazyci.bazel.read.labels import TargetPattern, normalized
from lazyci.bazel.read.targets import Target


def requested(patterns: Iterable[TargetPattern], targets: Mapping[str, Target]) -> list[str]:
    """Wildcards leave out `manual` rules, a suite gives its tests, and later patterns override earlier."""
    chosen: dict[str, None] = {}
    for pattern in patterns:
        labels = [label for target in matching(pattern, targets) for label in expanded(target, targets)]
        if pattern.negative:
            chosen = dict.fromkeys(chosen.keys() - set(labels))
        else:
            chosen.update(dict.fromkeys(labels))
    return sorted(chosen)


def matching(pattern: TargetPattern, targets: Mapping[str, Target]) -> list[Target]:
    if pattern.name and (exact := targets.get(normalized(str(pattern._replace(negative=False))))):
        return [exact]
    found = [target for label, target in targets.items() if pattern.matches(label)]
    return found if pattern.name else [target for target in found if target.under_wildcards]


def expanded(target: Target, targets: Mapping[str, Target]) -> list[str]:
    """A suite's tags filter the tests that it lists itself, but not those of the suites in it."""
    if target.kind != "test_suite":
        return [target.label]
    tests, suites, seen = [], [target], {target.label}
    while suites:
        suite = suites.pop()
        for member in filter(None, map(targets.get, suite.inputs)):
            if member.kind == "test_suite" and member.label not in seen:
                seen.add(member.label)
                suites.append(member)
            elif member.is_test and _passes_filter(member, suite.tags):
                tests.append(member.label)
    return tests


def _passes_filter(test: Target, suite_tags: frozenset[str]) -> bool:
    has = test.tags | {test.size or "medium"}
    return all(
        tag[1:] not in has if tag.startswith("-") else tag.removeprefix("+") in has
        for tag in suite_tags - {"manual"}
    )
