"""Each platform's patterns, against the library that the platform itself uses, on generated patterns."""

import json
import os
import random
import shutil
import subprocess
from pathlib import Path

import pytest

from lazyci.github.run.builtin.picomatch import path_matches
from lazyci.project.actionglob import ActionGlob
from lazyci.project.globs import Dialect, Globs
from lazyci.project.minimatch import name_matches

COUNT = int(os.environ.get("DIALECT_PATTERNS", "400"))
NAMES = ["a", "b", "ab", ".h", "a.py", "b.md", ".h.py", "a.b.py", "[a]", "a-1"]
FOLDERS = ["", "src/", "docs/", ".git/", "src/c/", "src/.d/", "docs/src/", "src/c/docs/"]
PATHS = [folder + name for folder in FOLDERS for name in NAMES]
PLAIN = [
    "src",
    "docs",
    "c",
    "a",
    "a.py",
    "*",
    "*",
    "**",
    "**",
    "*.py",
    "a*",
    ".*",
    "?",
    "?.py",
    "*.*",
    "[ab]",
]
PLAIN += ["[!a]", "[^a]", "[a-c]*", "**.py", "a**", "{a,b}", "{src,docs}", "*.{py,md}", "[a]", "\\[a\\]"]
GROUPS = ["@(a|b)", "!(docs)", "!(*.md)", "+(a|b)", "?(a)b", "*(a|b)", "!(a|b).py"]
PICOMATCH = ["!(docs/**)", "!(**/*.md)", "(src|docs)", "*.(py|md)", "{src/**,*.md}", "!(*.b).py", "a-{1..3}"]
PICOMATCH += ["@(src/**|a)", "**.{py,md}", "!(src/**|docs/**)", "{**/*.py,a}"]


def patterns(segments, longest=3, starts=("", "", "", "!"), ends=("",)):
    choose = random.Random(17)
    return [
        choose.choice(starts)
        + "/".join(choose.choices(segments, k=choose.randint(1, longest)))
        + choose.choice(ends)
        for _ in range(COUNT)
    ]


def ask_node(package, body, data, cwd=None):
    """The packages lie beside a `node_modules/.bin` on PATH."""
    folders = (Path(folder).parent / package for folder in os.get_exec_path())
    found = next((folder for folder in folders if folder.is_dir()), None)
    if not (found and shutil.which("node")):
        pytest.skip(f"needs Node.js and its package {package}")
    script = f"""
        const peer = require({json.dumps(str(found))}), data = JSON.parse(require("fs").readFileSync(0));
        (async () => {{ {body} }})().then(answer => console.log("\\n" + JSON.stringify(answer)))"""
    printed = subprocess.check_output(["node", "-e", script], input=json.dumps(data), text=True, cwd=cwd)
    return json.loads(printed.splitlines()[-1])


def disagreements(generated, theirs, ours):
    assert sum(map(bool, theirs)) > len(generated) // 8  # the patterns do match something
    pairs = zip(generated, theirs, map(ours, generated), strict=True)
    return {str(p): sorted({*a} ^ {*b})[:3] or "the order" for p, a, b in pairs if a not in (b, None)}


def test_filters_agree_with_picomatch():
    generated = patterns([*PLAIN, *GROUPS, *PICOMATCH], starts=("", "", "", "", "!", "./"))
    body = "return data.patterns.map(p => peer(p, {dot: true})).map(is => data.paths.filter(f => is(f)))"
    theirs = ask_node("picomatch", body, {"patterns": generated, "paths": PATHS})
    assert disagreements(generated, theirs, lambda p: [f for f in PATHS if path_matches(p, f)]) == {}


def test_artifact_names_agree_with_minimatch():
    pieces = [
        "a",
        "b",
        "-",
        "1",
        ".",
        "*",
        "*",
        "?",
        "[ab]",
        "[!a]",
        "{a,b}",
        "{1..2}",
        "@(a|b)",
        "+(a|b)",
        "py",
    ]
    generated = [pattern.replace("/", "") for pattern in patterns(pieces)]
    # Beside a group, minimatch 9 lets no star be empty. We do, and so take more.
    generated = [p for p in generated if not ("*" in p and "(" in p)]
    body = "return data.patterns.map(p => data.names.filter(name => peer.minimatch(name, p)))"
    theirs = ask_node("minimatch", body, {"patterns": generated, "names": NAMES})
    assert disagreements(generated, theirs, lambda p: [n for n in NAMES if name_matches(p, n)]) == {}


@pytest.mark.parametrize(
    ("options", "theirs"),
    [
        ({"links": False}, {"followSymbolicLinks": False}),  # hashFiles
        ({"hidden": False}, {"excludeHiddenFiles": True}),  # upload-artifact
        ({"descendants": False}, {"implicitDescendants": False}),  # actions/cache
    ],
)
def test_files_agree_with_the_glob_of_actions(tmp_path, options, theirs):
    for path in PATHS[::3]:
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).touch()
    (tmp_path / "link").symlink_to("docs")
    lines = patterns(PLAIN, starts=("", "", "./", "!"), ends=("", "", "", "/"))
    generated = [lines[at : at + 1 + at % 3] for at in range(0, COUNT, 3)] + [
        lines[at : at + 2] for at in range(40)
    ]
    body = f"""const all = [];
        for (const lines of data) {{
            const globber = await peer.create(lines.join("\\n"), {json.dumps(theirs)});
            all.push(await globber.glob().catch(() => null));  // it throws at a path below a file
        }}
        return all"""
    expected = ask_node("@actions/glob", body, generated, tmp_path)
    assert (
        disagreements(generated, expected, lambda p: list(ActionGlob(p, tmp_path, tmp_path).paths(**options)))
        == {}
    )


@pytest.mark.skipif(shutil.which("ruby") is None, reason="needs Ruby")
def test_changes_agree_with_rubys_fnmatch():
    generated = patterns(PLAIN, starts=("",) * 8 + ("!", "./", "/"), ends=("",) * 8 + ("/",))
    script = """patterns, paths = JSON.parse(STDIN.read)
        flags = File::FNM_PATHNAME | File::FNM_DOTMATCH | File::FNM_EXTGLOB
        puts JSON.generate(patterns.map { |p| paths.select { |f| File.fnmatch?(p, f, flags) } })"""
    printed = subprocess.check_output(
        ["ruby", "-rjson", "-e", script], input=json.dumps([generated, PATHS]), text=True
    )

    def ours(pattern):
        return list(filter(Globs([pattern], Dialect.GITLAB_RULES).matches, PATHS))

    assert disagreements(generated, json.loads(printed), ours) == {}
