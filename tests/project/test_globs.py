import itertools
import os
import random

import pytest

from lazyci.core.errors import LazyCIError
from lazyci.project.globs import Dialect, Globs

FILES = [".env", "a.py", "docs/a.md", "docs/x/b.md", "src/.h.py", "src/m.py", "src/v/n.py", "ü b/c d.txt"]


@pytest.fixture
def tree(project):
    return project.write(dict.fromkeys([*FILES, ".lazyci/state.py"], "")).root


@pytest.mark.parametrize(
    ("patterns", "expected"),
    [
        (["**"], FILES),
        (["."], FILES),
        (["*"], [".env", "a.py"]),
        (["**/*.py"], ["a.py", "src/.h.py", "src/m.py", "src/v/n.py"]),
        (["**/*.py", "!src/**"], ["a.py"]),
        (["**/*.py", "!src", "src/v"], ["a.py", "src/v/n.py"]),
        (["!src", "src/m.py"], ["src/m.py"]),
        (["./docs/"], ["docs/a.md", "docs/x/b.md"]),
        (["docs/*"], ["docs/a.md"]),
        (["**/x"], ["docs/x/b.md"]),
        (["{docs,src}/?.{md,py}"], ["docs/a.md", "src/m.py"]),
        (["ü b"], ["ü b/c d.txt"]),
        ([".git", ".lazyci/**", "absent"], []),
    ],
)
def test_listing_and_matching_agree(tree, patterns, expected):
    globs = Globs(patterns)
    assert globs.files(tree) == expected
    assert [path for path in FILES if globs.matches(path)] == expected


def test_pruning_never_loses_a_match(tree):
    chance = random.Random(1)
    parts = ["*", "**", "src", "docs", "v", "x", "*.py", "[ds]*", "{v,x}", "?.md"]
    for _ in range(400):
        patterns = [
            chance.choice(["", "", "!"]) + "/".join(chance.choices(parts, k=chance.randint(1, 3)))
            for _ in range(chance.randint(1, 4))
        ]
        globs = Globs(patterns, chance.choice(list(Dialect)))
        assert globs.files(tree) == [path for path in FILES if globs.matches(path)], patterns


def test_only_folders_that_can_match_are_opened(tree, monkeypatch):
    opened, scandir = [], os.scandir
    monkeypatch.setattr(
        os, "scandir", lambda path: opened.append(os.path.relpath(path, tree)) or scandir(path)
    )
    Globs(["src/**/*.py", "!src/v"]).files(tree)
    assert opened == ["src"]


def test_a_link_is_listed_and_not_followed(tree):
    (tree / "docs/loop").symlink_to("..")
    assert Globs(["docs"]).files(tree) == ["docs/a.md", "docs/loop", "docs/x/b.md"]


@pytest.mark.parametrize(
    ("dialect", "pattern", "hit", "miss"),
    [
        (Dialect.GITHUB_FILTER, "**.js", "a/b/c.js", "a.jsx"),
        (Dialect.GITHUB_FILTER, "*.jsx?", "a.js", "a.jsxx"),
        (Dialect.GITHUB_FILTER, "**/README.md", "README.md", "aREADME.md"),
        (Dialect.GITHUB_FILTER, "v[12].[0-9]+", "v1.10", "v3.1"),
        (Dialect.GITHUB_FILTER, "docs", "docs", "docs/a"),
        (Dialect.GITLAB_RULES, "docs/**", "docs/a", "docs/x/b"),
        (Dialect.GITLAB_RULES, "docs/**/*", "docs/x/.b", "docs"),
        (Dialect.GITLAB_RULES, "*.{rb,py}", "a.py", "src/a.py"),
        (Dialect.GITLAB_RULES, "!a", "!a", "b"),
        (Dialect.FILES, "d*", "docs/x/b", "src/d"),
    ],
)
def test_imported_formats_keep_their_own_rules(dialect, pattern, hit, miss):
    globs = Globs([pattern], dialect)
    assert (globs.matches(hit), globs.matches(miss)) == (True, False)


def test_any_pattern_matches_or_is_refused():
    chance = random.Random(2)
    for _ in range(1500):
        pattern = "".join(chance.choices("*?[]{},!\\/.a-+^z(", k=chance.randint(0, 9)))
        try:
            assert Globs([pattern], chance.choice(list(Dialect))).matches("a/z") in (True, False)
        except LazyCIError as error:
            assert "pattern" in str(error)


def test_a_brace_bomb_is_refused():
    with pytest.raises(LazyCIError, match="limit"):
        Globs(["{a,b}" * 40])


@pytest.mark.parametrize("start", ["", "a/", "a/b.py/"])
@pytest.mark.parametrize("rest", ["*", "*.py", "**/*", "**/*.py", "*a"])
def test_the_shortcut_for_endings_agrees_with_wcmatch(start, rest):
    from wcmatch import glob

    names = ["a", "aa", "b.py", ".py", "c.pyc", "d\n.py"]
    globs = Globs([start + rest])
    for path in (
        "/".join(parts) for depth in (1, 2, 3, 4) for parts in itertools.product(names, repeat=depth)
    ):
        assert globs.matches(path) == glob.globmatch(
            path, start + rest, flags=glob.GLOBSTAR | glob.DOTGLOB
        ), path
