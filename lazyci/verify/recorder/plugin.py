"""The pytest plugin: it leaves out what is not needed, and tells the trace which test is running."""

from __future__ import annotations

import gc
import os
import sys
import threading
from collections.abc import Generator, Hashable
from pathlib import Path
from typing import Any

import pytest

from . import facts, journal
from .collector import collector_paused
from .imports import Imports
from .links import link
from .measure import Measurement
from .places import Places
from .probes import key_in
from .results import Results
from .shards import shard_of
from .trace import SESSION, Mark, Trace
from .watch import ANYTHING, Watch

Recorder = tuple[Trace, Places, Watch, Imports]
Wrapper = Generator[None, Any, None]
outermost = pytest.hookimpl(hookwrapper=True, tryfirst=True)


class Plugin:
    def __init__(self, order: dict[str, Any], measurement: Measurement | None, recorder: Recorder) -> None:
        self._order, self._measurement = order, measurement
        self._trace, self._places, self._watch, self._imports = recorder
        self._skipped_files, self._skipped_tests = set(order["skip_files"]), set(order["skip_tests"])
        self._seen, self._results = journal.Seen(), Results()
        self._names: dict[Path, str] = {}
        self._items: list[pytest.Item] = []
        self._fixtures: dict[str, set[str]] = {}  # of each name, where wider-scoped fixtures are defined
        self._teardowns: dict[object, Mark] = {}
        self._rootdir = order["root"]
        if order["record"]:
            self._imports.rewrite_with_probes()

    def _name(self, path: Path) -> str:
        if path not in self._names:
            self._names[path] = os.path.relpath(path, self._places.root)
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
        files = [node for node in collector.listchain() if isinstance(node, pytest.File)]
        if all(isinstance(node, pytest.Package) for node in files):  # in pytest 7 a package is a file
            self._seen.folder_failed |= _failed((yield))
            return
        file, outer = self._name(collector.path), self._trace.scope
        self._seen.opened.add(file)
        self._trace.switch(journal.collection(file))
        outcome = yield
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

    @outermost
    def pytest_collection_modifyitems(self, config: pytest.Config, items: list[pytest.Item]) -> Wrapper:
        if (yield).excinfo:
            return
        seen, ranks = self._seen, self._order["ranks"]
        seen.files = {item.nodeid: self._name(item.path) for item in (*self._items, *items)}
        seen.deselected = seen.files.keys() - {item.nodeid for item in items}
        unwanted = [item for item in items if not self._wanted(item.nodeid, seen.files[item.nodeid])]
        if unwanted:
            config.hook.pytest_deselected(items=unwanted)
            left_out = set(map(id, unwanted))
            items[:] = [item for item in items if id(item) not in left_out]
        if ranks:  # a stable sort, so pytest's order holds within each file
            items.sort(key=lambda item: ranks.get(seen.files[item.nodeid], 0))
        seen.expected = [item.nodeid for item in items]
        seen.layout = journal.layout(config, self._places)
        seen.collected = not seen.folder_failed

    def _wanted(self, test: str, file: str) -> bool:
        shard = self._order["shard"]
        if shard and shard_of(test, file, shard["assigned"], shard["count"]) != shard["index"]:
            return False
        return test not in self._skipped_tests and file not in self._skipped_files

    # Running

    @outermost
    def pytest_runtest_protocol(self, item: pytest.Item) -> Wrapper:
        self._trace.switch(journal.test(item.nodeid), is_test=True)
        if not isinstance(item, pytest.Function):  # a doctest or a linter reads even the comments
            self._trace.note(self._text_of(item.path))
        self._note_background()
        yield
        self._trace.switch(SESSION)

    @outermost
    def pytest_runtest_teardown(self, item: pytest.Item) -> Wrapper:
        self._note_background()
        self._trace.pending.update(self._fixtures_of(item, getattr(item, "_request", None)))
        yield

    def _note_background(self) -> None:
        """Threads and worker processes that began earlier go on working for this test."""
        if threading.active_count() > 1:
            for top in sys._current_frames().values():
                frame: Any = top
                while frame is not None:
                    self._trace.note(key_in(frame.f_code))
                    frame = frame.f_back
        if getattr(sys.modules.get("multiprocessing.process"), "_children", None):
            self._trace.pending.update(ANYTHING)

    def _fixtures_of(self, node: Any, request: Any) -> list[Hashable]:
        names = {*getattr(node, "fixturenames", ()), *getattr(request, "_fixture_defs", ())}
        visible = [(name, home) for name in names & self._fixtures.keys() for home in self._fixtures[name]]
        return [journal.fixture(name, home) for name, home in visible if node.nodeid.startswith(home)]

    @outermost
    def pytest_fixture_setup(self, fixturedef: Any, request: Any) -> Wrapper:
        if fixturedef.scope == "function":
            yield
            return
        trace, mark = self._trace, self._trace.mark()
        yield
        self._fixtures.setdefault(fixturedef.argname, set()).add(_home(fixturedef))
        span = trace.span(journal.fixture(fixturedef.argname, _home(fixturedef)))
        span.update(*trace.since(mark), self._fixtures_of(request._pyfuncitem, request))
        # Finalizers run last to first, so this one marks where the teardown begins.
        fixturedef.addfinalizer(lambda: self._teardowns.__setitem__(fixturedef, trace.mark()))

    def pytest_fixture_post_finalizer(self, fixturedef: Any) -> None:
        mark = self._teardowns.pop(fixturedef, None)
        if mark:
            span = self._trace.span(journal.fixture(fixturedef.argname, _home(fixturedef)))
            span.update(*self._trace.since(mark))

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._results.add(report, self._rootdir)

    # The end

    @pytest.hookimpl(trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        self._seen.started = True
        if hasattr(session.config, "workerinput"):
            if self._measurement:
                self._measurement.stop()
            journal.write_part(self._order, self._finished())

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

    def _finished(self) -> journal.Seen:
        self._watch.stop()
        if self._order["record"] and not self._imports.sees_imports():
            self._trace.note((facts.UNKNOWN, "", None))
        self._trace.switch(SESSION)
        if self._order["record"]:
            self._seen.spans = link(self._trace, self._imports, self._places)
            self._seen.texts = {path: facts.digest(each.text) for path, each in self._imports.sources.items()}
            self._seen.note_modules(self._places)
        return self._seen


def _failed(outcome: Any) -> bool:
    return bool(outcome.excinfo or outcome.get_result().failed)


def _home(fixturedef: Any) -> str:
    """The start that the ids of all tests have that can see the fixture."""
    home: str = fixturedef.baseid
    return "" if home == "." else home
