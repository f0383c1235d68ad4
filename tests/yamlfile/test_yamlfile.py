import random

import pytest
import yaml

from lazyci.core.errors import LazyCIError, Location
from lazyci.yamlfile import Checker, YamlReference, parse_documents, parse_yaml, plain, source_text


def parse(text):
    return parse_yaml(text, "f")


def gitlab(text):
    return parse_documents(text, "f", gitlab=True)[0]


@pytest.mark.parametrize(
    ("text", "core", "ruby"),
    [
        ("on", "on", True),
        ("No", "No", False),
        ("TRUE", True, True),
        ("~", None, None),
        ("3.10", 3.1, 3.1),
        ("012", 12, 10),
        ("0x1f", 31, 31),
        ("1_000", "1_000", 1000),
        ("1e3", 1000.0, "1e3"),
        ("2024-01-02", "2024-01-02", "2024-01-02"),
        ("'true'", "true", "true"),
        ("!!str 1", "1", "1"),
        ("9" * 5000, "9" * 5000, "9" * 5000),
    ],
)
def test_scalars(text, core, ruby):
    assert repr(plain(parse(f"a: {text}"))) == repr({"a": core})
    assert repr(plain(gitlab(f"a: {text}"))) == repr({"a": ruby})


def test_keys_and_numbers_keep_their_text():
    loaded = parse("on: 3.10\n3.10: [007, 2]")
    assert source_text(loaded["on"]) == "3.10"
    assert plain(loaded, as_written=True) == {"on": "3.10", "3.10": ["007", 2]}


def test_places():
    loaded = parse("a:\n  b: [x, y]\n")["a"]
    assert (loaded.key_location("b"), loaded["b"].value_location(1)) == (("f", 2, 3), ("f", 2, 10))


def test_merge_keys():
    text = "a: &a {x: 1, y: 1, z: 1}\nb: &b {x: 2, w: 2}\nc: {z: 3, <<: [*a, *b], y: 3}"
    assert parse(text)["c"] == yaml.safe_load(text)["c"] == {"x": 1, "y": 3, "z": 3, "w": 2}
    assert gitlab(text)["c"]["z"] == 1


def test_references_and_documents():
    header, body = parse_documents("spec: {}\n---\na: !reference [b, c]", "f", gitlab=True)
    assert header == {"spec": {}} and isinstance(body["a"], YamlReference)


BOMB = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(20))
TOWER = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(200))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\na: 2\nb: 1\nb: 2", "(?s)f:2:1: duplicate key 'a'.*f:4:1: duplicate key 'b'"),
        ("a:\n\t- x", "(?s)f:2:1.*not tabs"),
        ("a: &a [*a]", "unknown alias"),
        ("if: !cancelled()", "as a tag"),
        ("a: {{ x }}", "a key must be text"),
        ("a: 1\n---\nb: 1", "more than one"),
        ("ü: \x01", "f:1:4"),
        ('a: "\\0"', "NUL"),
        ("<<: 3", "merges mappings"),
        pytest.param("[" * 100_000, "nest", id="deep"),  # some builds of libyaml refuse it first
        pytest.param("- " * 101 + "x", "nested deeper", id="just too deep"),
        pytest.param(TOWER, "nested deeper", id="deep through aliases"),
        pytest.param(BOMB, "aliases expand", id="alias bomb"),
    ],
)
def test_faults(text, message):
    with pytest.raises(LazyCIError, match=message):
        parse(text)


def test_any_text_loads_or_is_refused_with_a_place():
    chance = random.Random(1)
    pieces = [*"[]{},'\"\n\n\t#|>?%\\", "a", ": ", "- ", "  ", "&x ", "*x ", "<<: ", "---\n", "!!int ", "0x"]
    for _ in range(5000):
        try:
            plain(parse("".join(chance.choices(pieces, k=chance.randint(1, 12)))))
        except LazyCIError as error:
            assert error.problems[0].location.file == "f"


def test_the_checker_collects_every_fault():
    job = parse("nme: x\nretries: -1\nquiet: maybe\nneeds: [a, {b: c}]\nenv: {V: 3.10}\nwhen: allways")
    check = Checker()
    check.keys(job, ["name", "retries", "quiet", "needs", "env", "when"], "the job")
    assert check.integer(job, "retries") is None
    assert check.boolean(job, "quiet") is False
    assert check.texts(job, "needs") == ["a"]
    assert check.text_map(job, "env") == {"V": "3.10"}
    assert check.choice(job, "when", ["always", "never"], "never") == "never"
    with pytest.raises(LazyCIError) as caught:
        check.finish()
    assert [problem.location.line for problem in caught.value.problems] == [1, 2, 3, 4, 6]
    assert caught.value.problems[0][1:] == (Location("f", 1, 1), "did you mean 'name'?")
