"""Checks that the command line and the `with:` of `uses: verify` share, and the reading of the latter."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from lazyci.core.errors import LazyCIError, Location, Problem, did_you_mean, raise_problems
from lazyci.verify.pytest_config import split_words
from lazyci.verify.request import COVERAGE_FORMATS, SHARD_KEYS, Shard, VerifyRequest


def chosen(value: object, known: tuple[str, ...]) -> tuple[str, ...]:
    """Names, listed or separated by commas, in the order of `known`."""
    names = [name.strip() for word in _words(value) for name in word.split(",") if name.strip()]
    for name in names:
        if name not in known:
            raise LazyCIError(f"'{name}' is not one of {', '.join(known)}", hint=did_you_mean(name, known))
    return tuple(name for name in known if name in names)


def percentage(value: object) -> float:
    text = _text(value)
    if not text.replace(".", "", 1).isdecimal() or float(text) > 100:
        raise LazyCIError(f"'{text}' is not a number from 0 to 100")
    return float(text)


def _text(value: object) -> str:
    if isinstance(value, dict | list | bool) or value is None:
        raise LazyCIError("it must be a text")
    return str(value)


def _words(value: object) -> tuple[str, ...]:
    return tuple(map(_text, value) if isinstance(value, list) else split_words(_text(value)))


def _flag(value: object) -> bool:
    if str(value).lower() not in ("true", "false"):
        raise LazyCIError("it must be true or false")
    return str(value).lower() == "true"


def _shard_key(value: object) -> str:
    if len(keys := chosen(value, SHARD_KEYS)) != 1:
        raise LazyCIError(f"it must be one of {', '.join(SHARD_KEYS)}")
    return keys[0]


_READERS: dict[str, Callable[[object], Any]] = {
    "directory": lambda value: Path(_text(value)),
    "base": _text,
    "tests": _words,
    "python": _text,
    "args": _words,
    "all": _flag,
    "keep-going": _flag,
    "audit": _flag,
    "explain": _flag,
    "shard": lambda value: Shard.parse(_text(value)),
    "shard-by": _shard_key,
    "fail-under": percentage,
    "fail-under-changed": percentage,
    "coverage-formats": lambda value: chosen(value, COVERAGE_FORMATS),
    "reports": lambda value: Path(_text(value)),
}


def request_from(options: Mapping[str, object], location: Location | None) -> VerifyRequest:
    values, problems = {}, []
    for key, value in options.items():
        if key not in _READERS:
            hint = did_you_mean(key, _READERS) or f"the options are: {', '.join(_READERS)}"
            problems.append(Problem(f"verify has no option '{key}'", location, hint))
            continue
        try:
            values[key.replace("-", "_")] = _READERS[key](value)
        except LazyCIError as error:
            cause = error.problems[0]
            problems.append(Problem(f"verify's option '{key}': {cause.message}", location, cause.hint))
    raise_problems(problems)
    return VerifyRequest(root=values.pop("directory", Path()), **values)
