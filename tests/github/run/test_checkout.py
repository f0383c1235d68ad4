"""The repository that a job finds in its workspace."""

import os

from lazyci.project.push import Push
from lazyci.project.repository import Repository
from tests.support import Project


def everything_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_pull_request_is_merged_into_the_newest_commit_of_its_base(hub):
    project = hub.add(
        """
        a:
          env:
            BASE: ${{ github.event.pull_request.base.sha }}
            HEAD: ${{ github.event.pull_request.head.sha }}
          steps:
            - uses: actions/checkout@v4
              with: {fetch-depth: 2}
            - run: |
                test "$(git rev-parse HEAD HEAD^1 HEAD^2 | xargs)" = "$GITHUB_SHA $BASE $HEAD"
                say $(ls) [$(git status --porcelain)] $(git diff --name-only HEAD^1 HEAD)
                git fetch -q --unshallow origin
                say $(git diff --name-only origin/main...HEAD) $(git describe --abbrev=0)
            - {uses: actions/checkout@v4, with: {ref: '${{ github.head_ref }}'}}
            - run: say $(ls) $(git branch --show-current)
            - {uses: actions/checkout@v4, with: {ref: main, clean: false}}
            - run: say $(ls) $(git rev-list --count HEAD)
        """,
        on="pull_request",
    ).project
    project.commit()
    project.git("tag", "-a", "v1", "-m", "v1")
    project.git("remote", "add", "origin", "https://git.example.invalid/team/project.git")
    project.git("branch", "topic")
    project.write({"upstream": ""}).commit()
    project.git("switch", "-q", "topic")
    project.write({"committed": ""}).commit()
    project.write({"untracked": ""})
    before = everything_in(project.root / ".git")
    hub.run()
    assert hub.trace == [
        "README committed untracked upstream [] committed untracked",
        "committed untracked v1",
        "README committed untracked topic",
        "README upstream 1",
    ]
    assert everything_in(project.root / ".git") == before


def test_work_on_the_base_branch_is_still_a_change(hub):
    hub.add(
        """
        a:
          steps:
            - uses: actions/checkout@v4
            - run: git fetch -q origin $GITHUB_BASE_REF
            - run: say $GITHUB_HEAD_REF $(git diff --name-only FETCH_HEAD HEAD)
        """,
        on="pull_request",
    ).project.commit()
    hub.project.write({"new": ""})
    hub.run()
    assert hub.trace == ["main-work new"]


def test_a_conflict_is_reported_and_the_work_is_tested(hub):
    project = hub.add(
        "a:\n  steps: [{uses: actions/checkout@v4}, {run: say $(cat README)}]", on="pull_request"
    ).project
    project.commit()
    project.git("branch", "topic")
    project.write({"README": "theirs"}).commit()
    project.git("switch", "-q", "topic")
    project.write({"README": "ours"})
    assert "conflicts with its base" in hub.log(hub.run(), "a")
    assert hub.trace == ["ours"]


def test_only_an_approved_job_pushes_to_the_real_remote(hub):
    remote = hub.folder / "remote.git"
    hub.project.git("init", "-q", "--bare", remote)
    hub.project.git("remote", "add", "origin", "server:remote.git")
    (settings := hub.folder / "gitconfig").write_text(f'[url "{hub.folder}/"]\npushInsteadOf = server:\n')
    hub.add(
        """
        hidden:
          steps: [{uses: actions/checkout@v4}, {run: sh ship.sh}]
        open:
          steps: [{uses: actions/checkout@v4}, {run: 'git fetch --unshallow; git push origin HEAD:open'}]
        """
    ).project.write({"ship.sh": "git push origin HEAD:hidden"}).commit()
    hub.run("hidden", "open", "--approve", "open", env={"GIT_CONFIG_GLOBAL": str(settings)})
    assert hub.project.git("-C", remote, "branch", "--format=%(refname:short)") == "open"


def test_submodules_and_sparse_checkouts_follow_the_inputs(hub):
    library = Project.create(hub.folder / "library").write({"x": "old"})
    library.commit()
    hub.project.git("-c", "protocol.file.allow=always", "submodule", "-q", "add", library.root, "lib")
    hub.add(
        """
        a:
          steps:
            - uses: actions/checkout@v4
            - run: say [$(ls lib)]; git submodule -q update --init; say $(cat lib/x)
            - {uses: actions/checkout@v4, with: {submodules: true}}
            - run: say $(cat lib/x) [$(git status --porcelain)]
            - {uses: actions/checkout@v4, with: {sparse-checkout: kept}}
            - run: say $(ls)
        """
    ).project.write({"kept/a": "", "other/b": ""}).commit()
    hub.project.write({"lib/x": "edited"})
    hub.run()
    assert hub.trace == ["[]", "edited", "edited []", "README kept lib"]


def test_the_commit_holds_every_kind_of_uncommitted_work(project):
    names = ("gone", "unstaged", "assumed", "to-folder", "folder/to-link", "uncached", "real/to-link")
    project.write({**dict.fromkeys(names, "old"), ".gitignore": "uncached\n*.log"}).git(
        "add", "-f", "uncached"
    )
    project.commit()
    project.git("update-index", "--assume-unchanged", "assumed")
    project.git("rm", "-q", "--cached", "uncached")
    for name in ("gone", "to-folder", "folder/to-link"):
        os.unlink(project.root / name)
    (project.root / "folder").rmdir()
    (project.root / "folder").symlink_to("real")
    project.write(
        dict.fromkeys(("unstaged", "assumed", "to-folder/a", "-odd é\n", "a.log", "forced.log"), "new")
    )
    project.git("add", "-f", "forced.log")
    with Push.temporary(Repository(project.root)) as push, Push.temporary(Repository(project.root)) as again:
        changes = push.git("diff-tree", "-r", "-z", "--name-status", "HEAD", push.head).split("\0")
        assert push.head == again.head
    assert dict(zip(changes[1::2], changes[::2], strict=False)) == {
        **dict.fromkeys(("-odd é\n", "folder", "forced.log", "to-folder/a"), "A"),
        **dict.fromkeys(("folder/to-link", "gone", "to-folder", "uncached"), "D"),
        **dict.fromkeys(("assumed", "unstaged"), "M"),
    }


def test_a_shallow_clone_is_checked_out_and_counts_as_changed_throughout(hub):
    steps = (
        "[{uses: actions/checkout@v4, with: {fetch-depth: 2}}, {run: 'say $(git diff --name-only HEAD^1)'}]"
    )
    hub.add(f"a:\n  steps: {steps}", on="pull_request").project.commit()
    hub.project.git("clone", "-q", "--depth=1", hub.project.root.as_uri(), hub.folder / "shallow")
    hub.project = Project(hub.folder / "shallow")
    hub.run()
    assert hub.trace == [".github/workflows/ci.yml README"]
