"""What can be told of a change from the files alone."""

import random
import textwrap

import pytest

from lazyci.bazel.client import Bazel, loading_flags
from lazyci.bazel.edits import Edits
from lazyci.bazel.impact import WorkspaceImpact
from lazyci.bazel.job import bazel_work
from lazyci.bazel.record import flags_for, without_secrets
from lazyci.bazel.settings import WorkspaceSettings
from lazyci.bazel.status import status_command
from lazyci.bazel.workspace import Workspace
from lazyci.core.errors import CannotRunHere, LazyCIError, Location
from lazyci.project.changes import find_change

FILES = {
    "MODULE.bazel": """
        module(name = "mine")  # it's "//:not_this.txt"
        include("//deps:go.MODULE.bazel")
        pip = use_extension("@mine//deps:pip.bzl", "pip")
        other = use_extension("@other//:theirs.bzl", "other")
        pip.parse(requirements_lock = "//deps:pins.txt")
        local_path_override(module_name = "near", path = "vendored/near")
    """,
    "deps/BUILD": "",
    "deps/lint.bzl": "",
    "deps/pip.bzl": 'load(\n  # why\n  ":helper.bzl", "x")',
    "deps/helper.bzl": "PATCH = Label('//deps:fix.diff')\nNEAR = Label(':near.txt')",
    ".bazelrc": "try-import %workspace%/ci/flags\nbuild --aspects=//deps:lint.bzl%lint  # notes.txt\n",
    "ci/flags": "build --workspace_status_command=ci/status.sh",
    "ci/status.sh": "",
    "notes.txt": "",
}


def edits(project, changed, files=FILES, flags=()):
    project.write(files).commit()
    project.write(changed)
    workspace = Workspace(project.root)
    return Edits(workspace, WorkspaceSettings(workspace, (), flags), find_change(project.root, "HEAD"))


def appended(*names, text="\nEDITED = 1"):
    return {name: textwrap.dedent(FILES.get(name, "")) + text for name in names}


@pytest.mark.parametrize("name", [".bazelrc", ".bazelversion", "tools/bazel", "deps/lint.bzl", "ci/flags"])
def test_what_configures_the_build_affects_everything(project, name):
    assert edits(project, appended(name)).everything.startswith(f"{name} ")


@pytest.mark.parametrize(
    "name",
    [
        *("MODULE.bazel", "WORKSPACE", "WORKSPACE.bazel", "maven_install.json", "web/pnpm-lock.yaml"),
        *("deps/go.MODULE.bazel", "deps/pip.bzl", "deps/helper.bzl", "deps/fix.diff", "deps/near.txt"),
        *("deps/pins.txt", "vendored/near/a.c"),
    ],
)
def test_what_defines_repositories_has_them_compared(project, name):
    found = edits(project, appended(name))
    assert found.repositories.startswith(f"{name} ")
    assert found.everything is None


def test_other_files_and_comments_do_neither(project):
    others = appended("notes.txt", "not_this.txt", "theirs.bzl", "deps/BUILD", "src/clock.c", "ci/status.sh")
    remarks = appended("MODULE.bazel", "deps/pip.bzl", "deps/lint.bzl", ".bazelrc", text="\n# a remark\n")
    found = edits(project, {**others, **remarks, "MODULE.bazel.lock": "{}"})
    assert (found.everything, found.repositories) == (None, None)
    assert found.meaningful == sorted(others)


def test_a_lock_file_counts_if_git_has_it_or_foreign_rules_may_read_it(project):
    files = {"MODULE.bazel": "", "MODULE.bazel.lock": "{}"}
    assert edits(project, {"yarn.lock": "a"}, files).repositories is None
    assert edits(project, {"MODULE.bazel.lock": "{ }"}, files).repositories


@pytest.mark.parametrize(
    ("maker", "reading", "counts"),
    [
        ("repository_rule", "ctx.workspace_root.get_child(ctx.attr.name)", True),
        ("repository_rule", 'ctx.path(Label("//:WORKSPACE")).dirname', True),
        ("module_extension", 'Label("//:%s.txt" % ctx.name)', True),
        ("repository_rule", 'Label("//:%s.txt" % ctx.name)', False),  # Bazel's marker has it
        ("rule", "ctx.file.source.dirname", False),
    ],
)
def test_code_that_computes_paths_can_read_any_file(project, maker, reading, counts):
    files = {
        "WORKSPACE": 'load("//:a.bzl", "made")',
        "a.bzl": f'load(":b.bzl", go = "read")\ndef _made(ctx): go(ctx)\nmade = {maker}(_made)',
        "b.bzl": f"def read(ctx): return {reading}",
    }
    assert bool(edits(project, {"any.txt": ""}, files).repositories) == counts


@pytest.mark.parametrize(
    "label", ['"//deps:%s.txt" % name', '"//deps:" + name', '"//deps:{}.txt".format(name)']
)
def test_a_label_that_a_root_file_computes_names_the_files_that_fit(project, label):
    files = {"MODULE.bazel": f"[extension.read(file = {label}) for name in NAMES]"}
    assert edits(project, {"src/a.txt": ""}, files).repositories is None
    assert edits(project, {"deps/a.txt": ""}, files).repositories


def test_a_flag_can_name_a_local_repository(project):
    found = edits(project, {"fork/a.c": ""}, flags=["--override_module", "x=%workspace%/fork"])
    assert "local repository" in found.repositories
    found = edits(project, {"fork/a.c": "more"}, flags=[f"--override_module=x={project.root}/fork"])
    assert "absolute path" in found.everything


def test_links_give_a_change_all_its_names(project):
    project.write({"real/data/a": "", "app/BUILD": ""})
    links = {"hop": "real", "app/folder": "../hop/data", "app/file": "folder/a", "app/other": "BUILD"}
    for name, target in links.items():
        (project.root / name).symlink_to(target)
    found = edits(project, {"real/data/a": "more"}, {})
    assert found.paths == ["app/file", "app/folder/a", "hop/data/a", "real/data/a"]
    project.commit()
    (project.root / "hop").unlink()
    found = Edits(*opened(project), find_change(project.root, "HEAD"))
    assert "hop is a submodule or a link to a folder" in found.everything


def opened(project, *flags):
    workspace = Workspace(project.root)
    return workspace, WorkspaceSettings(workspace, ("--nosystem_rc", "--nohome_rc"), flags)


def test_the_status_command_is_that_of_the_configs_in_use(project):
    lines = ["build --workspace_status_command=plain", "test:ci --config=release", "import %workspace%/more"]
    project.write(
        {".bazelrc": "\n".join(lines), "more": "build:release --workspace_status_command 'a b' # c"}
    )
    assert status_command(opened(project)[1]) == "plain"
    assert status_command(opened(project, "--config", "ci")[1]) == "a b"
    assert status_command(opened(project, "--config=ci", "--workspace_status_command=")[1]) is None


def test_without_a_merge_base_everything_is_affected(project):
    assert "no commits" in WorkspaceImpact(Bazel(("bazel",), Workspace(project.root)), None, ()).everything


def test_any_text_in_the_root_files_can_be_read(project):
    draw = random.Random(2)
    pieces = [
        '"',
        "'",
        '"""',
        "\\",
        "\n",
        "#",
        "//",
        ":",
        "@",
        "...",
        "load(",
        "path = ",
        "import ",
        "\0",
        "é",
        "a",
        "/",
        ".bzl",
        "a" * 300,
    ]
    for _ in range(300):
        project.write({name: "".join(draw.choices(pieces, k=25)) for name in ("WORKSPACE", ".bazelrc")})
        settings = opened(project)[1]
        assert settings.repository_reason("WORKSPACE")
        assert settings.registrations
        settings.repository_reason("a"), settings.external_targets(settings.hides_toolchains)


def test_query_gets_only_the_flags_that_it_takes():
    flags = ["--config=ci", "--distdir", "/d", "--noenable_bzlmod", "--remote_executor=x", "--repo_env=A=b"]
    assert loading_flags(flags) == ["--distdir", "/d", "--noenable_bzlmod", "--repo_env=A=b"]


def test_recording_flags_follow_the_version():
    assert "--consistent_labels" in flags_for("8.1.1", [])["query"]
    assert "--consistent_labels" not in flags_for("development version", [])["query"]
    assert flags_for("5.4.0", ["--test_output", "all", "-c", "opt"])["aquery"][:2] == ["-c", "opt"]
    with pytest.raises(CannotRunHere):
        flags_for("3.7.2", [])


def test_recorded_flags_hold_no_credentials():
    flags = [
        "--remote_header=key=s3",
        "--bes_header",
        "key=s3",
        "--remote_cache=https://u:s3@c.invalid",
        "-c",
    ]
    assert without_secrets(flags) == [
        "--remote_header=***",
        "--bes_header",
        "***",
        "--remote_cache=https://***@c.invalid",
        "-c",
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "//a"}, "did you mean 'targets'"),
        ({"flags": [1]}, "list of strings"),
        ({"targets": "a:b:c"}, "pattern"),
    ],
)
def test_bad_job_options_have_a_place(options, message):
    with pytest.raises(LazyCIError, match=f"(?s)lazyci.yaml:4.*{message}"):
        bazel_work(options, Location("lazyci.yaml", 4))


def test_without_bazel_it_cannot_run_here(project):
    ran = project.write({"WORKSPACE": ""}).lazyci("bazel", "affected", "--bazel", "no-such-bazel")
    assert ran.returncode == 3
    assert "no-such-bazel" in ran.stderr
