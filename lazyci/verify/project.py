"""Everything about the present that a record is compared with."""

from __future__ import annotations

import json
import os
import re
import shutil
from fnmatch import fnmatch
from functools import cached_property
from pathlib import Path

from lazyci.core.errors import LazyCIError
from lazyci.project.globs import Globs
from lazyci.verify.arguments import NARROWING_FLAGS, sort_arguments
from lazyci.verify.interpreter import find_interpreter
from lazyci.verify.packages import InstalledPackages
from lazyci.verify.pytest_config import PytestConfig, SuiteLayout, split_words, tables_named_in
from lazyci.verify.recorder import facts
from lazyci.verify.request import VerifyRequest
from lazyci.verify.settings import read_settings
from lazyci.verify.tree import WorkTree
from lazyci.verify.variables import EnvironmentVariables

DECLARED = "declared"  # a kind of fact: the files that `depends` names for some tests
# These make a plugin rewrite or delete what it has stored for the tests.
_REWRITES_STORED_RESULTS = re.compile(
    r"--(snapshot-(update|clean)|inline-snapshot|(force-)?regen|update-|accept)"
)


class ProjectUnderTest:
    """The project as it is now: its files, settings, interpreter, packages and variables."""

    def __init__(self, request: VerifyRequest) -> None:
        self.request, self.root = request, request.root
        self.tree = WorkTree(request.root)
        self.settings = read_settings(request.root)
        self.config = PytestConfig(request.root, self.tree.top)
        self.interpreter = find_interpreter(request.root, request.python or self.settings.python)
        self.variables = EnvironmentVariables(self.tree.top)
        self.base = request.base or self.settings.base
        self.words = [*self.settings.args, *request.args, *request.tests]  # what lazyci hands to pytest
        ambient = split_words(os.environ.get("PYTEST_ADDOPTS", ""))
        self.standing_words = [*self.config.words("addopts"), *ambient]  # what pytest adds by itself
        self.arguments = sort_arguments([*ambient, *self.words], request.root)
        # `--lf` in addopts narrows each run differently, unlike a standing `--ignore`.
        self.arguments.narrowing.extend(word for word in self.standing_words if word in NARROWING_FLAGS)
        if self.arguments.runs_no_tests:
            raise LazyCIError(
                f"with {self.arguments.runs_no_tests} no test runs, so there is no verdict", hint="use --list"
            )

    @cached_property
    def packages(self) -> InstalledPackages:
        return InstalledPackages(self.interpreter, self.tree.top)

    @cached_property
    def _process(self) -> dict[str, str]:
        return {
            "the interpreter": str(self.interpreter),
            "the set of pytest's arguments": facts.digest("\0".join(self.arguments.context)),
            **self.variables.read_unseen,
        }

    @cached_property
    def environment(self) -> dict[str, str]:
        """What tells one set of records from another."""
        return self._process | {
            f"the package {name}": version for name, version in self.packages.versions.items()
        }

    @cached_property
    def setting(self) -> dict[str, str]:
        """What every test depends on. Each key completes the sentence "... changed"."""
        tree, config, own = self.tree, self.config, self.settings
        inside = [entry for entry in self.interpreter.path if f"{entry}/".startswith(f"{tree.top}/")]
        own_path = [os.path.relpath(entry, self.root) for entry in inside if not _is_python(entry, self)]
        folder = os.path.relpath(config.file.parent, self.root) if config.file else ""
        return {
            **self._process,
            "the import path": " ".join(own_path),
            "pytest's configuration": facts.digest(
                json.dumps([folder, config.options], sort_keys=True, default=str)
            ),
            "the project's own plugin": self.packages.own_plugins,
            "[tool.lazyci]": facts.digest(own.recorded_under),
        }

    @property
    def rewriting_option(self) -> str | None:
        return next(filter(_REWRITES_STORED_RESULTS.match, [*self.standing_words, *self.words]), None)

    def is_test_name(self, name: str) -> bool:
        patterns = self.config.words("python_functions", "test")
        return name.startswith(("test", *patterns)) or any(fnmatch(name, each) for each in patterns)

    @cached_property
    def ignored_files(self) -> dict[str, str]:
        return self.read_ignored_files()

    def read_ignored_files(self) -> dict[str, str]:
        found = self.tree.ignored_files()
        return {path: state for path, state in found.items() if not self.settings.ignore.matches(path)}

    def state(self, kind: str, name: str) -> str | None:
        """The present state of a fact, or None if it cannot be known."""
        match kind:
            case facts.CONTENT:
                return self.tree.content(name)
            case facts.EXCERPT:
                path, _, lines = name.partition("\0")
                text = (self.tree.read(path) or b"") + facts.END_OF_FILE
                return "present" if lines.encode("latin-1") in text else facts.ABSENT
            case facts.PRESENCE:
                return facts.presence(self.tree.place(name))
            case facts.LISTING:
                return facts.listing(self.tree.place(name))
            case facts.VARIABLE:
                return self.variables.state(name)
            case facts.ENVIRONMENT | facts.NAMED_VARIABLES:
                return self.variables.lasting
            case facts.TABLES:
                return self._tables(*name.split("\0"))
            case facts.PACKAGE:
                return self.packages.version(name)
            case facts.PACKAGES:
                return facts.digest(" ".join(sorted({*self.packages.versions, *self.packages.own})))
            case facts.ENTRY_POINTS:
                return self.packages.entry_points
            case facts.COMMIT:
                return facts.digest(self.tree.git("describe", "--tags", "--long", "--always", "--dirty"))
            case facts.PROGRAM:
                return "present" if shutil.which(name) else facts.ABSENT
            case facts.FILTER:
                return facts.digest("\0".join(self.arguments.filters))
            case facts.TREE:
                return self.tree.digest(self.files_behind(kind, name)) + facts.digest(
                    json.dumps(self.environment, sort_keys=True)
                )
            case _ if kind == DECLARED:
                return self.tree.digest(self.files_behind(kind, name))
        return None

    def files_behind(self, kind: str, name: str) -> list[str]:
        if kind == DECLARED:
            return self.settings.depends.get(name, Globs([])).files(self.root)
        return [path for path in self.tree.files if not self.settings.ignore.matches(path)]

    def _tables(self, path: str, package: str) -> str:
        """The part of a settings file that a plugin can have taken."""
        folders = [Path(site, package) for site in self.interpreter.site_folders]
        files = [
            file
            for each in folders
            for file in (*each.rglob("*.py"), each.with_suffix(".py"))
            if file.is_file()
        ]
        text = self.tree.read(path)
        tables = None if text is None else tables_named_in(text, path, b"".join(map(Path.read_bytes, files)))
        return (
            self.tree.content(path)
            if tables is None
            else facts.digest(json.dumps(tables, sort_keys=True, default=str))
        )

    @cached_property
    def test_modules(self) -> SuiteLayout:
        """Ordinary test files, wherever they lie."""
        return SuiteLayout(self.config.words("python_files", "test_*.py", "*_test.py"), ["."])

    @cached_property
    def layout(self) -> SuiteLayout:
        """Where tests may lie, as far as the configuration tells."""
        words = [*self.standing_words, *self.words]
        patterns = [*self.test_modules.patterns, "test*.txt"]
        if any(word.startswith(("--doctest-glob", "-o", "--override-ini", "-c")) for word in words):
            patterns = ["*"]
        elif "--doctest-modules" in words:
            patterns.append("*.py")
        named = self.arguments.paths or sort_arguments(self.standing_words, self.root).paths
        in_root = self.config.file is not None and self.config.file.parent == self.root
        usual = [
            path
            for path in self.config.words("testpaths")
            if in_root and ("*" in path or (self.root / path).exists())
        ]
        # A path among the standing words may be the value of an option, so it only adds to the usual ones.
        roots = named if self.arguments.paths else [*named, *(usual or ["."])]
        return SuiteLayout(
            patterns, [os.path.relpath(self.tree.place(path.partition("::")[0]), self.root) for path in roots]
        )


def _is_python(entry: str, project: ProjectUnderTest) -> bool:
    """Whether an entry of `sys.path` belongs to an environment that happens to lie in the repository."""
    interpreter = project.interpreter
    return entry in interpreter.site_folders or entry.startswith(os.path.dirname(interpreter.standard_folder))
