"""A pytest project, and the CPU time of the command lines that serve its three deliverables."""

from __future__ import annotations

import json
import os
import resource
import subprocess
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import CannotRunHere, LazyCIError, Location, did_you_mean
from lazyci.verify.interpreter import find_interpreter
from lazyci.verify.packages import InstalledPackages

TESTS_FAILED = 1
LINES_OF_OUTPUT = 15
# The project's own options must not measure coverage where none was asked for, or hide work from it.
_PLUGINS_OFF = {"pytest_cov": "--no-cov", "pytest_xdist": "--numprocesses=0"}


class SuiteCommand(NamedTuple):
    """One way to run the tests: a module or the whole suite, with coverage or without."""

    module: str | None  # None: the whole suite
    coverage: bool

    def __str__(self) -> str:
        return (self.module or "the whole suite") + (", with coverage" if self.coverage else "")


class MeteredRun(NamedTuple):
    """The CPU time, the exit code and the output of a command."""

    cpu: float  # of the process, and of all that it waited for
    code: int
    output: str


def metered(
    argv: Sequence[str], folder: Path, env: Mapping[str, str], accepted: Collection[int] = (0, TESTS_FAILED)
) -> MeteredRun:
    """Any other exit code is an error. Bytecode is always cached, or compiling would dominate."""
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "NO_COLOR": "1", **env}
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    ran = subprocess.run(
        argv,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = ran.stdout.decode(errors="replace")
    if ran.returncode not in accepted:
        last = "\n".join(output.strip().splitlines()[-LINES_OF_OUTPUT:])
        raise LazyCIError(f"{argv[2]} ended with exit code {ran.returncode}:\n{last}", Location(str(folder)))
    return MeteredRun(
        after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, ran.returncode, output
    )


class Suite:
    """A project's pytest suite, which can be run and timed.

    Runs in the project, and keeps all that it writes, but for bytecode, in `scratch`.
    """

    def __init__(self, repository: Path, python: str | None, options: Sequence[str], scratch: Path) -> None:
        if not repository.is_dir():
            raise LazyCIError("there is no such folder", Location(str(repository)))
        self.root, self.scratch = repository.resolve(), scratch
        named = os.path.abspath(python) if python and os.path.exists(python) else python
        self.interpreter = find_interpreter(self.root, named)
        if "coverage" not in self.interpreter.modules:
            executable = self.interpreter.executable
            raise CannotRunHere(
                f"coverage is not installed for {executable}", hint="install it there, or pass --python"
            )
        installed = InstalledPackages(self.interpreter, self.root).versions
        self.options = [*(flag for plugin, flag in _PLUGINS_OFF.items() if plugin in installed), *options]
        self.failing: set[SuiteCommand] = set()
        self.tests = self._collect()

    def module_named(self, name: str) -> str:
        """From the project's root, or from here."""
        for spelling in (os.path.normpath(name), os.path.relpath(os.path.realpath(name), self.root)):
            if spelling in self.tests:
                return spelling
        hint = did_you_mean(name, self.tests) or f"name a file such as {next(iter(self.tests))}"
        raise LazyCIError(f"'{name}' is not a module with tests in {self.root.name}", hint=hint)

    def cpu(self, line: SuiteCommand) -> float:
        """Run the line once. Coverage is delivered as an XML report, so writing that is part of it."""
        runner = ("coverage", "run", "--parallel-mode", "-m") if line.coverage else ()
        runs = [self._pytest(*runner, words=[line.module] if line.module else [])]
        if line.coverage:
            runs.append(self._python("coverage", "combine", accepted=[0]))
            runs.append(self._report("xml"))
        if runs[0].code:
            self.failing.add(line)
        return sum(run.cpu for run in runs)

    def executed_lines(self) -> dict[str, list[int]]:
        """By file, as the last run with coverage reported them."""
        self._report("json")
        files = json.loads((self.scratch / "coverage.json").read_bytes())["files"]
        return {name: report["executed_lines"] for name, report in files.items()}

    def _report(self, kind: str) -> MeteredRun:
        options = ("--ignore-errors", "--fail-under=0", "-o", str(self.scratch / f"coverage.{kind}"))
        return self._python("coverage", kind, *options, accepted=[0])

    def _collect(self) -> Counter[str]:
        """How many tests each module has. This also compiles the bytecode, before anything is timed."""
        output = self._pytest(words=["--collect-only", "--verbosity=-1", "--color=no"], accepted=[0]).output
        files = Counter(line.partition("::")[0] for line in output.splitlines() if "::" in line)
        tests = Counter({name: files[name] for name in sorted(files) if os.path.isfile(self.root / name)})
        if not tests:
            raise LazyCIError("pytest lists no test in this folder", Location(str(self.root)))
        return tests

    def _pytest(
        self, *runner: str, words: Sequence[str], accepted: Collection[int] = (0, TESTS_FAILED)
    ) -> MeteredRun:
        fixed = ("-q", "--maxfail=0", "--rootdir=.", "-o", f"cache_dir={self.scratch / 'pytest'}")
        return self._python(*runner, "pytest", *fixed, *self.options, *words, accepted=accepted)

    def _python(self, *words: str, accepted: Collection[int]) -> MeteredRun:
        env = {"COVERAGE_FILE": str(self.scratch / "coverage-data")}
        return metered([self.interpreter.executable, "-m", *words], self.root, env, accepted)
