"""The readers of settings, arguments and source text."""

import ast
import random
import sysconfig
from contextlib import suppress
from pathlib import Path

import pytest

from lazyci.core.errors import LazyCIError
from lazyci.verify.arguments import sort_arguments
from lazyci.verify.job import verify_work
from lazyci.verify.pytest_config import parse_options
from lazyci.verify.recorder.probes import add_probes
from lazyci.verify.request import Shard
from lazyci.verify.settings import parse_settings, read_settings
from lazyci.verify.static import imported_names

SETTINGS = '[tool.lazyci]\nbase = "größe"\nignore = ["docs/**"]\nfail-under = 80\ndepends = {"a" = ["b"]}\n'
SAMPLES = [
    Path(sysconfig.get_path("stdlib"), name) for name in ("functools.py", "asyncio/tasks.py", "enum.py")
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_settings_as_people_save_them(tmp_path, encoding):
    (tmp_path / "pyproject.toml").write_text(SETTINGS, encoding, newline="\r\n")
    settings = read_settings(tmp_path)
    assert (settings.base, settings.fail_under, settings.ignore.matches("docs/a")) == ("größe", 80, True)


def test_all_faults_in_the_settings_come_at_once():
    with pytest.raises(LazyCIError) as caught:
        parse_settings("[tool.lazyci]\nignroe = []\nfail-under = 101\n")
    assert [(problem.location.line, problem.hint) for problem in caught.value.problems] == [
        (2, "did you mean 'ignore'?"),
        (3, None),
    ]


def test_the_options_of_a_job_are_checked():
    with pytest.raises(LazyCIError) as caught:
        verify_work({"keep_going": True, "shard": "0/2", "args": ["-q"], "fail-under": 90})
    assert [problem.hint for problem in caught.value.problems][0] == "did you mean 'keep-going'?"
    assert len(caught.value.problems) == 2


def test_any_text_gives_a_result_or_a_message(tmp_path):
    chance = random.Random(1)
    seeds = [
        SETTINGS,
        "[pytest]\naddopts = -k 'a b'\n  -x\n",
        "from .a import (b,\n c)\nimport d as e",
        "2/4",
    ]
    results = 0
    for _ in range(1500):
        letters = list(chance.choice(seeds))
        for _ in range(chance.randrange(4)):
            start = chance.randrange(len(letters))
            letters[start : start + chance.randrange(3)] = chance.choice("[]{}='\"\n\\.*(\0é9 ")
        text = "".join(letters)
        imported_names(text)
        sort_arguments(text.split(), tmp_path)
        for read in (parse_settings, Shard.parse, lambda text: parse_options(text, "pytest.ini")):
            with suppress(LazyCIError):
                read(text)
                results += 1
    assert results > 300


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_real_modules_take_probes_and_show_their_imports(path):
    source = path.read_bytes()
    tree, found = ast.parse(source), imported_names(source.decode())
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            assert {alias.name for alias in node.names} <= found
        elif isinstance(node, ast.ImportFrom):
            assert "." * node.level + (node.module or "") in found
    add_probes(tree, source, path.name)
    probed, plain = (set(compile(each, path.name, "exec").co_names) for each in (tree, source))
    assert plain <= probed <= plain | {"statement", "ask", "list_members"}
