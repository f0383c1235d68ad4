"""The pytest plugin: it leaves out what is not needed, and tells the trace which test is running."""

from __future__ import annotations

import gc
import os
import sys
import threading
from collections.abc import Generator, Hashable
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import pytest

from . import facts, journal, private_parts
from .collector import collector_paused
from .items import is_ordered, is_skipped_by_mark, lookups_of, parameters_digest
from .links import link
from .measure import CoverageMeasurement
from .probes import key_in
from .project_shape import note_shape
from .results import BY_MARK, Outcomes
from .shards import shard_of
from .start import Recorder
from .trace import SESSION, Mark

Wrapper = Generator[None, Any, None]
outermost = pytest.hookimpl(hookwrapper=True, tryfirst=True)


class RecorderPlugin:
    """The hooks that lazyci adds to the project's pytest."""

    def __init__(
        self, order: dict[str, Any], measurement: CoverageMeasurement | None, recorder: Recorder
    ) -> None:
        self._order, self._measurement = order, measurement
        self._recorder = recorder
        self._trace, self._places, self._watch, self._imports = recorder[:4]
        self._skipped_files, self._skipped_tests = set(order["skip_files"]), set(order["skip_tests"])
        self._whole_files = set(order["whole_files"])
        self._seen, self._results = journal.Observations(), Outcomes()
        self._names: dict[Path, str] = {}
        self._items: list[pytest.Item] = []
        self._filtered: set[str] = set()  # the tests that pytest's own options deselect
        self._fixtures: dict[str, set[str]] = {}  # of each name, where wider-scoped fixtures are defined
        self._teardowns: dict[object, Mark] = {}
        self._rootdir = order["root"]
        self._seen.unsupported.update(recorder.unsupported, private_parts.changed_in_pytest())
        self._records = order["record"] and not self._seen.unsupported
        if self._records:
            self._imports.rewrite_with_probes(_holds_tests)
        elif self._seen.unsupported:  # then nothing says that the records describe this pytest's tests
            self._skipped_files, self._skipped_tests, order["skip_files"] = set(), set(), []

    def _name(self, path: Path) -> str:
        if path not in self._names:
            text, root = str(path), f"{self._places.root}/"
            self._names[path] = text[len(root) :] if text.startswith(root) else os.path.relpath(text, root)
        return self._names[path]

    @outermost
    def pytest_load_initial_conftests(self) -> Wrapper:
        # By now xdist has copied the path for its workers, which load this plugin from the same folder.
        sys.path[:] = [entry for entry in sys.path if entry != self._order["scratch"]]
        failed = (yield).excinfo
        if failed and type(failed[1]).__name__ == "ConftestImportFailure":
            journal.write_broken_conftest(self._order, failed[1])

    def pytest_sessionstart(self, session: pytest.Session) -> None:
        self._rootdir = str(session.config.rootpath)
        measuring = getattr(session.config.pluginmanager.getplugin("_cov"), "options", None)
        if measuring and not self._order["whole"]:  # pytest-cov would take a part for the total
            measuring.cov_fail_under = 0
            if not self._order["cov_reports_asked"]:
                measuring.cov_report.clear()

    # Collection

    @pytest.hookimpl(tryfirst=True)
    def pytest_ignore_collect(self, collection_path: Path) -> bool | None:
        if collection_path.name != "__init__.py" and self._name(collection_path) in self._skipped_files:
            return True
        return None

    def pytest_collect_file(self, file_path: Path) -> None:
        self._seen.offered.add(self._name(file_path))

    @outermost
    def pytest_make_collect_report(self, collector: pytest.Collector) -> Wrapper:
        if not _is_in_file(collector):
            self._seen.folder_failed |= _failed((yield))
            return
        file, outer = self._name(collector.path), self._trace.scope
        self._seen.opened.add(file)
        self._trace.switch(journal.collection(file))
        outcome = yield
        if not _failed(outcome):
            self._imports.end_by_hand(file)
        self._trace.switch(outer)
        if _failed(outcome):
            self._seen.broken.add(file)
        if isinstance(collector, pytest.File) and type(collector) is not pytest.Module:
            self._trace.span(journal.whole_file(file)).add(self._text_of(collector.path))

    def _text_of(self, path: Path) -> Hashable:
        return self._watch.content_fact(str(path), self._name(path))

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        if report.failed:
            self._results.add_failure(report, self._rootdir)

    def pytest_itemcollected(self, item: pytest.Item) -> None:
        self._items.append(item)

    def pytest_deselected(self, items: list[pytest.Item]) -> None:
        frame: Any = sys._getframe(1)
        while frame.f_globals.get("__name__", "").startswith("pluggy"):
            frame = frame.f_back
        if frame.f_globals.get("__name__", "").startswith("_pytest."):
            self._filtered.update(item.nodeid for item in items)

    @outermost
    def pytest_collection_modifyitems(self, config: pytest.Config, items: list[pytest.Item]) -> Wrapper:
        seen, ranks = self._seen, self._order["ranks"]
        # Before the other hooks, so that any order which they impose has the last word.
        if ranks and not self._project_modifies_items(config):
            items.sort(key=lambda item: ranks.get(self._name(item.path), 0))
        if (yield).excinfo:
            return
        seen.files = {item.nodeid: self._name(item.path) for item in (*self._items, *items)}
        seen.deselected = seen.files.keys() - {item.nodeid for item in items}
        seen.plugin_deselects = not seen.deselected <= self._filtered
        parametrized = (item for item in self._items or items if hasattr(item, "callspec"))
        seen.parameters = {item.nodeid: parameters_digest(item) for item in parametrized}
        unwanted = [item for item in items if not self._wanted(item.nodeid, seen.files[item.nodeid])]
        if unwanted:
            config.hook.pytest_deselected(items=unwanted)
            left_out = set(map(id, unwanted))
            items[:] = [item for item in items if id(item) not in left_out]
        seen.expected = [item.nodeid for item in items]
        seen.layout = journal.layout(config, self._places)
        seen.collected = not seen.folder_failed

    def _wanted(self, test: str, file: str) -> bool:
        shard = self._order["shard"]
        if file in self._whole_files:
            return True
        if shard and shard_of(test, file, shard["assigned"], shard["count"]) != shard["index"]:
            return False
        if test in self._order["same_parameters"]:
            return self._seen.parameters.get(test) != self._order["same_parameters"][test]  # type: ignore[no-any-return,unused-ignore]
        return test not in self._skipped_tests and file not in self._skipped_files

    def _project_modifies_items(self, config: pytest.Config) -> bool:
        hooks = config.pluginmanager.hook.pytest_collection_modifyitems.get_hookimpls()
        files = (getattr(getattr(hook.function, "__code__", None), "co_filename", "<") for hook in hooks)
        return any(not file.startswith("<") and self._places.module_name(file) for file in files)

    # Running

    @outermost
    def pytest_runtest_protocol(self, item: pytest.Item) -> Wrapper:
        scope = journal.test(item.nodeid)
        self._recorder.first_uses.begin_test(scope)
        self._trace.switch(scope, is_test=True)
        if not isinstance(item, pytest.Function):  # a doctest or a linter reads even the comments
            self._trace.note(self._text_of(item.path))
        self._trace.note_all(lookups_of(item, self._places))
        self._note_background()
        yield
        self._trace.switch(SESSION)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_call(self) -> None:
        self._recorder.variables.in_test_call = True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> None:
        self._recorder.variables.in_test_call = False
        self._note_background()
        names = _fixture_names(item, getattr(item, "_request", None))
        self._trace.note_all(self._wider_fixtures(item, names))
        # What a test asks for is no part of any result that it leaves to others.
        self._trace.span(journal.test(item.nodeid)).update((facts.FIXTURE, name, None) for name in names)

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self, item: pytest.Item, call: pytest.CallInfo[None]) -> Wrapper:
        outcome = yield
        if call.excinfo and is_ordered(item):
            self._seen.ordered.add(item.nodeid)
        if call.excinfo and not outcome.excinfo and outcome.get_result().skipped:
            setattr(outcome.get_result(), BY_MARK, is_skipped_by_mark(item, call.excinfo))

    def _note_background(self) -> None:
        """Threads and worker processes that began earlier go on working for this test."""
        if threading.active_count() > 1:
            for top in sys._current_frames().values():
                frame: Any = top
                while frame is not None:
                    if key := key_in(frame.f_code):
                        self._trace.note(key)
                    frame = frame.f_back
        if getattr(sys.modules.get("multiprocessing.process"), "_children", None):
            self._trace.note_all(facts.ANYTHING)

    def _wider_fixtures(self, node: Any, names: set[str]) -> list[Hashable]:
        visible = [(name, home) for name in names & self._fixtures.keys() for home in self._fixtures[name]]
        return [journal.fixture(name, home) for name, home in visible if node.nodeid.startswith(home)]

    @outermost
    def pytest_fixture_setup(self, fixturedef: Any, request: Any) -> Wrapper:
        if fixturedef.scope == "function":
            yield
            return
        trace, mark, outer = self._trace, self._trace.mark(), self._trace.class_in_setup
        trace.class_in_setup = request.cls if fixturedef.scope == "class" else None
        yield
        trace.class_in_setup = outer
        self._fixtures.setdefault(fixturedef.argname, set()).add(_home(fixturedef))
        span = trace.span(journal.fixture(fixturedef.argname, _home(fixturedef)))
        asked = self._wider_fixtures(request._pyfuncitem, _fixture_names(request._pyfuncitem, request))
        span.update(trace.since(mark), asked)
        # Finalizers run last to first, so this one marks where the teardown begins.
        fixturedef.addfinalizer(lambda: self._teardowns.__setitem__(fixturedef, trace.mark()))

    def pytest_fixture_post_finalizer(self, fixturedef: Any) -> None:
        mark = self._teardowns.pop(fixturedef, None)
        if mark:
            span = self._trace.span(journal.fixture(fixturedef.argname, _home(fixturedef)))
            span.update(self._trace.since(mark))

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._results.add(report, self._rootdir)

    # The end

    @outermost
    def pytest_sessionfinish(self, session: pytest.Session) -> Wrapper:
        self._seen.started = True
        self._declare_selection(session.config)
        yield
        if hasattr(session.config, "workerinput"):
            if self._measurement:
                self._measurement.stop()
            with collector_paused():
                journal.write_part(self._order, self._finished())

    def _declare_selection(self, config: pytest.Config) -> None:
        """Make the options read as if a user had chosen these tests by paths and `-k`.

        Snapshot plugins look there before they call a snapshot unused, and delete it.
        """
        order, option = self._order, config.option
        if self._skipped_files and not option.file_or_dir:
            files = {test.partition("::")[0] for test in self._results.seconds} or {"no file"}
            option.file_or_dir = [str(config.rootpath / file) for file in sorted(files)]
        if self._skipped_tests or order["same_parameters"] or order["shard"]:
            option.keyword = "selected_by_lazyci"

    @pytest.hookimpl(trylast=True)
    def pytest_unconfigure(self, config: pytest.Config) -> None:
        if self._seen.started and not hasattr(config, "workerinput"):
            if self._measurement:
                self._measurement.stop()
            with collector_paused():
                self._write_journal(config)

    def _write_journal(self, config: pytest.Config) -> None:
        seen = self._finished()
        junit = getattr(config.option, "xmlpath", None)
        extra = {"junit": junit and os.path.join(self._places.root, junit)}
        if self._measurement:
            extra["coverage"] = self._measurement.report(config)
        journal.write(self._order, seen, self._results, extra)
        self._trace.release()  # pytest is about to collect garbage, several times
        if self._results.failures:  # that search for failing finalizers can no longer change the verdict
            gc.freeze()

    def _finished(self) -> journal.Observations:
        self._recorder.hooks.stopped = True
        self._recorder.first_uses.stop()
        if self._records:
            self._seen.unsupported.update(private_parts.displaced(self._trace))
        self._trace.switch(SESSION)
        if self._records and not self._seen.unsupported:
            seen = self._seen
            note_shape(seen, self._trace, self._imports, self._places)
            seen.texts = {path: facts.digest(each.text) for path, each in self._imports.sources.items()}
            journal.link_files(self._trace.spans, seen, self._order["skip_files"])
            seen.spans = link(self._trace, self._imports, self._places, self._recorder.first_uses)
            seen.first_contents = self._watch.first_contents
            seen.note_modules(self._places)
        return self._seen


def _fixture_names(node: Any, request: Any) -> set[str]:
    return {*getattr(node, "fixturenames", ()), *getattr(request, "_fixture_defs", ())}


def _holds_tests(config: pytest.Config, file: str) -> bool:
    name = file.rpartition("/")[2]
    return any(fnmatch(name, pattern.rpartition("/")[2]) for pattern in config.getini("python_files"))


def _is_in_file(node: Any) -> bool:
    while node is not None:
        if isinstance(node, pytest.File) and not isinstance(node, pytest.Package):  # in pytest 7 it is a file
            return True
        node = node.parent
    return False


def _failed(outcome: Any) -> bool:
    return bool(outcome.excinfo or outcome.get_result().failed)


def _home(fixturedef: Any) -> str:
    """The start that the ids of all tests have that can see the fixture."""
    home: str = fixturedef.baseid
    return "" if home == "." else home
