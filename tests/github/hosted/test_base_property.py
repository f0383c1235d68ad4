"""The rule for the base, over seeded histories: a job is left out only with inputs that it has passed with.

Each job reads one file. The truth is kept beside the platform's list of runs: the contents with which the
job really ran and passed. For more histories, run this file with their number as its argument.
"""

import random
import shutil
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from lazyci.project.base import find_base
from lazyci.project.changes import Change, find_change
from lazyci.project.event import RunnerEvent
from tests.github.hosted.server import GitHub
from tests.github.hosted.step import environment
from tests.support import Project

JOBS = ("a", "b", "c")
ZERO = "0" * 40


class History:
    def __init__(self, seed, folder, server):
        self.rng, self.folder, self.server = random.Random(seed), folder, server
        self.origin = Project.create(folder / "origin").write(dict.fromkeys(JOBS, "first"))
        self.passed = {job: set() for job in JOBS}
        self.tips, self.counts = {}, Counter()
        self.origin.git("config", "uploadpack.allowAnySHA1InWant", "true")
        self.push("main", self.origin.commit())

    def step(self):
        moves = [self.push_main] * 3 + [self.pull_request, self.queue, self.push_topic] * 2
        self.rng.choice([*moves, self.force_push, self.fast_forward, self.full_run])()

    def edit(self, parent):
        """A commit that changes, breaks, moves or deletes one file. Contents come back, as after a revert."""
        self.origin.git("checkout", "-q", "--detach", parent)
        file, kind = self.origin.root / self.rng.choice((*JOBS, "docs")), self.rng.random()
        broken = [job for job in JOBS if not self.passes(self.origin, job)]
        if broken and kind < 0.6:
            self.origin.write(dict.fromkeys(broken, f"mended {self.rng.randrange(3)}"))
        elif kind < 0.07 and file.exists():
            file.rename(file.with_suffix(".moved"))
        else:
            file.write_text("broken" if kind < 0.2 else f"version {self.rng.randrange(9)}")
        return self.origin.commit(f"edit {self.rng.random()}")

    def merge(self, onto, commit):
        self.origin.git("checkout", "-q", "--detach", onto)
        self.origin.git("merge", "-q", "--no-ff", "-m", "merge", commit)
        return self.origin.git("rev-parse", "HEAD")

    def push_main(self):
        self.push("main", self.edit(self.tips["main"]))

    def push_topic(self):
        self.push("topic", self.edit(self.tips.get("topic", self.tips["main"])))

    def force_push(self):
        branch = self.rng.choice(sorted(self.tips))
        earlier = self.rng.choice(self.origin.git("rev-list", "-3", self.tips["main"]).split())
        self.push(branch, self.rng.choice([earlier, self.edit(earlier)]))

    def fast_forward(self):
        self.push("production", self.tips["main"])

    def push(self, branch, commit):
        before = self.tips.get(branch, ZERO)
        self.move(branch, commit)
        gitlab = {"CI_COMMIT_BRANCH": branch, "CI_COMMIT_BEFORE_SHA": before, "CI_PIPELINE_SOURCE": "push"}
        conclusion = "cancelled"
        if self.rng.random() < 0.8:
            conclusion = self.check(commit, "push", f"refs/heads/{branch}", {"before": before}, gitlab)
        self.server.add_run(commit, head_branch=branch, conclusion=conclusion)

    def move(self, branch, commit):
        self.tips[branch] = commit
        self.origin.git("update-ref", f"refs/heads/{branch}", commit)

    def pull_request(self):
        """Into main, or on top of another request whose branch no run has checked."""
        target, start = self.rng.choice(["main", "main", "stacked"]), self.tips["main"]
        if target == "stacked":
            self.origin.git("update-ref", "refs/heads/stacked", start := self.edit(start))
        head = self.edit(start)
        merged = self.merge(start, head)
        request = {"base": {"sha": start, "ref": target}, "head": {"sha": head}}
        gitlab = {"CI_MERGE_REQUEST_TARGET_BRANCH_NAME": target, "CI_MERGE_REQUEST_DIFF_BASE_SHA": start}
        commit = self.rng.choice([merged, head])
        conclusion = self.check(
            commit, "pull_request", "refs/pull/1/merge", {"pull_request": request}, gitlab
        )
        if conclusion == "success" and target == "main":
            self.push("main", merged)

    def queue(self):
        """The whole group is merged on the word of its last entry."""
        entries = [self.tips["main"]]
        for _ in range(self.rng.randint(1, 3)):
            entries.append(self.edit(entries[-1]))
        group = {"merge_group": {"base_ref": "refs/heads/main", "base_sha": entries[-2]}}
        if (
            self.check(entries[-1], "merge_group", "refs/heads/gh-readonly-queue/main/pr-1", group)
            == "success"
        ):
            self.push("main", entries[-1])

    def full_run(self):
        event, ref, gitlab = self.rng.choice(
            [
                ("schedule", "refs/heads/main", {"CI_PIPELINE_SOURCE": "schedule"}),
                ("workflow_dispatch", "refs/heads/main", {"CI_PIPELINE_SOURCE": "web"}),
                ("push", "refs/tags/v1", {"CI_PIPELINE_SOURCE": "push", "CI_COMMIT_TAG": "v1"}),
            ]
        )
        left_out = self.counts["left out"]
        self.check(self.tips["main"], event, ref, {}, gitlab)
        assert self.counts["left out"] == left_out
        # It may have asked for less than a push does, so it must vouch for nothing.
        self.server.add_run(self.tips["main"], event="workflow_dispatch")

    def check(self, commit, event, ref, payload, gitlab=None):
        clone, depth = self.clone(commit), self.rng.choice([2, 1000, 1000])
        payload = {**payload, "repository": {"default_branch": "main"}}
        env = environment(self.folder, event, payload, ref=ref, sha=commit, api_url=self.server.url)
        caller = self.rng.choice(["action", "action", "command", "gitlab" if gitlab else "command"])
        if caller == "action":
            base = find_base(clone.root, RunnerEvent.current(env), "token", depth=depth)
            change = find_change(clone.root, base.commit or "none", env)
        elif caller == "command":  # such as `lazyci bazel affected`
            change = find_change(clone.root, None, {**env, "GITHUB_TOKEN": "token"})
        else:
            api = {"CI_API_V4_URL": self.server.url, "CI_PROJECT_ID": "7", "GITLAB_TOKEN": "token"}
            change = find_change(
                clone.root, "auto", {"GITLAB_CI": "1", "CI_DEFAULT_BRANCH": "main", **api, **gitlab}
            )
        for job in JOBS:
            if isinstance(change, Change) and job not in change.paths:
                assert self.content(clone, job) in self.passed[job], (event, ref, caller, job)
                self.counts["left out"] += 1
            elif self.passes(clone, job):
                self.passed[job].add(self.content(clone, job))
        self.counts.update({"runs": 1, "jobs": len(JOBS)})
        return "success" if all(self.passes(clone, job) for job in JOBS) else "failure"

    def clone(self, commit):
        shutil.rmtree(self.folder / "clone", ignore_errors=True)
        clone = Project.create(self.folder / "clone")
        clone.git("remote", "add", "origin", self.origin.root.as_uri())
        wanted = self.rng.choice([["--depth=1", "origin"], ["origin", "+refs/heads/*:refs/remotes/origin/*"]])
        clone.git("fetch", "-q", *wanted, commit)
        clone.git("checkout", "-q", "--detach", commit)
        return clone

    def content(self, project, job):
        return project.read(job) if project.exists(job) else "broken"

    def passes(self, project, job):
        return self.content(project, job) != "broken"


def play(seed, folder, steps=16):
    with GitHub() as server:
        history = History(seed, folder, server)
        for _ in range(steps):
            history.step()
    return history.counts


@pytest.mark.parametrize("seed", range(3))
def test_a_job_is_left_out_only_with_inputs_that_it_has_passed_with(seed, tmp_path):
    assert play(seed, tmp_path)["left out"] > 0


if __name__ == "__main__":
    total = Counter()
    for number in range(int(sys.argv[1])):
        with TemporaryDirectory() as scratch:
            total += play(number, Path(scratch))
    print(dict(total))
