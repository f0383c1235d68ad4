"""Make a seeded edit, run the plain whole suite and `lazyci verify`, and compare.

The records are never reset: each edit meets those that the partial runs before it have left. An edit that
breaks nothing may stay, so that several lie on top of each other.
"""

import os
import random
import time
from itertools import count
from typing import NamedTuple

from lazyci.verify.comparison import NOT_FOLLOWED
from tests.verify.checks.edits import Editor

_MOST_KEPT = 6
_stamps = count(int(time.time()) - 10**6)


class Round(NamedTuple):
    kind: str
    place: str
    breaks: bool
    missed: list  # the tests that fail in plain pytest alone; or the wrong verdict
    selected: float | None  # the share of the tests; None if none could be collected
    reasons: dict


def rounds(subject, seed, kinds=()):
    """Without `kinds` it never ends."""
    chance = random.Random(seed)
    editor, (outcomes, _) = Editor(subject, chance), subject.plain()
    flaky = {test for test, outcome in outcomes.items() if outcome == "failed"}  # before any edit
    subject.verify("--all")
    kept = []
    for kind in kinds or iter(lambda: None, True):
        edit = editor.next(kind)
        undo = _apply(subject, edit)
        plain = subject.plain()
        outcomes, is_green = plain or ({}, True)
        failing = {test for test, outcome in outcomes.items() if outcome == "failed"} - flaky
        breaks = bool(failing) or not (is_green or flaky)
        stays = (
            plain
            and not breaks
            and len(kept) < _MOST_KEPT
            and "file" not in edit.kind
            and chance.random() < 0.4
        )
        if breaks or stays or (plain and kinds):
            yield _compare(subject, edit, outcomes, failing, breaks, bool(flaky))
        if stays:
            kept.append(undo)
            continue
        undo()
        while len(kept) == _MOST_KEPT or (kept and chance.random() < 0.1):
            kept.pop()()
        if breaks:  # otherwise the next edit would find these tests due anyway
            subject.verify()


def _compare(subject, edit, outcomes, failing, breaks, was_red):
    found = subject.verify()
    failed = {failure["id"] for failure in found["failures"]}
    # Once a file cannot be imported, the verdict is red whichever of the others are collected.
    is_collected = all("::" in test for test in failing | failed) and outcomes
    missed = sorted(failing - failed) if is_collected else []
    if not was_red and (found["verdict"] == "fail") != breaks:
        missed.append(f"the verdict is {found['verdict']}")
    missed += {why for why in (found["reasons"] or {}).values() if why.startswith(NOT_FOLLOWED)}
    selected = len(found["tests"]) / len(outcomes) if is_collected else None
    return Round(edit.kind, edit.place, breaks, missed, selected, found["reasons"] or {})


def _apply(subject, edit):
    before = {
        path: subject.project.read(path) if subject.project.exists(path) else None for path in edit.files
    }
    env = subject.env
    subject.env = {**env, **edit.variables}
    _write(subject, edit.files)

    def undo():
        subject.env = env
        _write(subject, before)

    return undo


def _write(subject, files):
    for name, text in files.items():
        path = subject.root / name
        if text is None:
            path.unlink()
        else:
            path.write_text(text)
            stamp = next(_stamps)  # Python's own cache would miss an edit of the same size and second
            os.utime(path, (stamp, stamp))
