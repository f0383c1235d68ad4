"""The little of pytest's configuration that must be known before pytest starts."""

from __future__ import annotations

import re
import shlex
from fnmatch import translate
from functools import cached_property
from pathlib import Path
from typing import Any

from lazyci.core.errors import LazyCIError, Location
from lazyci.project.text import read_text
from lazyci.verify.settings import parse_toml, table_at

# In the order in which pytest looks for them.
SETTINGS_FILES = (
    *("pytest.toml", ".pytest.toml", "pytest.ini", ".pytest.ini"),
    *("pyproject.toml", "tox.ini", "setup.cfg"),
)


class PytestConfig:
    """pytest's settings file, found and read as pytest would."""

    def __init__(self, root: Path, top: Path) -> None:
        self.options: dict[str, Any] = {}
        self.file: Path | None = None
        for folder in (root, *(parent for parent in root.parents if parent.is_relative_to(top))):
            for path in (folder / name for name in SETTINGS_FILES):
                if (
                    path.is_file()
                    and (options := parse_options(read_text(path, path.name), path.name)) is not None
                ):
                    self.options, self.file = options, path
                    return

    def words(self, option: str, *default: str) -> list[str]:
        value = self.options.get(option)
        if isinstance(value, list):
            return [str(each) for each in value]
        return list(default) if value is None else split_words(str(value))


def parse_options(text: str, name: str) -> dict[str, Any] | None:
    """None if the file does not configure pytest."""
    always = "pytest" in name
    if name.endswith(".toml"):
        table = table_at(parse_toml(text, name), *(("pytest",) if always else ("tool", "pytest")))
        return table_at(table, "ini_options") or (table if always or table else None)
    section = "tool:pytest" if name == "setup.cfg" else "pytest"
    if not always and f"[{section}]" not in text:
        return None
    import configparser

    parser = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        parser.read_string(text)
    except configparser.Error as error:
        raise LazyCIError(
            str(error).replace("\n", " "), Location(name, getattr(error, "lineno", 0))
        ) from None
    return dict(parser[section]) if parser.has_section(section) else {} if always else None


def tables_named_in(settings: bytes, name: str, code: bytes) -> dict[str, Any] | None:
    """The tables of a settings file whose names some code spells in a string. None if it cannot be read."""
    import configparser
    import tomllib

    parser = configparser.ConfigParser(interpolation=None, strict=False)
    try:
        if name.endswith(".toml"):
            document = tomllib.loads(settings.decode())
            tables = {
                **table_at(document, "tool"),
                **{key: each for key, each in document.items() if key != "tool"},
            }
        else:
            parser.read_string(settings.decode())
            tables = {section: dict(parser[section]) for section in parser.sections()}
    except (ValueError, configparser.Error):
        return None
    spelled = (
        key
        for key in tables
        if re.search(rb"""['".:]%s['".:]""" % re.escape(key.split(":")[0].encode()), code)
    )
    return {key: tables[key] for key in spelled}


def split_words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError:  # pytest will say what is wrong
        return text.split()


class SuiteLayout:
    """Which files may hold tests. It errs towards yes: pytest has the last word."""

    def __init__(self, patterns: list[str], roots: list[str]) -> None:
        self.patterns, self.roots = patterns, roots

    @cached_property
    def _name(self) -> re.Pattern[str]:
        names = (translate(pattern.rpartition("/")[2]) for pattern in self.patterns)
        return re.compile("|".join(names) or "(?!)")

    @cached_property
    def _root(self) -> re.Pattern[str]:
        if "." in self.roots:
            return re.compile(r"(?!\.\./)")
        return re.compile("|".join(translate(f"{root}/*") for root in self.roots) or "(?!)")

    def may_hold_tests(self, path: str) -> bool:
        named = path in self.roots or self._name.match(path.rpartition("/")[2])
        return bool(named and self._root.match(path + "/"))
