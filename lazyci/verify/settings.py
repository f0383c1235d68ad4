"""The table `[tool.lazyci]` of pyproject.toml."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError, Location, Problem, did_you_mean, raise_problems
from lazyci.project.globs import Globs
from lazyci.project.text import location_after, read_text

FILE = "pyproject.toml"


class VerifySettings(NamedTuple):
    """The `[tool.lazyci]` table of pyproject.toml."""

    python: str | None = None
    base: str | None = None
    args: tuple[str, ...] = ()
    record: bool = True
    fail_under: float | None = None
    fail_under_changed: float | None = None
    ignore: Globs = Globs([])  # files that no test reads unseen
    always: Globs = Globs([])  # test files that run every time
    no_probes: Globs = Globs([])
    depends: Mapping[str, Globs] = {}  # for a pattern of test files, what they read unseen
    recorded_under: str = ""  # the settings that shape a record, as text


def _is_texts(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(each, str) for each in value)


def _is_percentage(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= 100


def _is_table_of_texts(value: object) -> bool:
    return isinstance(value, dict) and all(map(_is_texts, value.values()))


_PATTERNS = ("a list of file patterns", _is_texts)
_KEYS: dict[str, tuple[str, Callable[[Any], bool]]] = {
    "python": ("a text", lambda value: isinstance(value, str)),
    "base": ("a text", lambda value: isinstance(value, str)),
    "args": ("a list of texts", _is_texts),
    "record": ("true or false", lambda value: isinstance(value, bool)),
    "fail-under": ("a number from 0 to 100", _is_percentage),
    "fail-under-changed": ("a number from 0 to 100", _is_percentage),
    "ignore": _PATTERNS,
    "always": _PATTERNS,
    "no-probes": _PATTERNS,
    "depends": ("a table from patterns of test files to lists of file patterns", _is_table_of_texts),
}


def read_settings(root: Path) -> VerifySettings:
    return parse_settings(read_text(root / FILE, FILE)) if (root / FILE).is_file() else VerifySettings()


def parse_settings(text: str) -> VerifySettings:
    table = table_at(parse_toml(text, FILE), "tool", "lazyci")
    raise_problems(_problems(table, text))
    values = {}
    for key, value in table.items():
        place = _place_of(key, text)
        if key == "depends":
            Globs(value, location=place)
            value = {tests: Globs(patterns, location=place) for tests, patterns in value.items()}
        elif isinstance(value, list):
            value = Globs(value, location=place) if _KEYS[key] is _PATTERNS else tuple(value)
        values[key.replace("-", "_")] = value
    shaping = [table.get(key) for key in ("ignore", "no-probes", "depends")]
    return VerifySettings(**values, recorded_under=repr(shaping) if any(shaping) else "")


def _problems(table: dict[str, Any], text: str) -> Iterator[Problem]:
    for key, value in table.items():
        if key not in _KEYS:
            hint = did_you_mean(key, _KEYS) or f"the settings are: {', '.join(_KEYS)}"
            yield Problem(f"[tool.lazyci] has no setting '{key}'", _place_of(key, text), hint)
        elif not _KEYS[key][1](value):
            yield Problem(f"'{key}' in [tool.lazyci] must be {_KEYS[key][0]}", _place_of(key, text))


def _place_of(key: str, text: str) -> Location:
    start = max(text.find("tool.lazyci"), 0)
    found = re.compile(rf"""(?<![\w-]){re.escape(key)}["']?\s*[=\].]""").search(text, start)
    return location_after(text[: found.start()], FILE) if found else Location(FILE)


def parse_toml(text: str, name: str) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(text)
    except RecursionError:
        raise LazyCIError("the values are nested too deeply", Location(name)) from None
    except ValueError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column (\d+)\)", str(error))
        place = Location(name, int(found[2]), int(found[3])) if found else Location(name)
        raise LazyCIError(f"this is not valid TOML: {found[1] if found else error}", place) from None


def table_at(document: Any, *keys: str) -> dict[str, Any]:
    for key in keys:
        document = document.get(key) if isinstance(document, dict) else None
    return document if isinstance(document, dict) else {}
