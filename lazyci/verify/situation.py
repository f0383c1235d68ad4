"""Everything about the present that a record is compared with."""

from __future__ import annotations

import os
import re
import shutil
from functools import cached_property

from lazyci.core.errors import LazyCIError
from lazyci.project.globs import Globs
from lazyci.verify.arguments import NARROWING_FLAGS, sort_arguments
from lazyci.verify.interpreter import find_interpreter
from lazyci.verify.pytest_config import SETTINGS_FILES, Layout, PytestConfig, split_words
from lazyci.verify.recorder import facts
from lazyci.verify.request import Request
from lazyci.verify.settings import read_settings
from lazyci.verify.tree import Tree

DECLARED = "declared"  # a kind of fact: the files that `depends` names for some tests
# The interpreter, the C library or pytest read these, where the recorder does not see it.
_READ_UNSEEN = re.compile(
    r"TZ|LANG|LANGUAGE|LC_.*|PYTEST_(PLUGINS|DISABLE_PLUGIN_AUTOLOAD)|"
    r"PYTHON(OPTIMIZE|WARNINGS|HASHSEED|UTF8|IOENCODING|DEVMODE|ASYNCIODEBUG|INTMAXSTRDIGITS|SAFEPATH|_GIL)"
)
# These differ from one shell or one CI run to the next. Only a test that asks for one by name depends on it.
_PASSING = re.compile(
    r"_|PWD|OLDPWD|SHLVL|COLUMNS|LINES|WINDOWID|STY|INVOCATION_ID|HOSTNAME|"
    r"(LAZYCI|GITHUB|RUNNER|ACTIONS|CI|GITLAB|SSH|TERM|TMUX|XDG_SESSION|VSCODE|ITERM|DBUS)(_.*)|TMUX"
)
_OWN_CONFTEST = re.compile(r"((\.\./)*|(?!\.\./).*/)conftest\.py")  # above the root, or below it
_NEVER_COUNTED = re.compile(r"_|OLDPWD|SHLVL|LAZYCI_(OUTPUT|WANT)")


class Situation:
    def __init__(self, request: Request) -> None:
        self.request, self.root = request, request.root
        self.tree = Tree(request.root)
        self.settings = read_settings(request.root)
        self.config = PytestConfig(request.root, self.tree.top)
        self.interpreter = find_interpreter(request.root, request.python or self.settings.python)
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
    def setting(self) -> dict[str, str]:
        """What every test depends on. Each key completes the sentence "... changed"."""
        tree, interpreter = self.tree, self.interpreter
        config = [os.path.relpath(self.config.file, self.root)] if self.config.file else []
        inside = [entry for entry in interpreter.path if f"{entry}/".startswith(f"{tree.top}/")]
        own_path = [os.path.relpath(entry, self.root) for entry in inside if not _is_python(entry, self)]
        return {
            "the interpreter": str(interpreter),
            "the import path": " ".join(own_path),
            "the set of pytest's arguments": facts.digest("\0".join(self.arguments.context)),
            "the set of conftest files": " ".join(
                path for path in tree.modules if _OWN_CONFTEST.fullmatch(path)
            ),
            **{name: tree.content(name) for name in (*SETTINGS_FILES, *config)},
            **{f"the package {name}": version for name, version in interpreter.distributions().items()},
            **{f"${name}": self._variable(name) for name in os.environ if _READ_UNSEEN.fullmatch(name)},
        }

    def state(self, kind: str, name: str) -> str | None:
        """The present state of a fact, or None if it cannot be known."""
        match kind:
            case facts.CONTENT:
                return self.tree.content(name)
            case facts.PRESENCE:
                return facts.presence(self.tree.place(name))
            case facts.LISTING:
                return facts.listing(self.tree.place(name))
            case facts.VARIABLE:
                return self._variable(name)
            case facts.ENVIRONMENT:
                return self._environment
            case facts.PROGRAM:
                return "present" if shutil.which(name) else facts.ABSENT
            case facts.FILTER:
                return facts.digest("\0".join(self.arguments.filters))
            case _ if kind in (facts.TREE, DECLARED):
                return self.tree.digest(self.files_behind(kind, name))
        return None

    def files_behind(self, kind: str, name: str) -> list[str]:
        if kind == DECLARED:
            return self.settings.depends.get(name, Globs([])).files(self.root)
        return [path for path in self.tree.files if not self.settings.ignore.matches(path)]

    def _variable(self, name: str) -> str:
        value = None if _NEVER_COUNTED.fullmatch(name) else os.environ.get(name)
        return facts.ABSENT if value is None else facts.digest(value.replace(str(self.tree.top), "\0"))

    @cached_property
    def _environment(self) -> str:
        names = sorted(name for name in os.environ if not _PASSING.fullmatch(name))
        return facts.digest(" ".join(f"{name}={self._variable(name)}" for name in names))

    @cached_property
    def test_modules(self) -> Layout:
        """Ordinary test files, wherever they lie."""
        return Layout(self.config.words("python_files", "test_*.py", "*_test.py"), ["."])

    @cached_property
    def layout(self) -> Layout:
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
        return Layout(
            patterns, [os.path.relpath(self.tree.place(path.partition("::")[0]), self.root) for path in roots]
        )


def _is_python(entry: str, situation: Situation) -> bool:
    """Whether an entry of `sys.path` belongs to an environment that happens to lie in the repository."""
    interpreter = situation.interpreter
    return entry in interpreter.site_folders or entry.startswith(os.path.dirname(interpreter.standard_folder))
