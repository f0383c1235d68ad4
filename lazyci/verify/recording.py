"""Turn a run's journal into records."""

from __future__ import annotations

import json
import os
import re
from array import array
from binascii import a2b_base64
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from lazyci.project.globs import Globs
from lazyci.verify.comparison import SCRATCH, UNREAD
from lazyci.verify.planning import PytestPlan
from lazyci.verify.project import DECLARED, ProjectUnderTest
from lazyci.verify.pytest_config import SuiteLayout
from lazyci.verify.recorder import facts
from lazyci.verify.recorder.results import DESELECTED
from lazyci.verify.records import FileRecord, RecordWriter, TestRecord
from lazyci.verify.selection import BASELINE, PLUGIN_DESELECTS

# Compiled code has no use for these.
_PROSE = re.compile(
    r"\.(md|rst|pyi?|lock|s?css|[jt]sx?|vue|svelte)$|(^|/)(\.[^./]|docs?/|(LICEN[SC]E|README|CHANGE)[^/]*$)|"
    r"(^|/)(pyproject\.toml|tox\.ini|setup\.cfg|package(-lock)?\.json|requirements[^/]*(/.*)?|Dockerfile|Makefile)$"
)
_READ_BY_SSL = (".pem", ".crt", ".key", ".cer")
_STATELESS = (facts.MODULE, *facts.LOOKUPS)

Measured = tuple[int | None, bytes | None]  # a recording, and the members in it


def store(
    plan: PytestPlan, journal: dict[str, Any], started_ns: int, notes: dict[str, Any], *, trusted: bool
) -> None:
    """A run that is red although no test failed is not `trusted`: whatever it ran stays due."""
    table = _Table(plan, journal, started_ns) if journal["table"] and trusted else None
    with plan.records.writing(plan.project.environment) as writer:
        if table:
            table.write(writer)
        collected = _store_files(plan, journal, writer, table)
        _store_tests(plan, journal, writer, table, collected)
        _store_notes(plan, journal, writer)
        for name, value in notes.items():
            writer.note(name, value)


def _measured(table: _Table | None, file: str, members: str | None) -> Measured:
    return (table.number, table.packed(file, members)) if table and members is not None else (None, None)


def _store_files(
    plan: PytestPlan, journal: dict[str, Any], writer: RecordWriter, table: _Table | None
) -> set[str]:
    """Returns the files of which it is now known exactly which tests they hold."""
    project, offered, opened = plan.project, journal["files"], set(journal["opened"])
    records = {file: FileRecord(True, None, None) for file, (broken, _) in offered.items() if broken}
    if journal["collected"] and project.arguments.sees_whole_files:
        layout = journal["layout"]
        seen = SuiteLayout(layout["patterns"], layout["roots"])
        known = {*plan.selection.candidates, *filter(project.layout.may_hold_tests, project.tree.files)}
        known.update(filter(seen.may_hold_tests, project.tree.files), plan.recorded.files)
        known.update(file for file, *_ in journal["tests"].values() if file)
        for file in known - records.keys() - set(journal["spared"]):
            # Only a run that was not narrowed shows that pytest has no use for a file.
            if file in opened or project.arguments.sees_all_files:
                members = offered[file][1] if file in offered else journal["ignoring"]
                records[file] = FileRecord(False, *_measured(table, file, members))
    gone = [file for file in plan.recorded.files if not os.path.exists(project.tree.place(file))]
    writer.put_files(records)
    writer.remove(gone, [])
    return {*gone, *(file for file, record in records.items() if not record.broken)}


def _store_tests(
    plan: PytestPlan, journal: dict[str, Any], writer: RecordWriter, table: _Table | None, collected: set[str]
) -> None:
    before, ran, waiting = plan.recorded.tests, {}, {}
    for test, (file, outcome, seconds, members) in journal["tests"].items():
        known, parameters, skip = (
            before.get(test),
            journal["parameters"].get(test),
            journal["skips"].get(test),
        )
        file = file or (known.file if known else test.partition("::")[0])
        if outcome == DESELECTED and not plan.project.arguments.sees_whole_files:
            outcome = None
        # A test that did not run keeps its old record, which says whether it is still due.
        if outcome is None or (outcome == DESELECTED and known and known.outcome not in (None, DESELECTED)):
            if known and test in plan.selection.same_parameters and parameters != known.parameters:
                ran[test] = known._replace(recording=None, members=None)
            else:
                waiting[test] = TestRecord(file, None, None, None, None)
        else:
            is_settled = not (skip and journal["failures"])  # a failure may be what made it skip
            ran[test] = TestRecord(
                file,
                outcome,
                seconds,
                *_measured(table if is_settled else None, file, members),
                parameters,
                skip,
            )
    writer.put_tests(ran)
    writer.put_tests(waiting, replace=False)
    writer.remove(
        [], (test for test, old in before.items() if old.file in collected and test not in journal["tests"])
    )


def _store_notes(plan: PytestPlan, journal: dict[str, Any], writer: RecordWriter) -> None:
    selection, sees_all = plan.selection, plan.project.arguments.sees_all_files
    if plan.spares and selection.baseline:
        writer.note(BASELINE, selection.baseline, replace=False)
    elif not plan.request.tests:
        writer.note(BASELINE, None)
    writer.note("contents", plan.project.tree.worth_remembering())
    if journal["layout"] and sees_all:
        writer.note("layout", journal["layout"])
    if journal["plugin_deselects"] or (plan.is_whole and journal["collected"]):
        writer.note(PLUGIN_DESELECTS, journal["plugin_deselects"])
    finished = all(journal["tests"][test][1] for test in journal["expected"])
    if plan.is_whole and journal["collected"] and finished:
        durations: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for test, (file, _, seconds, _) in journal["tests"].items():
            if file and seconds:
                durations[file][test.partition("[")[0]] += seconds
        writer.note("durations", durations)


def installed_copies(project: ProjectUnderTest, journal: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Each module that the tests took from site-packages although the project has its source."""
    sources = {path.removeprefix("src/"): path for path in project.tree.modules}
    for file in journal["installed"]:
        for site in project.interpreter.site_folders:
            if source := sources.get(file.removeprefix(f"{site}/")):
                yield file, source


class _Table:
    """The run's facts, with the states that only lazyci knows, and the facts that only lazyci can add."""

    def __init__(self, plan: PytestPlan, journal: dict[str, Any], started_ns: int) -> None:
        self._project, self._journal, self._started_ns = plan.project, journal, started_ns
        self._data = journal["table"]
        self.number: int | None = None
        self._added: list[tuple[int, str, str, str | None]] = []
        self._was_left: dict[str, str] = plan.recorded.notes.get("left", {})
        self._left = {
            path: state
            for path, state in self._was_left.items()
            if os.path.exists(self._project.tree.place(path))
        }
        self._data["facts"] = [
            (kind, name, self._recorded_state(kind, name, state)) for kind, name, state in self._data["facts"]
        ]
        self._for_all = [self._add(kind, name) for kind, name in self._global_facts()]
        for path in self._unread_files() if journal["native"] else ():
            self._add(UNREAD, path)
        self._declared = [
            (Globs([tests]), self._add(DECLARED, tests)) for tests in self._project.settings.depends
        ]

    def _recorded_state(self, kind: str, name: str, state: str | None) -> str | None:
        tree = self._project.tree
        if kind == facts.CONTENT and tree.is_ignored(name) and self._was_written(name, state):
            # The tests wrote it themselves. Once they have passed on what they left, it is no input.
            first = self._journal["first_contents"].get(name, state)
            self._left[name] = facts.content(tree.place(name))
            return SCRATCH if first == self._was_left.get(name) != facts.ABSENT else first
        return state or (None if kind in _STATELESS else self._state(kind, name))

    def _was_written(self, name: str, state: str | None) -> bool:
        tree = self._project.tree
        if os.path.exists(tree.place(name)):
            return not tree.untouched_since([name], self._started_ns)
        return state != facts.ABSENT

    def _global_facts(self) -> Iterator[tuple[str, str]]:
        project, settings = self._project, self._journal["layout"] and self._journal["layout"]["settings"]
        if (
            settings
            and project.root / settings != project.config.file
            and not settings.endswith("pyproject.toml")
        ):
            yield facts.CONTENT, settings  # named by `-c`, and so not among those that lazyci reads
        for copy, source in installed_copies(project, self._journal):
            yield from ((facts.CONTENT, copy), (facts.CONTENT, source))
        own = os.path.relpath(os.path.dirname(facts.__file__), project.root) + "/"
        # When lazyci tests itself, the recorder does not follow its own files.
        yield from ((facts.CONTENT, path) for path in project.tree.modules if path.startswith(own))
        keys = (path for path in project.tree.files if path.endswith(_READ_BY_SSL))
        yield from ((facts.CONTENT, path) for path in keys if not project.settings.ignore.matches(path))

    def _unread_files(self) -> Iterator[str]:
        read = {name for kind, name, _ in self._data["facts"] if kind == facts.CONTENT}
        for path in self._project.tree.files:
            if not (path in read or _PROSE.search(path) or self._project.settings.ignore.matches(path)):
                yield path

    def _add(self, kind: str, name: str) -> int:
        number: int = self._data["size"] + len(self._added)
        self._added.append((number, kind, name, self._state(kind, name)))
        return number

    def _state(self, kind: str, name: str) -> str | None:
        """The state during the run. That of a file which was touched meanwhile is unknown."""
        project = self._project
        if kind in (facts.TREE, DECLARED):
            files = project.files_behind(kind, name)
        else:
            files = [name.partition("\0")[0]] if kind in (facts.CONTENT, facts.TABLES, UNREAD) else []
        state = project.state(facts.CONTENT if kind == UNREAD else kind, name)
        present = [file for file in files if kind != facts.TABLES or os.path.exists(project.tree.place(file))]
        return state if project.tree.untouched_since(present, self._started_ns) else None

    def packed(self, file: str, members: str) -> bytes:
        declared = [number for tests, number in self._declared if tests.matches(file)]
        return a2b_base64(members) + (array("I", declared).tobytes() if declared else b"")

    def _ignored_files(self) -> dict[str, str]:
        if not any(kind == facts.TREE for kind, _, _ in self._data["facts"]):
            return {}
        tree, found = self._project.tree, self._project.read_ignored_files()
        self._left.update(
            {
                path: state
                for path, state in found.items()
                if not tree.untouched_since([path], self._started_ns)
            }
        )
        return found

    def write(self, writer: RecordWriter) -> None:
        project, known = self._project, writer.known_texts()
        tree, packages = project.tree, project.packages
        texts = {digest: path for path, digest, _ in self._data["sources"] if digest}
        for digest in texts.keys() - known:
            text = tree.read(texts[digest])
            if text is not None and facts.digest(text) == digest:
                writer.add_text(digest, text)
        # These seldom change from run to run, so recordings share them.
        shared = {
            "modules": tree.modules,
            "files": tree.inventory(),
            "ignored": self._ignored_files(),
            "packages": [packages.versions, packages.top_levels],
            "variables": project.variables.each,
        }
        digests = {}
        for name, value in shared.items():
            text = json.dumps(value).encode()
            digests[name] = facts.digest(text)
            if digests[name] not in known:
                writer.add_text(digests[name], text)
        more = {name: self._journal[name] for name in ("native", "failed_imports")}
        data = {
            **self._data,
            **digests,
            **more,
            "setting": project.setting,
            "added": self._added,
            "for_all": self._for_all,
        }
        self.number = writer.add_recording(data, [*texts, *digests.values()])
        writer.note("left", self._left)
