"""Against the real Bazel."""

import subprocess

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


def replace(workspace, name, old, new):
    assert old in workspace.read(name)
    (workspace.root / name).write_text(workspace.read(name).replace(old, new, 1))


def spy_on(workspace, folder):
    """A Bazel that notes each command, and the file with the notes."""
    spy, calls = folder / "spy", folder / "calls"
    note = f"for word; do case $word in -*) ;; *) echo $word >> {calls}; break;; esac; done"
    spy.write_text(f'#!/bin/sh\n{note}\nexec {" ".join(workspace.command)} "$@"\n')
    spy.chmod(0o755)
    return spy, calls


def test_an_edit_reaches_its_dependants(workspace):
    workspace.append("greeting/phrases.txt")
    assert affected(workspace) == GREETING  # with the suite's manual test, without the other manual one


def test_comments_and_an_unread_lock_file_select_nothing_and_need_no_base(workspace, tmp_path):
    for name in ("report/BUILD", "tools/quote.bzl", "WORKSPACE", ".bazelrc"):
        workspace.append(name, "\n# a remark\n")
    spy, calls = spy_on(workspace, tmp_path)
    assert affected(workspace.write({"yarn.lock": "a", "MODULE.bazel.lock": "{}"}), "--bazel", spy) == set()
    assert calls.read_text() == "query\n"


def test_the_base_is_queried_once_and_apart(workspace, tmp_path):
    spy, calls = spy_on(workspace, tmp_path)
    server = workspace.bazel("info", "server_pid")
    workspace.append("report/BUILD", 'filegroup(name = "new")')
    before = [workspace.git(*words.split()) for words in ("status --porcelain", "reflog", "worktree list")]
    assert affected(workspace, "--bazel", spy) == {"//report:new"}
    assert calls.read_text().split() == ["query", "query", "shutdown"]
    assert [
        workspace.git(*words.split()) for words in ("status --porcelain", "reflog", "worktree list")
    ] == before
    assert workspace.bazel("info", "server_pid") == server

    calls.unlink()
    (workspace.root / "words/french.txt").unlink()
    assert affected(workspace, "--bazel", spy) == {"//report:new", *WORDS}
    assert calls.read_text() == "query\n"

    for kept in (workspace.root / ".lazyci/bazel/v1").iterdir():
        kept.write_bytes(kept.read_bytes()[:-9])
    assert affected(workspace, "--bazel", spy) == {"//report:new", *WORDS}


def test_a_base_that_does_not_load_leaves_whole_packages(workspace):
    good = workspace.read("report/BUILD")
    workspace.write({"report/BUILD": "("}).commit()
    ran = workspace.write({"report/BUILD": good}).lazyci("bazel", "affected", "--base", "HEAD")
    assert set(ran.stdout.split()) == REPORT
    assert "whole packages count as changed" in ran.stderr


@pytest.mark.parametrize("form", ["proto", "xml"])
def test_saved_graphs_need_no_bazel(workspace, tmp_path, form):
    def save(name):
        words = [*workspace.command, "query", "deps(//...)", f"--output={form}"]
        (tmp_path / name).write_bytes(subprocess.run(words, cwd=workspace.root, capture_output=True).stdout)
        return tmp_path / name

    choice = 'select({":fast": "%s", "//conditions:default": "%s"})'
    rules = 'config_setting(name = "fast", values = {"compilation_mode": "opt"})\n'
    rules += f'genrule(name = "chosen", outs = ["c"], cmd = {choice % ("a", "b")})\n'
    workspace.append("report/BUILD", rules)
    workspace.commit()
    base = save("base")
    replace(workspace, "report/BUILD", choice % ("a", "b"), choice % ("b", "a"))  # flattened, these are equal
    workspace.append("report/BUILD", 'filegroup(name = "new")')
    workspace.append("docs/introduction.md")
    saved = ("--bazel", "no-such-bazel", "--graph", save("head"))
    read = {"//docs:glossary_docs", "//release:archive", "//report:new", "//report:chosen"}
    read.add("//report:windows_test")  # its constraint looks like the condition of a select()
    assert affected(workspace, *saved, "--base-graph", base) == read
    assert affected(workspace, *saved) - {"//report:fast"} == {*read, *REPORT}  # XML omits its `manual` tag


def test_a_repository_of_another_platform_does_not_end_selection(workspace, tmp_path):
    build = """
        config_setting(name = "other", define_values = {"system": "other"})
        filegroup(name = "sdk", srcs = select({":other": ["@absent//:files"], "//conditions:default": ["a"]}))
    """
    workspace.write({"sdk/BUILD": build, "sdk/a": ""}).commit()
    workspace.append("report/numbers.txt")
    assert affected(workspace) == REPORT
    # Where cquery fails too, what could not be loaded counts as changed.
    assert affected(workspace, "--", "--platforms=//no:such") == {*REPORT, "//sdk:sdk"}


def test_one_query_on_a_dirty_tree_which_stays_as_it_is(workspace, tmp_path):
    workspace.append("report/numbers.txt")
    workspace.commit()
    workspace.write({"words/dutch één.txt": "hallo\n"})
    spy, calls = spy_on(workspace, tmp_path)
    before = workspace.git("status", "--porcelain"), workspace.git("reflog")
    ran = workspace.lazyci("bazel", "affected", "--base", "HEAD~1", "--tests", "--why", "--bazel", spy)
    assert "words/dutch één.txt changed -> //words:words -> //words:words_test" in ran.stdout
    assert "report/numbers.txt changed -> //report:report -> //report:report_test" in ran.stdout
    assert "//release:archive" not in ran.stdout
    assert calls.read_text() == "query\n"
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
    replace(workspace, "groups/BUILD", '"friends"', '"friends", packages = ["//docs"]')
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
    workspace.append(".bazelrc", "build -c opt")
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
