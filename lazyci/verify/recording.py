"""Turn a run's journal into records."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from lazyci.project.globs import Globs
from lazyci.verify.planning import Plan
from lazyci.verify.pytest_config import Layout
from lazyci.verify.recorder import facts
from lazyci.verify.recorder.results import DESELECTED
from lazyci.verify.records import FileRecord, TestRecord, Writer, pack_bits
from lazyci.verify.selection import BASELINE
from lazyci.verify.situation import DECLARED, Situation
from lazyci.verify.staleness import UNREAD, module_list

# Compiled code has no use for these.
_PROSE = re.compile(r"\.(md|rst|pyi?)$|(^|/)(\.[^./]|docs?/|(LICEN[SC]E|README|CHANGE)[^/]*$)")
_READ_BY_SSL = (".pem", ".crt", ".key", ".cer")


def store(plan: Plan, journal: dict[str, Any], started_ns: int, *, trusted: bool) -> None:
    """A run that is red although no test failed is not `trusted`: whatever it ran stays due."""
    situation = plan.situation
    with plan.records.writing() as writer:
        table = _Table(situation, journal, started_ns)
        recording = table.write(writer) if journal["table"] else None

        def measured(file: str, bits: str | None) -> tuple[int | None, bytes | None]:
            return (None, None) if bits is None or not trusted else (recording, table.packed(file, bits))

        collected = _store_files(plan, journal, writer, measured)
        _store_tests(plan, journal, writer, measured, collected)
        _store_notes(plan, journal, writer)


Measured = Callable[[str, str | None], tuple[int | None, bytes | None]]


def _store_files(plan: Plan, journal: dict[str, Any], writer: Writer, measured: Measured) -> set[str]:
    """Returns the files of which it is now known exactly which tests they hold."""
    situation, offered, opened = plan.situation, journal["files"], set(journal["opened"])
    records = {file: FileRecord(True, None, None) for file, (broken, _) in offered.items() if broken}
    if journal["collected"] and situation.arguments.sees_whole_files:
        layout = journal["layout"]
        seen = Layout(layout["patterns"], layout["roots"])
        known = {*plan.selection.candidates, *filter(situation.layout.may_hold_tests, situation.tree.files)}
        known.update(filter(seen.may_hold_tests, situation.tree.files), plan.snapshot.files)
        known.update(file for file, *_ in journal["tests"].values() if file)
        for file in known - records.keys() - set(journal["spared"]):
            # Only a run that was not narrowed shows that pytest has no use for a file.
            if file in opened or situation.arguments.sees_all_files:
                bits = offered[file][1] if file in offered else journal["ignoring"]
                records[file] = FileRecord(False, *measured(file, bits))
    gone = [file for file in plan.snapshot.files if not os.path.exists(situation.tree.place(file))]
    writer.put_files(records)
    writer.remove(gone, [])
    return {*gone, *(file for file, record in records.items() if not record.broken)}


def _store_tests(
    plan: Plan, journal: dict[str, Any], writer: Writer, measured: Measured, collected: set[str]
) -> None:
    before, ran, waiting = plan.snapshot.tests, {}, {}
    for test, (file, outcome, seconds, bits) in journal["tests"].items():
        known = before.get(test)
        file = file or (known.file if known else test.partition("::")[0])
        if outcome == DESELECTED and not plan.situation.arguments.sees_whole_files:
            outcome = None
        # A test that did not run keeps its old record, which says whether it is still due.
        if outcome is None or (outcome == DESELECTED and known and known.outcome not in (None, DESELECTED)):
            waiting[test] = TestRecord(file, None, None, None, None)
        else:
            ran[test] = TestRecord(file, outcome, seconds, *measured(file, bits))
    writer.put_tests(ran)
    writer.put_tests(waiting, replace=False)
    writer.remove(
        [], (test for test, old in before.items() if old.file in collected and test not in journal["tests"])
    )


def _store_notes(plan: Plan, journal: dict[str, Any], writer: Writer) -> None:
    selection, sees_all = plan.selection, plan.situation.arguments.sees_all_files
    if plan.spares and selection.baseline:
        writer.note(BASELINE, selection.baseline, replace=False)
    elif not plan.request.tests:
        writer.note(BASELINE, None)
    writer.note("contents", plan.situation.tree.worth_remembering())
    if journal["layout"] and sees_all:
        writer.note("layout", journal["layout"])
    finished = all(journal["tests"][test][1] for test in journal["expected"])
    if plan.is_whole and journal["collected"] and finished:
        durations: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        for test, (file, _, seconds, _) in journal["tests"].items():
            if file and seconds:
                durations[file][test.partition("[")[0]] += seconds
        writer.note("durations", durations)


def installed_copies(situation: Situation, journal: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Each module that the tests took from site-packages although the project has its source."""
    sources = {path.removeprefix("src/"): path for path in situation.tree.modules}
    for file in journal["installed"]:
        for site in situation.interpreter.site_folders:
            if source := sources.get(file.removeprefix(f"{site}/")):
                yield file, source


class _Table:
    """The run's facts, with the states that only lazyci knows, and the facts that only lazyci can add."""

    def __init__(self, situation: Situation, journal: dict[str, Any], started_ns: int) -> None:
        self._situation, self._started_ns = situation, started_ns
        self._sources = journal["table"].get("sources", [])
        self._facts = [
            (kind, name, state or self._state(kind, name))
            for kind, name, state in journal["table"].get("facts", [])
        ]
        self._functions = sum(len(names) for _, _, names in self._sources)
        self._for_all = 0
        for kind, name in self._global_facts(journal):
            self._for_all |= self._add(kind, name)
        self._declared = [
            (Globs([tests]), self._add(DECLARED, tests)) for tests in situation.settings.depends
        ]

    def _global_facts(self, journal: dict[str, Any]) -> Iterator[tuple[str, str]]:
        situation = self._situation
        if journal["layout"] and journal["layout"]["settings"]:
            yield facts.CONTENT, journal["layout"]["settings"]
        for copy, source in installed_copies(situation, journal):
            yield from ((facts.CONTENT, copy), (facts.CONTENT, source))
        own = os.path.relpath(os.path.dirname(facts.__file__), situation.root) + "/"
        # When lazyci tests itself, the recorder does not follow its own files.
        yield from ((facts.CONTENT, path) for path in situation.tree.modules if path.startswith(own))
        read = {name for kind, name, _ in self._facts if kind == facts.CONTENT}
        for path in situation.tree.files:
            unseen = path.endswith(_READ_BY_SSL) or (
                journal["native"] and path not in read and not _PROSE.search(path)
            )
            if unseen and not situation.settings.ignore.matches(path):
                yield UNREAD, path

    def _add(self, kind: str, name: str) -> int:
        self._facts.append((kind, name, self._state(kind, name)))
        return 1 << (self._functions + len(self._facts) - 1)

    def _state(self, kind: str, name: str) -> str | None:
        """The state during the run. That of a file which was touched meanwhile is unknown."""
        situation = self._situation
        is_file = kind in (facts.CONTENT, UNREAD)
        files = (
            [name]
            if is_file
            else situation.files_behind(kind, name)
            if kind in (facts.TREE, DECLARED)
            else []
        )
        state = situation.state(facts.CONTENT if is_file else kind, name)
        return state if situation.tree.untouched_since(files, self._started_ns) else None

    def packed(self, file: str, bits: str) -> bytes:
        declared = sum(bit for tests, bit in self._declared if tests.matches(file))
        return pack_bits(int(bits, 16) | self._for_all | declared)

    def write(self, writer: Writer) -> int | None:
        tree, known = self._situation.tree, writer.known_texts()
        modules = module_list(tree.modules)
        texts = {digest: path for path, digest, _ in self._sources if digest}
        for digest in texts.keys() - known:
            text = tree.read(texts[digest])
            if text is not None and facts.digest(text) == digest:
                writer.add_text(digest, text)
        writer.add_text(facts.digest(modules), modules)
        recording = {
            "setting": self._situation.setting,
            "modules": facts.digest(modules),
            "sources": self._sources,
            "facts": self._facts,
        }
        return writer.add_recording(recording, [*texts, facts.digest(modules)])
