"""Variables as a pipeline file writes them."""

from __future__ import annotations

from lazyci.core.errors import Location
from lazyci.gitlab.read.expansion import Variable
from lazyci.yamlfile import Checker, YamlMap, plain, source_text


def read_variables(parent: YamlMap, check: Checker) -> dict[str, Variable]:
    """The `variables` of a file, a job or a rule."""
    if "variables" not in parent:
        return {}
    entries = check.mapping(parent, "variables")
    variables = {}
    for name, entry in entries.items():
        if not name or "=" in name:
            check.error(f"'{name}' cannot be the name of a variable", entries.key_location(name))
        elif isinstance(entry, YamlMap):
            check.keys(entry, ("value", "description", "options", "expand"), f"the variable '{name}'")
            value = scalar_as_read(entry.get("value"), entry.value_location("value"), check)
            variables[name] = Variable(value, check.boolean(entry, "expand", True))
        else:
            variables[name] = Variable(scalar_as_read(entry, entries.value_location(name), check))
    return variables


def as_gitlab_reads(value: object) -> str:
    """A scalar as text. GitLab reads numbers before it prints them, so 3.10 is 3.1."""
    return source_text(plain(value))


def scalar_as_read(value: object, place: Location, check: Checker) -> str:
    """The value of a variable, with a warning where it is not what was written."""
    written = "" if value is None else check.as_text(value, place, "a variable's value") or ""
    if isinstance(value, int | float) and (read := as_gitlab_reads(value)) != written:
        check.warn(f"GitLab reads {written} as {read}", place, "put it in quotes")
        return read
    return written
