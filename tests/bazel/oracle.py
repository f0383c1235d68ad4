"""Bazel as the judge of `affected`: build all, edit, build again, and see what ran or broke."""

import json
import random
from typing import NamedTuple

from lazyci.bazel.read.labels import TargetPattern, normalized
from tests.bazel.generated import PACKAGES, Editor, write_workspace


class Verdict(NamedTuple):
    edits: list[str]
    pattern: str
    rebuilt: set[str]
    listed: set[str]
    summary: str

    @property
    def missed(self):
        return self.rebuilt - self.listed


def verdicts(workspace, seed, rounds, bzlmod=False, narrow=0.25):
    """One generated workspace. Each round is a list of kinds of edit, which are made together."""
    draw = random.Random(seed)
    write_workspace(workspace.root, draw, bzlmod)
    base, part = workspace.commit(), f"//{draw.choice(PACKAGES[1:])}/..."
    for edits in rounds:
        workspace.git("reset", "-q", "--hard", base)
        workspace.git("clean", "-qfd")
        _, broken = build(workspace)
        assert not broken, f"the workspace of seed {seed} does not build: {sorted(broken)}"
        editor = Editor(workspace.root, draw)
        for edit in edits:
            getattr(editor, edit)()
        pattern = part if draw.random() < narrow else "//..."
        if draw.random() < 0.5:
            workspace.commit()
        ran = workspace.lazyci("bazel", "affected", "--base", base, pattern)
        again, broken = build(workspace)
        rebuilt = set(filter(TargetPattern.parse(pattern).matches, again | broken))
        # After a failed query, the answer is the pattern itself.
        listed = rebuilt if ran.stdout == f"{pattern}\n" else set(ran.stdout.split())
        assert ran.returncode == 0 or (broken and listed is rebuilt), ran.output
        summary = next(
            (line for line in ran.stderr.split("\n") if line.startswith(("the change", "every"))), ""
        )
        yield Verdict(list(edits), pattern, rebuilt, listed, summary)


def build(workspace):
    """The requested targets for which Bazel ran an action, and those that it could not build."""
    file = workspace.root.parent / "events.json"
    file.unlink(missing_ok=True)
    flags = ("--keep_going", "--build_event_publish_all_actions", f"--build_event_json_file={file}")
    workspace.bazel("test", *flags, "--experimental_convenience_symlinks=ignore", "//...")
    events = [json.loads(line) for line in file.read_text().splitlines()]
    [end] = [event["finished"] for event in events if "finished" in event]
    asked, built, suites, ran = set(), set(), set(), set()
    for event in events:
        [(kind, identity)] = event["id"].items()
        label = normalized(identity.get("label", "//:none"))
        if kind == "pattern":
            children = (child.get("targetConfigured") for child in event.get("children", ()))
            asked.update(normalized(child["label"]) for child in children if child)
        elif kind == "targetConfigured" and "test_suite" in event.get("configured", {}).get("targetKind", ""):
            suites.add(label)
        elif kind == "targetCompleted" and event.get("completed", {}).get("success"):
            built.add(label)
        elif _is_work(kind, identity, event):
            ran.add(label)
    assert asked
    asked = {label for label in asked - suites if not label.endswith(":suite")}
    # A failure that Bazel blames on no target, such as that of the status command, is one of all.
    return ran & asked, (asked - built) or (set() if end.get("overallSuccess") else asked)


def _is_work(kind, identity, event):
    if kind == "testResult":
        return not event.get("testResult", {}).get("cachedLocally")
    # In another configuration, an action runs for the sake of whatever needs it there.
    return kind == "actionCompleted" and "-fastbuild/" in identity["primaryOutput"]
