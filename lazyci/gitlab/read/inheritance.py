"""The steps of resolution that follow includes: `extends`, then `!reference`, then `default`."""

from __future__ import annotations

from typing import Any

from lazyci import limits
from lazyci.core.errors import LazyCIError, Location, did_you_mean
from lazyci.yamlfile import Checker, YamlList, YamlMap, YamlReference, source_text

OLD_DEFAULTS = ("image", "services", "cache", "before_script", "after_script")  # allowed at the top level
DEFAULTS = (
    *OLD_DEFAULTS,
    *("artifacts", "hooks", "id_tokens", "identity", "interruptible", "retry", "tags", "timeout"),
)
TOP_LEVEL_KEYS = (*OLD_DEFAULTS, "default", "include", "stages", "variables", "workflow")


def merged(below: YamlMap, above: YamlMap) -> YamlMap:
    """Mappings merge at every depth. Anything else in `above` replaces what is `below`."""
    result = YamlMap(above.place)
    result.update(below)
    result.places.update(below.places)
    for key, value in above.items():
        result.adopt(above, key)
        if isinstance(value, YamlMap) and isinstance(below.get(key), YamlMap):
            result[key] = merged(below[key], value)
    return result


def flattened(value: Any, place: Location) -> YamlList:
    """The items of a list and of the lists inside it. Any other value is a list of one."""
    flat = YamlList(place)
    pending = [] if value is None else [(value, place)]
    while pending:
        item, item_place = pending.pop()
        if isinstance(item, YamlList):
            pending += reversed(item.located())
        else:
            flat.add(item, item_place)
    return flat


def flat_texts(owner: YamlMap, key: str, check: Checker) -> tuple[str, ...]:
    """One text, or lists of them inside one another, as aliases and `!reference` make."""
    if key not in owner:
        return ()
    items = flattened(owner[key], owner.value_location(key)).located()
    texts = (check.as_text(item, place, f"each item of '{key}'") for item, place in items)
    return tuple(text for text in texts if text is not None)


def resolve_extends(config: YamlMap, check: Checker) -> YamlMap:
    done: dict[str, YamlMap] = {}

    def extended(chain: list[str]) -> YamlMap:
        entry: YamlMap = config[chain[-1]]
        if "extends" not in entry or chain[-1] in done:
            return done.get(chain[-1], entry)
        place = entry.value_location("extends")
        result = YamlMap(entry.place)
        for parent in check.texts(entry, "extends"):
            if parent in chain:
                raise LazyCIError(f"`extends` goes in a cycle: {' -> '.join([*chain, parent])}", place)
            if len(chain) > limits.GITLAB_NESTING:
                raise LazyCIError(f"`extends` is nested deeper than {limits.GITLAB_NESTING} levels", place)
            if isinstance(config.get(parent), YamlMap):
                result = merged(result, extended([*chain, parent]))
            elif parent in config:
                check.expected(
                    f"'{parent}', which '{chain[-1]}' extends,", "a mapping", config[parent], place
                )
            else:
                hint = did_you_mean(parent, config) if len(check.problems) < 20 else None
                check.error(f"'{chain[-1]}' extends '{parent}', which is not defined", place, hint)
        done[chain[-1]] = merged(result, entry)
        del done[chain[-1]]["extends"]
        return done[chain[-1]]

    resolved = YamlMap(config.place)
    for name, entry in config.items():
        resolved.adopt(config, name)
        if isinstance(entry, YamlMap) and name != "variables":
            resolved[name] = extended([name])
    return resolved


def resolve_references(config: YamlMap, key: str | None = None) -> Any:
    """The configuration, or its value under one key, with every `!reference` replaced."""
    return _References(config).resolve(config if key is None else config[key], 0)


class _References:
    def __init__(self, config: YamlMap) -> None:
        self._config = config
        self._open: list[YamlReference] = []
        self._values = 0
        self._followed: dict[tuple[int, int], tuple[Any, int]] = {}  # what a target gave, and how many values

    def resolve(self, value: Any, depth: int) -> Any:
        if not isinstance(value, YamlMap | YamlList):
            return value
        self._count(len(value), depth, value)
        if isinstance(value, YamlReference):
            return self._follow(value, depth)
        if isinstance(value, YamlList):
            items = YamlList(value.place)
            items.extend(self.resolve(item, depth + 1) for item in value)
            items.places = value.places
            return items
        mapping = YamlMap(value.place)
        mapping.update((key, self.resolve(item, depth + 1)) for key, item in value.items())
        mapping.places = value.places
        return mapping

    def _follow(self, reference: YamlReference, depth: int) -> Any:
        if any(reference is earlier for earlier in self._open):
            chain = " -> ".join(map(_spelled, [*self._open, reference]))
            raise LazyCIError(f"`!reference` goes in a cycle: {chain}", reference.location)
        if len(self._open) >= limits.GITLAB_NESTING:
            message = f"`!reference` is nested deeper than {limits.GITLAB_NESTING} levels"
            raise LazyCIError(message, reference.location)
        self._open.append(reference)
        target: Any = self._config
        for key in map(source_text, reference):
            if isinstance(target, YamlReference):
                target = self._follow(target, depth)
            if not isinstance(target, YamlMap) or key not in target:
                hint = did_you_mean(key, target) if isinstance(target, YamlMap) else None
                raise LazyCIError(
                    f"!reference {_spelled(reference)}: there is no '{key}'", reference.location, hint
                )
            target = target[key]
        if (id(target), depth) in self._followed:
            value, size = self._followed[id(target), depth]
            self._count(size, depth, reference)
        else:
            before, value = self._values, self.resolve(target, depth)
            self._followed[id(target), depth] = value, self._values - before
        self._open.pop()
        return value

    def _count(self, values: int, depth: int, at: YamlMap | YamlList) -> None:
        self._values += values
        if self._values > limits.YAML_VALUES or depth > limits.YAML_DEPTH:
            message = "`extends` and `!reference` expand past the limit on a file's values or nesting"
            raise LazyCIError(message, at.location)


def _spelled(reference: YamlReference) -> str:
    return f"[{', '.join(map(source_text, reference))}]"


def read_defaults(config: YamlMap, check: Checker) -> YamlMap:
    written = check.mapping(config, "default")
    check.keys(written, DEFAULTS, "'default'")
    defaults = YamlMap(written.place)
    for source, keys in ((config, OLD_DEFAULTS), (written, DEFAULTS)):
        for key in keys:
            if source.get(key) is not None:
                defaults.adopt(source, key)
    return defaults


def with_defaults(job: YamlMap, defaults: YamlMap, check: Checker) -> YamlMap:
    """A job's keys that are not null, and each default that it inherits and lacks. Defaults do not merge."""
    result = YamlMap(job.place)
    # A trigger runs nothing itself, so most defaults do not apply to it.
    offered = [key for key in defaults if job.get("trigger") is None or key == "interruptible"]
    for key in inherited(job, "default", offered, check):
        result.adopt(defaults, key)
    for key, value in job.items():
        if value is not None:
            result.adopt(job, key)
    return result


def inherited(job: YamlMap, kind: str, names: list[str], check: Checker) -> list[str]:
    """Those of the names that `inherit:default` or `inherit:variables` lets through."""
    if job.get("inherit") is None:
        return names
    inherit = check.mapping(job, "inherit")
    check.keys(inherit, ("default", "variables"), "'inherit'")
    if isinstance(inherit.get(kind), list):
        listed = check.texts(inherit, kind)
        return [name for name in names if name in listed]
    return names if check.boolean(inherit, kind, True) else []
