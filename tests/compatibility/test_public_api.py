"""A program written against 0.1.0 finds each name, field and parameter where it was."""

import json
from itertools import takewhile
from pathlib import Path

import pytest

from tests.compatibility.public_api import public_api

RELEASED = json.loads((Path(__file__).parent / "written-by-0.1.0/api.json").read_text())


def positional(parameters):
    return [word.rstrip("=") for word in takewhile(lambda word: word[0] != "*", parameters)]


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_keeps_its_members_and_takes_the_same_arguments(name):
    then, now = RELEASED[name], public_api()[name]
    assert set(then.get("members", ())) <= set(now.get("members", ()))
    before, after = then.get("parameters", []), now.get("parameters", [])
    assert positional(after)[: len(positional(before))] == positional(before)
    assert [word for word in before if word != "*" and not {word, f"{word}="} & set(after)] == []
    assert [word for word in after if word not in before and word[0] != "*" and word[-1] != "="] == []
