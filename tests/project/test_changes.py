import json
import os

import pytest

from lazyci.core.errors import LazyCIError
from lazyci.project.changes import UnknownChange, find_change
from lazyci.project.event import full_run_reason
from lazyci.project.globs import Globs
from lazyci.project.repository import Repository
from tests.support import Project


@pytest.fixture
def branched(project):
    """On the branch `work`, which changed b; main has since changed a."""
    project.write({"a": "1", "b": "1", "c": "1", "d": "1", "sub/e": "1", ".gitignore": "*.log"}).commit()
    project.git("branch", "work")
    project.write({"a": "2"}).commit()
    project.git("switch", "-q", "work")
    project.write({"b": "2"}).commit()
    return project


def change(project, base=None, **environ):
    return find_change(project.root, base, environ)


def clone(project, target, *options):
    project.git("clone", "-q", *options, project.root.as_uri(), target)
    return Project(target)


def github(tmp_path, ref, **payload):
    (tmp_path / "event.json").write_text(json.dumps({"repository": {"default_branch": "main"}, **payload}))
    return {"GITHUB_ACTIONS": "true", "GITHUB_REF": ref, "GITHUB_EVENT_PATH": str(tmp_path / "event.json")}


def test_the_default_base_is_the_merge_base_with_the_default_branch(branched):
    found = change(branched)
    assert (found.paths, found.merge_base) == ({"b"}, branched.git("rev-parse", "main~1"))
    assert Repository(branched.root).content_at(found.merge_base, "b") == b"1"
    assert Repository(branched.root).content_at(found.merge_base, "absent") is None


def test_every_kind_of_edit_counts(branched):
    branched.git("mv", "c", "moved")
    branched.commit()
    branched.git("mv", "d", "staged move")
    (branched.root / "a").unlink()
    branched.write({"sub/e": "2", "new/ü\n.txt": "", "ignored.log": "", ".lazyci/x": ""})
    assert change(branched).paths == {"a", "b", "c", "moved", "d", "staged move", "sub/e", "new/ü\n.txt"}


@pytest.mark.parametrize("flag", ["--assume-unchanged", "--skip-worktree"])
def test_edits_hidden_from_git_status_count(branched, flag):
    branched.git("update-index", flag, "c", "d")
    assert change(branched.write({"c": "2"})).paths == {"b", "c"}


def test_a_touched_file_is_no_change_and_the_index_is_not_written(branched):
    os.utime(branched.root / "c", (1, 1))
    index = (branched.root / ".git/index").read_bytes()
    assert change(branched).paths == {"b"}
    assert (branched.root / ".git/index").read_bytes() == index


def test_a_submodule_move_may_change_anything_inside(branched, tmp_path):
    library = Project.create(tmp_path / "library").write({"x.c": "1"})
    library.commit()
    branched.git("-c", "protocol.file.allow=always", "submodule", "-q", "add", library.root, "lib")
    base = branched.commit()
    Project(branched.root / "lib").write({"x.c": "2"}).commit()
    assert change(branched, base).matching(Globs(["lib/**/*.c"])) == ["lib"]
    branched.commit()
    assert change(branched, base).matching(Globs(["**/*.c"])) == ["lib"]
    assert change(branched, base).matching(Globs(["sub/**"])) == []


def test_linked_worktrees_and_subfolders(branched, tmp_path):
    branched.git("worktree", "add", "-q", tmp_path / "linked")
    Project(tmp_path / "linked").write({"sub/e": "2"})
    assert find_change(tmp_path / "linked/sub", None, {}).paths == {"e", "../b"}


def test_a_hooks_variables_do_not_lead_elsewhere(branched, monkeypatch):
    monkeypatch.setenv("GIT_DIR", "/nowhere")
    assert change(branched).paths == {"b"}


def test_without_git_or_commits_the_change_is_unknown(project, tmp_path):
    assert "no commits" in change(project).reason
    assert "not a git repository" in find_change(tmp_path, "main", {}).reason


@pytest.mark.parametrize(
    ("base", "reason"), [("none", "no base"), ("0" * 40, "first push"), ("1234abcd" * 5, "force push")]
)
def test_a_missing_commit_is_unknown(branched, base, reason):
    assert reason in change(branched, base).reason


@pytest.mark.parametrize("base", [None, "main", "origin/main", "HEAD~1"])
def test_a_shallow_clone_is_unknown_and_says_how_to_mend_it(branched, tmp_path, base):
    found = change(clone(branched, tmp_path / "shallow", "--depth=1"), base)
    assert isinstance(found, UnknownChange) and "--unshallow" in found.remedy


def test_unrelated_histories_are_unknown(branched):
    branched.git("switch", "-q", "--orphan", "other")
    branched.commit()
    assert "no commit in common" in change(branched, "main").reason


def test_a_misspelt_base_is_an_error(branched):
    with pytest.raises(LazyCIError, match="did you mean 'main'"):
        change(branched, "mian")
    with pytest.raises(LazyCIError, match="names no commit"):
        change(branched, "--output=x")


def test_a_branch_that_only_the_remote_has_is_a_base(branched, tmp_path):
    assert change(clone(branched, tmp_path / "clone"), "main").paths == {"b"}


def test_pull_requests_and_merge_queues_use_the_merge_base(branched, tmp_path):
    main = branched.git("rev-parse", "main")
    for payload in ({"pull_request": {"base": {"sha": main}}}, {"merge_group": {"base_sha": main}}):
        assert change(branched, **github(tmp_path, "refs/pull/1/merge", **payload)).paths == {"b"}
    assert change(branched, GITLAB_CI="true", CI_MERGE_REQUEST_DIFF_BASE_SHA=main).paths == {"b"}


def test_a_push_to_the_default_branch_starts_from_the_tip_before_it(branched, tmp_path):
    branched.git("switch", "-q", "main")
    before = branched.git("rev-parse", "HEAD")
    branched.write({"c": "2"}).commit()
    push = github(tmp_path, "refs/heads/main", before=before)
    assert find_change(branched.root, None, push).paths == {"c"}
    forced = github(tmp_path, "refs/heads/main", before=branched.git("rev-parse", "work"))
    assert "force push" in change(branched, **forced).reason
    assert isinstance(change(branched, **github(tmp_path, "refs/heads/main")), UnknownChange)


def test_facts_about_the_checkout(branched):
    branched.git("tag", "v1")
    branched.git("remote", "add", "origin", "https://user:secret@example.invalid/group/app.git")
    repository = Repository(branched.root)
    assert (repository.branch, repository.tag, repository.default_branch) == ("work", "v1", "main")
    assert repository.remote_url == "https://example.invalid/group/app.git"


def test_in_ci_a_branch_that_holds_the_commit_is_no_base(branched):
    assert change(branched, "work").paths == set()
    assert "--base auto" in change(branched.write({"left-by-a-step": ""}), "work", GITLAB_CI="true").remedy


@pytest.mark.parametrize(
    ("variables", "is_full"),
    [
        ({"CI_PIPELINE_SOURCE": "schedule"}, True),
        ({"CI_PIPELINE_SOURCE": "push", "CI_COMMIT_TAG": "v1"}, True),
        ({"CI_PIPELINE_SOURCE": "parent_pipeline", "CI_COMMIT_BEFORE_SHA": "0" * 40}, True),
        ({"CI_PIPELINE_SOURCE": "push", "CI_COMMIT_BEFORE_SHA": "0" * 40}, False),
    ],
)
def test_on_gitlab_a_branch_has_no_base_in_a_full_run(branched, variables, is_full):
    environ = {"GITLAB_CI": "true", "CI_COMMIT_BRANCH": "work", "CI_DEFAULT_BRANCH": "main", **variables}
    assert isinstance(change(branched, **environ), UnknownChange) == is_full
    assert (bool(full_run_reason(None, environ)), full_run_reason("main", environ)) == (is_full, None)
