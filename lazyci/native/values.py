"""Readers for the small values of lazyci.yaml: costs, durations, patterns and goals."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from lazyci.core.cost import UNKNOWN, Cost
from lazyci.core.errors import LazyCIError, Location
from lazyci.core.goal import AnyAcceptable, EachOf, Goal, GoalLike
from lazyci.core.node import EMPTY
from lazyci.native.spec import GoalSpec, LocatedText
from lazyci.yamlfile import Checker, YamlList, YamlMap

RESOURCES = ("cpu", "wall", "dollars", "tokens")
SECONDS_IN = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400}
_DURATION_PART = r"\s*(\d+(?:\.\d+)?)\s*(ms|[smhd])"


def parse_duration(text: str) -> float | None:
    """Seconds, from a number of them or from the like of `1h 30m`."""
    if text.strip() and not re.sub(_DURATION_PART, "", text).strip():
        return sum(float(number) * SECONDS_IN[unit] for number, unit in re.findall(_DURATION_PART, text))
    try:
        seconds = float(text)
    except ValueError:
        return None
    return seconds if math.isfinite(seconds) and seconds >= 0 else None


def read_duration(check: Checker, parent: YamlMap, key: str, zero: bool = False) -> float | None:
    if (text := check.optional_text(parent, key)) is None:
        return None
    seconds = parse_duration(text)
    if seconds is None or not (seconds or zero):
        check.expected(
            f"'{key}'", "seconds, or a time such as 90s or 5m", parent[key], parent.value_location(key)
        )
    return seconds


def read_cost(check: Checker, parent: YamlMap) -> Cost:
    """The `cost` key: CPU seconds, or a mapping of resources."""
    cost = parent.get("cost")
    if cost is None:
        return UNKNOWN
    if not isinstance(cost, YamlMap):
        return Cost(check.number(parent, "cost"))
    check.keys(cost, RESOURCES, "a cost")
    cpu, wall = (read_duration(check, cost, key, zero=True) for key in ("cpu", "wall"))
    return Cost(cpu, wall, check.number(cost, "dollars"), check.number(cost, "tokens"))


def read_patterns(check: Checker, parent: YamlMap, key: str) -> tuple[str, ...]:
    patterns = tuple(check.texts(parent, key))
    if unusual := [pattern for pattern in patterns if not re.fullmatch(r"!?\w[\w./*-]*|.*\$\{\{.*", pattern)]:
        from lazyci.project.globs import Globs

        try:
            Globs(unusual, location=parent.value_location(key))
        except LazyCIError as error:
            check.problems += error.problems
    return patterns


def read_goals(check: Checker, document: YamlMap) -> dict[str, tuple[GoalSpec, Location]]:
    goals = check.mapping(document, "goals")
    return {
        name: (_read_goal(check, goals[name], goals.value_location(name)), goals.key_location(name))
        for name in goals
    }


def _read_goal(check: Checker, value: object, location: Location) -> GoalSpec:
    """Recursive, but only as deep as YAML may nest."""
    is_any = False
    if isinstance(value, YamlMap):
        check.keys(value, ("any", "all"), "a goal")
        if "any" in value and "all" in value:
            check.error(
                "a goal has either 'any' or 'all'", value.key_location("all"), "nest one in the other"
            )
        is_any = "any" in value
        if not (is_any or "all" in value):
            return GoalSpec(False, ())
        value = check.sequence(value, "any" if is_any else "all", single=True)
    items = value.located() if isinstance(value, YamlList) else [(value, location)]
    if not items:
        check.error("this goal names nothing", location, "list at least one job, output or goal")
    parts: list[LocatedText | GoalSpec] = []
    for item, place in items:
        if isinstance(item, YamlMap | YamlList):
            parts.append(_read_goal(check, item, place))
        elif (name := check.as_text(item, place, "a part of a goal")) is not None:
            parts.append(LocatedText(name, place))
    return GoalSpec(is_any, tuple(parts))


def goal_from(spec: GoalSpec, named: Mapping[str, GoalLike] = EMPTY) -> Goal:
    """Names that are in `named` are replaced by what they stand for."""
    parts = [
        named.get(p.text, p.text) if isinstance(p, LocatedText) else goal_from(p, named) for p in spec.parts
    ]
    return AnyAcceptable(parts) if spec.any and parts else EachOf(parts)


def names_in(spec: GoalSpec) -> list[LocatedText]:
    return [
        name for part in spec.parts for name in ([part] if isinstance(part, LocatedText) else names_in(part))
    ]
