"""Takes typed values out of loaded YAML, and collects every fault instead of stopping at the first."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

from lazyci.core.errors import Location, Problem, did_you_mean, raise_problems
from lazyci.yamlfile.values import YamlList, YamlMap, kind_of, source_text


class Checker:
    """Takes typed values out of loaded YAML, and collects all faults.

    A getter gives its default for an absent or null key, and also, with a problem, for a bad value.
    """

    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []

    def error(self, message: str, location: Location | None, hint: str | None = None) -> None:
        self.problems.append(Problem(message, location, hint))

    def warn(self, message: str, location: Location | None, hint: str | None = None) -> None:
        self.warnings.append(Problem(message, location, hint))

    def finish(self) -> None:
        """Raise one error for all the problems so far, if there are any."""
        raise_problems(self.problems)

    def expected(self, what: str, wanted: str, value: object, location: Location) -> None:
        self.error(f"{what} must be {wanted}, not {kind_of(value)}", location)

    def keys(self, parent: YamlMap, known: Collection[str], what: str, *, warn: bool = False) -> None:
        """Report each key that is not known. `what` names the mapping, as in "job 'test'"."""
        report = self.warn if warn else self.error
        for key in parent:
            if key not in known:
                report(f"unknown key '{key}' in {what}", parent.key_location(key), did_you_mean(key, known))

    def require(self, parent: YamlMap, key: str, what: str) -> bool:
        if parent.get(key) is None:
            self.error(f"{what} needs '{key}'", parent.key_location(key))
        return parent.get(key) is not None

    def as_mapping(self, value: object, location: Location, what: str) -> YamlMap:
        """The value if it is a mapping, else an empty one."""
        if isinstance(value, YamlMap):
            return value
        if value is not None:
            self.expected(what, "a mapping", value, location)
        return YamlMap(location)

    def as_text(self, value: object, location: Location, what: str) -> str | None:
        """Any scalar, as it was written."""
        if value is None or isinstance(value, dict | list):
            hint = "quote a value that holds ': ' or starts with '{'" if isinstance(value, dict) else None
            self.error(f"{what} must be text, not {kind_of(value)}", location, hint)
            return None
        return source_text(value)

    def mapping(self, parent: YamlMap, key: str) -> YamlMap:
        value = parent.get(key)
        if isinstance(value, YamlMap):
            return value
        return self.as_mapping(value, parent.value_location(key), f"'{key}'")

    def sequence(self, parent: YamlMap, key: str, *, single: bool = False) -> YamlList:
        """A list. With `single`, any other value stands for a list of one."""
        value = parent.get(key)
        if isinstance(value, YamlList):
            return value
        items = YamlList(parent.value_location(key))
        if value is not None and single:
            items.add(value, items.place)
        elif value is not None:
            self.expected(f"'{key}'", "a list", value, items.location)
        return items

    def text(self, parent: YamlMap, key: str, default: str = "") -> str:
        text = self.optional_text(parent, key)
        return default if text is None else text

    def optional_text(self, parent: YamlMap, key: str) -> str | None:
        value = parent.get(key)
        if value is None or isinstance(value, str):
            return value
        return self.as_text(value, parent.value_location(key), f"'{key}'")

    def texts(self, parent: YamlMap, key: str) -> list[str]:
        """One text or a list of them."""
        if key not in parent:
            return []
        items = self.sequence(parent, key, single=True).located()
        texts = (self.as_text(value, location, f"each item of '{key}'") for value, location in items)
        return [text for text in texts if text is not None]

    def text_map(self, parent: YamlMap, key: str) -> dict[str, str]:
        """A mapping of names to texts, such as `env`."""
        if key not in parent:
            return {}
        entries = self.mapping(parent, key)
        return {name: self.text(entries, name) for name in entries}

    def choice(self, parent: YamlMap, key: str, choices: Collection[str], default: str) -> str:
        text = self.optional_text(parent, key)
        if text is None or text in choices:
            return text or default
        message = f"'{key}' must be one of {', '.join(choices)}, not '{text}'"
        self.error(message, parent.value_location(key), did_you_mean(text, choices))
        return default

    def boolean(self, parent: YamlMap, key: str, default: bool = False) -> bool:
        value = parent.get(key)
        if isinstance(value, bool):
            return value
        if value is not None:
            self.expected(f"'{key}'", "true or false", value, parent.value_location(key))
        return default

    def number(self, parent: YamlMap, key: str, low: float = 0, high: float = math.inf) -> float | None:
        value = self._within(parent, key, (int, float), "a number", low, high)
        return None if value is None else float(value)

    def integer(self, parent: YamlMap, key: str, low: float = 0, high: float = math.inf) -> int | None:
        value = self._within(parent, key, (int,), "a whole number", low, high)
        return None if value is None else int(value)

    def _within(
        self, parent: YamlMap, key: str, types: tuple[type, ...], noun: str, low: float, high: float
    ) -> Any:
        value: Any = parent.get(key)
        if value is None:
            return None
        numeric: Any = value if isinstance(value, types) and not isinstance(value, bool) else math.nan
        if math.isfinite(numeric) and low <= numeric <= high:
            return value
        bounds = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
        self.expected(f"'{key}'", f"{noun} {bounds}", value, parent.value_location(key))
        return None
