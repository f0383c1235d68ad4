"""What can be told of a change from the files alone."""

import random

import pytest

from lazyci.bazel.affected import Impact
from lazyci.bazel.client import Bazel, loading_flags
from lazyci.bazel.job import bazel_work
from lazyci.bazel.reach import Reach
from lazyci.bazel.record import flags_for, without_secrets
from lazyci.bazel.settings import Settings
from lazyci.bazel.workspace import Workspace
from lazyci.core.errors import CannotRunHere, LazyCIError, Location
from lazyci.frontends.bazel.targets import Target

FILES = {
    "MODULE.bazel": """
        module(name = "mine")  # it's "//:not_this.txt"
        include("//deps:go.MODULE.bazel")
        pip = use_extension("@mine//deps:pip.bzl", "pip")
        other = use_extension("@other//:theirs.bzl", "other")
        pip.parse(requirements_lock = "//deps:requirements.txt")
        local_path_override(module_name = "near", path = "vendored/near")
    """,
    "deps/BUILD": "",
    "deps/pip.bzl": 'load(\n  # why\n  ":helper.bzl", "x")',
    "deps/helper.bzl": "PATCH = Label('//deps:fix.patch')",
    ".bazelrc": "try-import %workspace%/ci/flags\nbuild --aspects=//deps:lint.bzl%lint  # notes.txt\n",
    "ci/flags": "build --workspace_status_command=ci/status.sh",
    "ci/status.sh": "",
    "notes.txt": "",
}


def everything(project, *changed, flags=()):
    project.write(FILES).commit()
    project.write({name: FILES.get(name, "") + "\n# edited" for name in changed})
    return Impact(Bazel(("bazel",), Workspace(project.root)), "HEAD", flags).everything


@pytest.mark.parametrize(
    "name",
    [
        *("MODULE.bazel", "MODULE.bazel.lock", "WORKSPACE", "WORKSPACE.bazel", ".bazelrc", ".bazelversion"),
        *("maven_install.json", "web/pnpm-lock.yaml", "tools/bazel", "deps/go.MODULE.bazel", "deps/pip.bzl"),
        *("deps/helper.bzl", "deps/fix.patch", "deps/requirements.txt", "deps/lint.bzl", "vendored/near/a.c"),
        *("ci/flags", "ci/status.sh"),
    ],
)
def test_what_configures_the_build_affects_everything(project, name):
    assert everything(project, name).startswith(f"{name} ")


def test_other_files_do_not(project):
    assert everything(project, "notes.txt", "not_this.txt", "theirs.bzl", "deps/BUILD", "src/clock.c") is None


def test_a_flag_can_name_a_local_repository(project):
    assert "local repository" in everything(
        project, "fork/a.c", flags=["--override_module", "x=%workspace%/fork"]
    )


def test_without_a_merge_base_everything_is_affected(project):
    assert "no commits" in Impact(Bazel(("bazel",), Workspace(project.root)), None, ()).everything


def test_loads_are_followed_where_the_query_omits_them(project):
    files = {"a/BUILD": 'load("//t:outer.bzl", "x")', "b/BUILD": "", "t/BUILD": "", "t/inner.bzl": ""}
    project.write({**files, "t/outer.bzl": "load('inner.bzl', 'x')"})
    reach = Reach(Workspace(project.root), {label: Target(label, "genrule") for label in ("//a:a", "//b:b")})
    reach.follow(["t/inner.bzl"], is_new=lambda _: False)
    assert list(reach.reached) == ["//a:a"]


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
        assert Settings(Workspace(project.root), ()).reason("WORKSPACE")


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
