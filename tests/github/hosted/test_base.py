"""The base for each event, in clones as shallow as actions/checkout makes them."""

import os

import pytest

from lazyci.project.base import find_base
from lazyci.project.event import RunnerEvent
from tests.github.hosted.git_server import GitServer
from tests.github.hosted.step import environment
from tests.support import Project

ZERO = "0" * 40


@pytest.fixture
def commits(project):
    """Three commits on main, and a branch of 20 that leaves it at the second."""
    main = [project.commit(f"main {number}") for number in range(3)]
    project.git("checkout", "-q", "-b", "topic", main[1])
    topic = [project.commit(f"topic {number}") for number in range(20)]
    return main, topic


@pytest.fixture
def clone(project, tmp_path):
    def make(commit, depth=1):
        made = Project.create(tmp_path / "clone")
        made.git("remote", "add", "origin", project.root.as_uri())
        made.git("fetch", "-q", *([f"--depth={depth}"] if depth else []), "origin", commit)
        made.git("checkout", "-q", "--detach", commit)
        return made

    return make


@pytest.fixture
def base_of(tmp_path, github):
    def find(checkout, event, payload=None, token="", given="", depth=1000, **variables):
        env = environment(tmp_path, event, payload, api_url=github.url, **variables)
        return find_base(checkout.root, RunnerEvent.current(env), token, given, depth)

    return find


def pull_request(base, head):
    return {"pull_request": {"base": {"sha": base}, "head": {"sha": head}}}


def test_a_pull_request_is_deepened_to_its_merge_base(commits, clone, base_of):
    main, topic = commits
    assert base_of(clone(topic[-1]), "pull_request", pull_request(main[2], topic[-1])).commit == main[1]


def test_the_deepening_has_a_bound(commits, clone, base_of):
    main, topic = commits
    checkout = clone(topic[-1])
    base = base_of(checkout, "pull_request", pull_request(main[2], topic[-1]), depth=5)
    assert base.commit is None and "max-depth" in base.reason
    assert checkout.git("rev-list", "--count", "HEAD") == "5"


def test_a_deeper_checkout_is_not_made_shallower(commits, clone, base_of):
    main, topic = commits
    checkout = clone(topic[-1], depth=18)
    base_of(checkout, "pull_request", pull_request(main[2], topic[-1]), depth=5)
    assert checkout.git("rev-list", "--count", "HEAD") == "18"


def test_githubs_test_merge_is_measured_against_its_first_parent(project, commits, clone, base_of):
    main, topic = commits
    project.git("checkout", "-q", "-b", "merge", main[2])
    project.git("merge", "-q", "--no-ff", "-m", "test merge", "topic")
    merge = project.git("rev-parse", "HEAD")
    assert (
        base_of(clone(merge), "pull_request", pull_request(main[0], topic[-1]), sha=merge).commit == main[2]
    )


def test_a_checkout_without_the_pull_request_is_not_an_empty_change(commits, clone, base_of):
    main, topic = commits
    assert base_of(clone(main[2]), "pull_request_target", pull_request(main[2], topic[-1])).commit is None


@pytest.mark.parametrize("named", [{"base_ref": "refs/heads/main"}, {}])
def test_an_entry_of_a_merge_queue_covers_the_entries_before_it(commits, clone, base_of, named):
    main, topic = commits
    payload, ref = (
        {"merge_group": {"base_sha": topic[1], **named}},
        "refs/heads/gh-readonly-queue/main/pr-2-ab",
    )
    assert base_of(clone(topic[2]), "merge_group", payload, ref=ref).commit == main[1]


@pytest.mark.parametrize("depth", [1, 0])
def test_a_push_to_another_branch_is_measured_against_the_default_branch(commits, clone, base_of, depth):
    main, topic = commits
    payload = {"before": topic[-2], "repository": {"default_branch": "main"}}
    assert base_of(clone(topic[-1], depth), "push", payload, ref="refs/heads/topic").commit == main[1]


def test_a_push_covers_the_changes_of_a_cancelled_run(commits, clone, base_of, github):
    main, topic = commits
    github.add_run(main[0])
    github.add_run(main[1], conclusion="cancelled")
    github.add_run(main[1], event="workflow_dispatch")
    github.add_run(main[1], workflow="docs.yml")
    github.add_run(main[1], head_branch="topic")
    github.add_run(topic[0])  # rewritten since
    github.add_run(main[2])  # the run that is being repeated
    assert base_of(clone(main[2]), "push", {"before": main[1]}, token="t").commit == main[0]


@pytest.mark.parametrize(("answers", "remedy"), [([], "has not passed"), ([(403, {}, {})], "actions: read")])
def test_a_push_with_no_green_commit_runs_everything(commits, clone, base_of, github, answers, remedy):
    main, _ = commits
    github.scripted = list(answers)
    base = base_of(clone(main[2]), "push", {"before": main[1]}, token="t")
    assert base.commit is None and remedy in base.reason


def test_without_a_token_a_push_uses_the_tip_before_it_unless_it_was_first_or_forced(commits, clone, base_of):
    main, topic = commits
    checkout = clone(main[2])
    assert base_of(checkout, "push", {"before": main[1]}).commit == main[1]
    for before, reason in (
        (ZERO, "first push"),
        (None, "first push"),
        (topic[0], "force"),
        ("1" * 40, "force"),
    ):
        base = base_of(checkout, "push", {"before": before})
        assert base.commit is None and reason in base.reason


@pytest.mark.parametrize(("event", "ref"), [("schedule", "refs/heads/main"), ("push", "refs/tags/v1")])
def test_other_events_have_no_base(project, commits, base_of, event, ref):
    assert base_of(project, event, {"before": commits[0][0]}, ref=ref).commit is None


@pytest.mark.parametrize("given", ["main", "origin/main", "HEAD~20"])
def test_a_given_base_is_fetched_too(commits, clone, base_of, given):
    main, topic = commits
    assert base_of(clone(topic[-1]), "schedule", given=given).commit == main[1]


@pytest.mark.parametrize("given", ["none", "absent", "--all", "a:b"])
def test_a_base_that_cannot_be_had_runs_everything(commits, clone, base_of, given):
    assert base_of(clone(commits[1][-1]), "push", given=given).commit is None


def test_no_commits_and_no_git(project, base_of, tmp_path):
    for checkout in (project, Project(tmp_path)):
        assert "actions/checkout" in base_of(checkout, "push").reason


def into(target, base, head):
    request = {"base": {"sha": base, "ref": target}, "head": {"sha": head}}
    return {"pull_request": request, "repository": {"default_branch": "main"}}


def test_a_pull_request_into_a_red_branch_starts_from_its_last_green_commit(commits, clone, base_of, github):
    main, topic = commits
    checkout, payload = clone(topic[2]), into("main", main[2], topic[2])
    assert base_of(checkout, "pull_request", payload, token="t").commit == main[1]  # pushes start no run
    github.add_run(main[1], conclusion="failure")
    assert base_of(checkout, "pull_request", payload, token="t").commit is None
    github.add_run(main[0])
    base = base_of(checkout, "pull_request", payload, token="t")
    assert (base.commit, base.merge_base) == (main[0], main[1])


def test_a_request_on_top_of_another_covers_both(commits, clone, base_of):
    main, topic = commits
    assert (
        base_of(clone(topic[2]), "pull_request", into("topic", topic[1], topic[2]), token="t").commit
        == main[1]
    )


@pytest.mark.parametrize("token", ["", "t"])
def test_a_fast_forward_to_the_default_branch_is_a_change(commits, clone, base_of, github, token):
    main, topic = commits
    for commit in main:
        github.add_run(commit)
    checkout = clone(main[2])
    for before, expected in ((main[0], main[0]), (ZERO, None), (topic[0], None)):
        payload = {"before": before, "repository": {"default_branch": "main"}}
        assert base_of(checkout, "push", payload, token, ref="refs/heads/production").commit == expected


def test_a_named_branch_that_holds_the_commit_is_no_base(commits, clone, base_of):
    assert base_of(clone(commits[0][2]), "push", given="main").commit is None


@pytest.mark.parametrize("persisted", [False, True])
def test_a_private_repository_is_deepened_with_the_token(project, commits, clone, base_of, persisted):
    main, topic = commits
    checkout, payload = clone(topic[2]), pull_request(main[2], topic[2])
    with GitServer(project.root.parent, "the-token") as server:
        checkout.git("remote", "set-url", "origin", f"{server.url}/project")
        assert base_of(checkout, "pull_request", payload, "", server_url=server.url).commit is None
        if persisted:
            checkout.git("config", f"http.{server.url}/.extraheader", f"AUTHORIZATION: {server.expected}")
        config = checkout.read(".git/config")
        assert (
            base_of(checkout, "pull_request", payload, "the-token", server_url=server.url).commit == main[1]
        )
    assert checkout.read(".git/config") == config and "LAZYCI_FETCH_HEADER" not in os.environ
