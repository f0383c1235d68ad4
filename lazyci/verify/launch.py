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
from lazyci.verify.planning import Plan, chosen_tests
from lazyci.verify.ranking import ranks
from lazyci.verify.request import COVERAGE
from lazyci.verify.situation import Situation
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


class Ran(NamedTuple):
    exit: Exit
    journal: dict[str, Any] | None  # None if pytest did not come to its end
    started_ns: int  # by the clock that stamps files


def run_pytest(
    plan: Plan,
    scratch: Path,
    execute: Callable[[Command], Exit],
    shard: dict[str, Any] | None,
    *,
    only_collect: bool = False,
    quiet: bool = False,
) -> Ran:
    situation = plan.situation
    _check_pytest(situation)
    scratch.mkdir(exist_ok=True)
    order = _order(plan, scratch, shard, only_collect)
    order_file = scratch / "order.json"
    order_file.write_text(json.dumps(order))
    (scratch / f"{PLUGIN}.py").write_text(
        _PLUGIN_SOURCE.format(load=LOAD_RECORDER, order=str(order_file)), "utf-8"
    )
    start = [situation.interpreter.executable, "-c", _MAIN.format(plugin=PLUGIN), str(scratch), "-p", PLUGIN]
    words = ["--collect-only", "-q"] if only_collect else _own_words(plan, scratch)
    if measures_coverage(situation.standing_words) and not _leaves_pytest_cov_on(situation, only_collect):
        words.append("--no-cov")
    passing = f"generated xml file: {scratch}"  # the report moves to its place afterwards
    argv = [*start, *words, *situation.words]
    ending = execute(
        Command(argv, situation.root, {}, on_line=lambda line: None if quiet or passing in line else line)
    )
    journal = scratch / "journal.json"
    return Ran(
        ending, json.loads(journal.read_bytes()) if journal.exists() else None, order_file.stat().st_ctime_ns
    )


def _check_pytest(situation: Situation) -> None:
    version = situation.packages.version("pytest").partition(".")[0]
    if version.isdecimal() and int(version) < OLDEST_PYTEST:
        raise CannotRunHere(f"the project has pytest {version}; lazyci verify needs {OLDEST_PYTEST} or later")


def _own_words(plan: Plan, scratch: Path) -> list[str]:
    """They override the project's addopts, which come before them, and yield to the user's, which follow."""
    request, given = plan.request, [*plan.situation.standing_words, *plan.situation.words]
    words = ["--maxfail=1"] if request.stops_early else ["--maxfail=0", "--continue-on-collection-errors"]
    if not any(word.startswith(("--junitxml", "--junit-xml")) for word in given):
        words.append(f"--junitxml={scratch}/junit.xml")
    return [*words, "--color=yes"] if request.color else words


def _leaves_pytest_cov_on(situation: Situation, only_collect: bool) -> bool:
    return not only_collect and (COVERAGE in situation.request.want or measures_coverage(situation.words))


def _order(plan: Plan, scratch: Path, shard: dict[str, Any] | None, only_collect: bool) -> dict[str, Any]:
    situation, selection = plan.situation, plan.selection
    spared_files = set(selection.spared_files) if plan.spares else set()
    if plan.spares and shard:  # a file whose due tests all belong to other shards is not needed here
        here = {*selection.files, *chosen_tests(plan, shard).values()}
        spared_files |= set(chosen_tests(plan, None).values()) - here - plan.whole_files
    records = situation.settings.record and not only_collect
    return {
        "root": str(situation.root),
        "top": str(situation.tree.top),
        "scratch": str(scratch),
        "site_folders": situation.interpreter.site_folders,
        "standard_folders": [situation.interpreter.standard_folder],
        "record": records,
        "recorder": recorder_version(),
        "bytecode": str(plan.records.path.with_name("bytecode")),
        "unprobed": _unprobed(situation) if records else [],
        "skip_files": sorted(spared_files),
        "skip_tests": [
            test
            for test in (selection.spared_tests if plan.spares else ())
            if plan.snapshot.tests[test].file not in spared_files
        ],
        "ranks": ranks(plan) if plan.is_ranked else {},
        "same_parameters": {
            test: plan.snapshot.tests[test].parameters
            for test in (selection.same_parameters if plan.spares else ())
        },
        "whole_files": sorted(plan.whole_files),
        "shard": shard,
        "whole": plan.is_whole,
        "cov_reports_asked": measures_coverage(situation.words),
        "coverage": _coverage_order(plan, scratch)
        if COVERAGE in plan.request.want and not only_collect
        else None,
    }


def _unprobed(situation: Situation) -> list[str]:
    """The files that the settings name; and tests that look at bytecode, with what they import."""
    tree = situation.tree
    found = set(filter(situation.settings.no_probes.matches, tree.modules))
    for path in filter(situation.test_modules.may_hold_tests, tree.modules):
        text = tree.read(path) or b""
        if (b"co_" in text or b" dis" in text) and _BYTECODE_READER.search(text):
            from lazyci.verify.static import imported_names

            names = imported_names(text.decode("utf-8", "replace"))
            found.update([path], (module for name, module in module_names(tree.modules) if name in names))
    return sorted(found)


def _coverage_order(plan: Plan, scratch: Path) -> dict[str, Any]:
    from lazyci.verify.changed_lines import changed_lines

    situation = plan.situation
    if "coverage" not in situation.interpreter.modules:
        _lend_coverage(situation, scratch)
    return {
        "by_pytest_cov": measures_coverage([*situation.standing_words, *situation.words]),
        "sources": [str(folder) for folder in (situation.root, situation.root / "src") if folder.is_dir()],
        "formats": plan.request.coverage_formats,
        "folder": str(scratch / "reports"),
        "changed_lines": changed_lines(situation.root, situation.base),
    }


def _lend_coverage(situation: Situation, scratch: Path) -> None:
    """lazyci's own copy runs on other Pythons too, there with its slower tracer."""
    from importlib.metadata import metadata

    spec, oldest = find_spec("coverage"), re.findall(r"\d+", metadata("coverage")["Requires-Python"])[:2]
    if spec is None or spec.origin is None or situation.interpreter.version < tuple(map(int, oldest)):
        executable = situation.interpreter.executable
        raise CannotRunHere(
            f"coverage is not installed for {executable}, and lazyci's own does not run there",
            hint=f"{executable} -m pip install 'coverage[toml]'",
        )
    os.symlink(os.path.dirname(spec.origin), scratch / "coverage")
