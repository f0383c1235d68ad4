import pytest
from notes.text import Note, excerpt, slug


@pytest.mark.parametrize(("text", "short"), [("x" * 12, "x" * 12), ("x" * 13, "x" * 12 + "...")])
def test_excerpt(text, short):
    assert excerpt(text) == short


def test_slug():
    assert slug("Hello, World") == "hello-world"


class TestNote:
    def test_equal(self):
        assert Note("A b", "") == Note("a-B", "other")

    def test_minutes(self):
        assert Note("", "one two three four").minutes() == 2
