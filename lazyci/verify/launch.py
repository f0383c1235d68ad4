"""Start the project's pytest with the recorder in it, and read what the recorder leaves."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from lazyci.core.errors import CannotRunHere
from lazyci.execution.process import Command, Exit
from lazyci.verify.arguments import measures_coverage
from lazyci.verify.interpreter import OLDEST_PYTEST
from lazyci.verify.planning import PytestPlan, chosen_tests
from lazyci.verify.project import ProjectUnderTest
from lazyci.verify.ranking import ranks
from lazyci.verify.request import COVERAGE
from lazyci.verify.sources import LOAD_RECORDER, recorder_version
from lazyci.verify.tree import module_names

PLUGIN = "_lazyci_plugin"
# pytest loads this by `-p`, and so does each xdist worker: neither an option nor a variable has to carry it.
_PLUGIN_SOURCE = '''"""PYTEST_DONT_REWRITE"""
{load}
from _lazyci_recorder.start import start

_plugin = start({order!r})
globals().update({{name: getattr(_plugin, name) for name in dir(_plugin) if name.startswith("pytest_")}})
'''
# The same as `python -m pytest`, with the recorder loaded first.
_MAIN = """import os, runpy, sys
if sys.path[0] == "": sys.path[0] = os.getcwd()
sys.path.append(sys.argv.pop(1))
__import__({plugin!r})
runpy.run_module("pytest", run_name="__main__", alter_sys=True)"""
_BYTECODE_READER = re.compile(rb"co_code|co_consts|co_names|import dis\b|from dis import")


class PytestRun(NamedTuple):
    """How one run of pytest ended, and the journal that it left."""

    exit: Exit
    journal: dict[str, Any] | None  # None if pytest did not come to its end
    started_ns: int  # by the clock that stamps files


def run_pytest(
    plan: PytestPlan,
    scratch: Path,
    execute: Callable[[Command], Exit],
    shard: dict[str, Any] | None,
    *,
    only_collect: bool = False,
    quiet: bool = False,
) -> PytestRun:
    project = plan.project
    _check_pytest(project)
    scratch.mkdir(exist_ok=True)
    order = _order(plan, scratch, shard, only_collect)
    order_file = scratch / "order.json"
    order_file.write_text(json.dumps(order))
    (scratch / f"{PLUGIN}.py").write_text(
        _PLUGIN_SOURCE.format(load=LOAD_RECORDER, order=str(order_file)), "utf-8"
    )
    start = [project.interpreter.executable, "-c", _MAIN.format(plugin=PLUGIN), str(scratch), "-p", PLUGIN]
    words = ["--collect-only", "-q"] if only_collect else _own_words(plan, scratch)
    if measures_coverage(project.standing_words) and not _leaves_pytest_cov_on(project, only_collect):
        words.append("--no-cov")
    passing = f"generated xml file: {scratch}"  # the report moves to its place afterwards
    argv = [*start, *words, *project.words]
    ending = execute(
        Command(argv, project.root, {}, on_line=lambda line: None if quiet or passing in line else line)
    )
    journal = scratch / "journal.json"
    return PytestRun(
        ending, json.loads(journal.read_bytes()) if journal.exists() else None, order_file.stat().st_ctime_ns
    )


def _check_pytest(project: ProjectUnderTest) -> None:
    version = project.packages.version("pytest").partition(".")[0]
    if version.isdecimal() and int(version) < OLDEST_PYTEST:
        raise CannotRunHere(f"the project has pytest {version}; lazyci verify needs {OLDEST_PYTEST} or later")


def _own_words(plan: PytestPlan, scratch: Path) -> list[str]:
    """They override the project's addopts, which come before them, and yield to the user's, which follow."""
    request, given = plan.request, [*plan.project.standing_words, *plan.project.words]
    words = ["--maxfail=1"] if request.stops_early else ["--maxfail=0", "--continue-on-collection-errors"]
    if not any(word.startswith(("--junitxml", "--junit-xml")) for word in given):
        words.append(f"--junitxml={scratch}/junit.xml")
    return [*words, "--color=yes"] if request.color else words


def _leaves_pytest_cov_on(project: ProjectUnderTest, only_collect: bool) -> bool:
    return not only_collect and (COVERAGE in project.request.want or measures_coverage(project.words))


def _order(
    plan: PytestPlan, scratch: Path, shard: dict[str, Any] | None, only_collect: bool
) -> dict[str, Any]:
    project, selection = plan.project, plan.selection
    spared_files = set(selection.spared_files) if plan.spares else set()
    if plan.spares and shard:  # a file whose due tests all belong to other shards is not needed here
        here = {*selection.files, *chosen_tests(plan, shard).values()}
        spared_files |= set(chosen_tests(plan, None).values()) - here - plan.whole_files
    records = project.settings.record and not only_collect
    return {
        "root": str(project.root),
        "top": str(project.tree.top),
        "scratch": str(scratch),
        "site_folders": project.interpreter.site_folders,
        "standard_folders": [project.interpreter.standard_folder],
        "record": records,
        "recorder": recorder_version(),
        "bytecode": str(plan.records.path.with_name("bytecode")),
        "unprobed": _unprobed(project) if records else [],
        "skip_files": sorted(spared_files),
        "skip_tests": [
            test
            for test in (selection.spared_tests if plan.spares else ())
            if plan.recorded.tests[test].file not in spared_files
        ],
        "ranks": ranks(plan) if plan.is_ranked else {},
        "same_parameters": {
            test: plan.recorded.tests[test].parameters
            for test in (selection.same_parameters if plan.spares else ())
        },
        "whole_files": sorted(plan.whole_files),
        "shard": shard,
        "whole": plan.is_whole,
        "cov_reports_asked": measures_coverage(project.words),
        "coverage": _coverage_order(plan, scratch)
        if COVERAGE in plan.request.want and not only_collect
        else None,
    }


def _unprobed(project: ProjectUnderTest) -> list[str]:
    """The files that the settings name; and tests that look at bytecode, with what they import."""
    tree = project.tree
    found = set(filter(project.settings.no_probes.matches, tree.modules))
    for path in filter(project.test_modules.may_hold_tests, tree.modules):
        text = tree.read(path) or b""
        if (b"co_" in text or b" dis" in text) and _BYTECODE_READER.search(text):
            from lazyci.verify.static import imported_names

            names = imported_names(text.decode("utf-8", "replace"))
            found.update([path], (module for name, module in module_names(tree.modules) if name in names))
    return sorted(found)


def _coverage_order(plan: PytestPlan, scratch: Path) -> dict[str, Any]:
    from lazyci.verify.changed_lines import changed_lines

    project = plan.project
    if "coverage" not in project.interpreter.modules:
        _lend_coverage(project, scratch)
    return {
        "by_pytest_cov": measures_coverage([*project.standing_words, *project.words]),
        "sources": [str(folder) for folder in (project.root, project.root / "src") if folder.is_dir()],
        "formats": plan.request.coverage_formats,
        "folder": str(scratch / "reports"),
        "changed_lines": changed_lines(project.root, project.base),
    }


def _lend_coverage(project: ProjectUnderTest, scratch: Path) -> None:
    """lazyci's own copy runs on other Pythons too, there with its slower tracer."""
    from importlib.metadata import metadata

    spec, oldest = find_spec("coverage"), re.findall(r"\d+", metadata("coverage")["Requires-Python"])[:2]
    if spec is None or spec.origin is None or project.interpreter.version < tuple(map(int, oldest)):
        executable = project.interpreter.executable
        raise CannotRunHere(
            f"coverage is not installed for {executable}, and lazyci's own does not run there",
            hint=f"{executable} -m pip install 'coverage[toml]'",
        )
    os.symlink(os.path.dirname(spec.origin), scratch / "coverage")
