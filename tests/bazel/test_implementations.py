"""What is read from Starlark code and from Bazel's own records, without Bazel."""

import json

import pytest

from lazyci.bazel.globs import may_change_rules
from lazyci.bazel.graph import QueryMethod, QueryOutput, TargetGraph
from lazyci.bazel.implementations import Implementations
from lazyci.bazel.repositories import lock_file_kept, recorded_reader
from lazyci.bazel.settings import WorkspaceSettings
from lazyci.bazel.status import stamped
from lazyci.bazel.workspace import Workspace
from tests.bazel.samples import as_json, rule

FILES = {
    "app/BUILD": 'load("//defs:rules.bzl", "first", "second")',
    "defs/BUILD": "",
    "defs/rules.bzl": '''
        load(":helper.bzl", "make", tool = "helper")

        TABLE = {}

        def _fill(table):
            table["key"] = "filled"

        _fill(TABLE)

        def _first(ctx):
            """Documented."""
            return tool(ctx)

        def _second(ctx):
            return [TABLE, "own"]

        def macro():
            first(name = "expanded")

        first = rule(_first)
        second = make(_second)
    ''',
    "defs/helper.bzl": 'def helper(ctx): return ["helped"]\ndef make(f): return rule(f, doc = "made")',
}


def opened(project, *records):
    workspace = Workspace(project.root)
    graph = TargetGraph(project.root, QueryMethod.QUERY, [QueryOutput("graph", as_json(*records))])
    return workspace, graph, Implementations(workspace, graph)


def external(project, label, **fields):
    repository, _, name = label.lstrip("@").partition("//:")
    location = f"{project.root}/out/external/{repository}/BUILD:1:1"
    return {
        "sourceFile": {"name": label, "location": location, **fields}
    }, f"out/external/{repository}/{name}"


@pytest.mark.parametrize(
    ("file", "old", "new", "changed"),
    [
        ("rules", "Documented.", "Described.", set()),
        ("rules", "expanded", "other", set()),
        ("rules", "own", "other", {"second"}),
        ("rules", "filled", "other", {"second"}),
        ("helper", "helped", "other", {"first"}),
        ("helper", "made", "other", {"second"}),
        ("helper", "def helper", "$ def helper", {"first", "second"}),
    ],
)
def test_an_edit_changes_the_rules_whose_code_leads_to_it(project, file, old, new, changed):
    def digests():
        _, graph, code = opened(project, *(rule(f"//app:{kind}", kind=kind) for kind in ("first", "second")))
        return {target.kind: code.of_rule(target).digest for target in graph.targets.values()}

    project.write(FILES)
    before, name = digests(), f"defs/{file}.bzl"
    project.write({name: project.read(name).replace(old, new)})
    assert {kind for kind, digest in digests().items() if digest != before[kind]} == changed


@pytest.mark.parametrize(
    ("text", "may"),
    [
        ('filegroup(name = "a", srcs = ["x"] + glob(["**/*.txt"]))', False),
        ('macro(name = "b", names = glob(["*.c", "other/*"]))', False),
        ('macro(name = "a", srcs = glob(["**/*.txt"]))', True),
        ('genrule(name = "b", cmd = " ".join(glob(["sub/*"])))', True),
        ('macro(name = "b", folders = glob(["sub"], exclude_directories = 0))', True),
        ('macro(name = "b", names = glob(PATTERNS))', True),
        ('macro(name = "b", find = glob)', True),
        ('load(":m.bzl", "listing")', True),
        ('load(":m.bzl", "quiet")', False),
        ('load("@unknown//:m.bzl", "quiet")', True),
    ],
)
def test_whether_a_new_file_can_change_rules(project, text, may):
    project.write({"p/BUILD": text, "p/m.bzl": 'def listing(): native.glob(["*"])\ndef quiet(): pass'})
    _, graph, code = opened(project, rule("//p:a", "//p:sub/new.txt", kind="filegroup"))
    assert may_change_rules("p/sub/new.txt", "p", code, graph.targets) == may


@pytest.mark.parametrize(
    ("flags", "expected"),
    [((), {"always", "own", "blunt"}), (["--stamp"], {"always", "own", "blunt", "auto", "polite"})],
)
def test_stamped_rules(project, flags, expected):
    source, _ = external(project, "@rules//:data")
    project.write(
        {
            "BUILD": 'load("//:own.bzl", "own")',
            "own.bzl": "own = rule(lambda ctx: [ctx.info_file, ctx.attr.stamp])",
            "out/external/rules/defs.bzl": """
                blunt = rule(lambda ctx: ctx.info_file)
                polite = rule(lambda ctx: ctx.attr.stamp and ctx.info_file)
            """,
        }
    )
    workspace, graph, code = opened(
        project,
        source,
        {"sourceFile": {"name": "//:BUILD", "subinclude": ["@rules//:defs.bzl"]}},
        *(
            rule(f"//:{name}", stamp=[value])
            for name, value in (("always", "1"), ("auto", "-1"), ("no", "0"))
        ),
        *(rule(f"//:{kind}", kind=kind) for kind in ("own", "blunt", "polite")),
    )
    assert {
        label[3:] for label in stamped(graph.targets, code, WorkspaceSettings(workspace, (), flags))
    } == expected


def test_bazels_records_name_the_files_that_repositories_read(project):
    lines = [
        "FILE://a:old.txt 1",
        "FILE:@@//a/with\\sspace 2",
        "DIRTREE:@@//tree 3",
        "FILE:@@other//a/theirs 4",
    ]
    lock = {"moduleExtensions": {"//:e.bzl%e": {"general": {"recordedFileInputs": {"@@//a/listed": "5"}}}}}
    source, file = external(project, "@made//:linked")
    project.write({"out/external/@made.marker": "\n".join(lines), "MODULE.bazel.lock": json.dumps(lock)})
    (project.root / file).parent.mkdir()
    (project.root / file).symlink_to(project.root / "folder")
    workspace, graph, _ = opened(project, source)
    read = ["a/old.txt", "a/with space", "tree/b/c", "a/listed", "folder/d"]
    assert [p for p in (*read, "a/theirs", "a/other") if recorded_reader(workspace, graph, [p])] == read


@pytest.mark.parametrize(
    ("before", "ignored", "after"), [(None, "", None), ("old", "", "old"), (None, "*.lock", "new")]
)
def test_a_query_leaves_the_lock_file_as_it_was_unless_git_ignores_it(project, before, ignored, after):
    name = "MODULE.bazel.lock"
    project.write({".gitignore": ignored, **({name: before} if before else {})})
    with lock_file_kept(Workspace(project.root)):
        project.write({name: "new"})
    assert (project.read(name) if project.exists(name) else None) == after
