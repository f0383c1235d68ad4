"""A few rounds of both checks for misses, on the example applications."""

import random
import sys

import pytest

from tests.verify.checks import differential, oracle
from tests.verify.checks.subject import APPLICATIONS, PLUGINS, Subject

KINDS = {
    "library": ["template or data", "setting", "new definition"],
    "orders": ["body", "class attribute", "variable"],
    "notes": ["constant", "decorator", "default"],
    "convert": ["added file", "base class", "docstring"],
}


@pytest.fixture(params=PLUGINS)
def subject(request, tmp_path):
    return Subject(APPLICATIONS / request.param, tmp_path.resolve(), sys.executable)


def test_all_that_a_test_does_alone_selects_it(subject):
    found = oracle.differences(subject, lambda tests: random.Random(1).sample(tests[1:], 3))
    assert list(found.values()) == [set()] * 3


def test_verify_fails_where_plain_pytest_does(subject):
    rounds = list(differential.rounds(subject, seed=1, kinds=KINDS[subject.name]))
    assert [each for each in rounds if each.missed] == []
    assert any(each.breaks for each in rounds)


@pytest.mark.parametrize(
    ("name", "file", "old", "new", "test"),
    [
        ("library", "books/views.py", '{"books"', '{"all"', "test_books.py::test_count"),
        ("orders", "orders/api.py", '{"up": True}', "{}", "test_api.py::test_health"),
        ("notes", "notes/pages.py", "no such note", "gone", "test_pages.py::test_not_found"),
    ],
)
def test_a_view_that_one_test_reaches_selects_that_test(tmp_path, name, file, old, new, test):
    subject = Subject(APPLICATIONS / name, tmp_path.resolve(), sys.executable)
    subject.verify()
    subject.project.write({file: subject.project.read(file).replace(old, new)})
    assert subject.verify()["tests"] == [f"tests/{test}"]
