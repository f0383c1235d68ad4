"""Against the real Bazel."""

import pytest

pytestmark = pytest.mark.xdist_group("bazel")

GREETING = {"//greeting:greeting", "//greeting:greeting_test", "//greeting:evening_test", "//release:archive"}
WORDS = {"//words:words", "//words:words_test", "//docs:glossary_docs", *GREETING}
REPORT = {"//report:report", "//report:report_test", "//report:windows_test", "//release:archive"}
EVERYTHING = WORDS | REPORT


def affected(workspace, *words, **options):
    ran = workspace.lazyci("bazel", "affected", "--base", "HEAD", *words, **options)
    assert ran.returncode == 0, ran.output
    return set(ran.stdout.splitlines())


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("greeting/phrases.txt", GREETING),  # with the suite's manual test, without the other manual one
        ("report/BUILD", REPORT),
        ("tools/text.bzl", WORDS),
        ("tools/quote.bzl", EVERYTHING),  # loaded through check.bzl
    ],
)
def test_an_edit_reaches_its_dependants(workspace, file, expected):
    workspace.append(file)
    assert affected(workspace) == expected


def test_a_deleted_file_affects_its_package(workspace):
    (workspace.root / "words/french.txt").unlink()
    assert affected(workspace) == WORDS


def test_a_new_package_takes_files_from_the_one_above(workspace):
    workspace.write({"report/old/a.txt": "a"}).commit()
    workspace.write({"report/old/BUILD": ""})
    assert affected(workspace) == REPORT


def test_one_query_on_a_dirty_tree_which_stays_as_it_is(workspace, tmp_path):
    workspace.append("report/numbers.txt")
    workspace.commit()
    workspace.write({"words/dutch één.txt": "hallo\n"})
    spy = tmp_path / "spy"
    spy.write_text(f'#!/bin/sh\necho "$1" >> {tmp_path}/calls\nexec {" ".join(workspace.command)} "$@"\n')
    spy.chmod(0o755)
    before = workspace.git("status", "--porcelain"), workspace.git("reflog")
    ran = workspace.lazyci("bazel", "affected", "--base", "HEAD~1", "--tests", "--why", "--bazel", spy)
    assert "words/dutch één.txt changed -> //words:words -> //words:words_test" in ran.stdout
    assert "report/numbers.txt changed -> //report:report -> //report:report_test" in ran.stdout
    assert "//release:archive" not in ran.stdout
    assert (tmp_path / "calls").read_text() == "query\n"
    assert (workspace.git("status", "--porcelain"), workspace.git("reflog")) == before


def test_patterns_are_relative_and_a_manual_target_counts_when_named(workspace):
    workspace.append("words/english.txt")
    found = affected(workspace, ":all", "unfinished_test", "--exclude", ":greeting_test", cwd="greeting")
    assert found == {"//greeting:greeting", "//greeting:evening_test", "//greeting:unfinished_test"}


def test_a_file_that_no_target_reads_reaches_only_unsandboxed_tests(workspace):
    workspace.append(
        "words/BUILD", 'contains_test(name = "loose_test", line = "a", text = ":words", local = True)'
    )
    workspace.commit()
    document = (
        workspace.write({"README.md": "a"}).lazyci("bazel", "affected", "--base", "HEAD", "--json", "-").json
    )
    assert (list(document["targets"]), document["unread"]) == (["//words:loose_test"], ["README.md"])


def test_links_folders_groups_and_suites(workspace):
    build = """
        filegroup(name = "linked", srcs = ["link.txt"])
        filegroup(name = "folder", srcs = ["data"])
        filegroup(name = "guarded", visibility = ["//groups:friends"])
        filegroup(name = "untouched")
    """
    files = {"more/BUILD": build, "more/data/a": "", "shared.txt": ""}
    workspace.write({**files, "groups/BUILD": 'package_group(name = "friends")'})
    (workspace.root / "more/link.txt").symlink_to("../shared.txt")
    workspace.commit()
    suite = '\ntest_suite(name = "new", tests = ["//greeting:unfinished_test"])'
    for name, text in (("shared.txt", "a"), ("more/data/a", "a"), ("groups/BUILD", suite)):
        workspace.append(name, text)
    assert affected(workspace) == {
        "//more:linked",
        "//more:folder",
        "//more:guarded",
        "//greeting:unfinished_test",
    }


def test_a_toolchain_affects_everything_though_no_edge_leads_to_it(workspace):
    toolchain = """
        toolchain_type(name = "type")
        toolchain(name = "it", toolchain = "//impl", toolchain_type = ":type")
    """
    workspace.write(
        {"tc/BUILD": toolchain, "impl/BUILD": 'filegroup(name = "impl", srcs = ["a"])', "impl/a": ""}
    )
    workspace.append("WORKSPACE", 'register_toolchains("//tc:all")\n')
    workspace.commit()
    workspace.append("impl/a")
    assert affected(workspace, "//report/...") == REPORT - {"//release:archive"}


def test_the_rc_file_affects_everything(workspace):
    workspace.append(".bazelrc")
    assert affected(workspace) == EVERYTHING


def test_a_failed_query_never_reads_as_an_empty_list(workspace):
    workspace.append("docs/BUILD", "(")
    ran = workspace.lazyci("bazel", "affected", "--base", "HEAD")
    assert (ran.returncode, ran.stdout) == (2, "//...\n")
    assert "docs/BUILD" in ran.stderr


def test_a_label_flag_passes_a_change_on(workspace):
    flags = """
        label_flag(name = "outer", build_setting_default = "//inner", visibility = ["//visibility:public"])
    """
    inner = flags.replace("outer", "inner").replace("//inner", "//report")
    workspace.write(
        {
            "outer/BUILD": flags,
            "inner/BUILD": inner,
            "user/BUILD": 'filegroup(name = "user", srcs = ["//outer"])',
        }
    )
    workspace.commit()
    workspace.append("report/numbers.txt")
    assert affected(workspace, "//user", "//words") == {"//user:user"}
