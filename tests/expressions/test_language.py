import hashlib
import itertools
import random
from collections.abc import Mapping

import pytest

from lazyci.core.errors import LazyCIError
from lazyci.expressions import Template, Unknown, evaluate, is_always_true, parse, parse_condition

CONTEXTS = {
    "github": {"ref": "refs/heads/main", "event": {"labels": [{"name": "Bug"}, {"name": "docs"}, {}]}},
    "matrix": {"python-version": 3.1, "n": 2, "empty": [], "word": "Straße"},
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("GitHub.REF == 'REFS/heads/main'", True),
        ("github.event.pull_request.head.sha", None),
        ("github.event.labels.*.name", ["Bug", "docs"]),
        ("contains(github.event.labels.*.name, 'bug')", True),
        ("github.event.labels[1.9].name", "docs"),
        ("matrix.python-version == '3.10'", True),
        ("matrix.empty && 'kept'", "kept"),
        ("'false' && 'text is true'", "text is true"),
        ("matrix.n > 1 && '' || 'fallback'", "fallback"),
        ("!matrix.n == false", True),
        ("matrix.word == 'STRASSE'", False),
        ("'1_000' == 1000", False),
        ("'inf' > 1", False),
        ("'it''s'", "it's"),
        ("format('{{{0}}} {1}', 1e3, 1e21)", "{1000} 1E+21"),
        ("fromJSON('[]') == fromJSON('[]')", False),
        ("fromJSON('{a: [''x\"y'', 2.0,],}')", {"a": ['x"y', 2]}),
        ("toJSON(fromJSON('{\"é\": [1, {}]}'))", '{\n  "é": [\n    1,\n    {}\n  ]\n}'),
        ("case(false, fromJSON(''), true, 'second', fromJSON(''))", "second"),
        ("true || fromJSON('')", True),
        ("success() && always() && !failure() && !cancelled()", True),
    ],
)
def test_values(text, expected):
    value = evaluate(text, CONTEXTS)
    assert (value, type(value)) == (expected, type(expected))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('github.ref == "main"', "single quotes"),
        ("github.ref = 'main'", "equality is =="),
        ("'open", "closing quote"),
        ("startWith('a', 'b')", "did you mean 'startsWith'"),
        ("true || gihtub.ref", "did you mean 'github'"),
        ("contains('a')", "takes 2 arguments, not 1"),
        ("case(true, 1, false, 2)", "then a default"),
        ("1 + 2", "unexpected '+' at position 3"),
        ("(1", "unexpected end"),
        ("fromJSON('')", "empty text"),
        ("fromJSON('{')", "not JSON"),
        pytest.param("(" * 5000 + "1" + ")" * 5000, "levels deep", id="brackets"),
        pytest.param("!" * 5000 + "1", "levels deep", id="negations"),
        pytest.param("1" + "==1" * 5000, "levels deep", id="comparisons"),
        pytest.param("fromJSON('" + "[" * 9000 + "]" * 9000 + "')", "levels deep", id="json"),
        pytest.param("'" + "a" * 21_000 + "'", "longer than", id="length"),
        pytest.param("format('{0}{0}{0}{0}', " * 40 + "'x'" + ")" * 40, "characters of text", id="growth"),
    ],
)
def test_errors_name_their_cause(text, words):
    with pytest.raises(LazyCIError) as caught:
        evaluate(text, CONTEXTS)
    assert words in str(caught.value)


def test_status_functions_follow_the_contexts():
    assert evaluate("failure() && !success()", {"job": {"status": "failure"}})
    assert evaluate("!failure() && !success()", {"needs": {"a": {"result": "skipped"}}})


def test_hash_files_digests_the_digests_of_what_matches(tmp_path):
    (tmp_path / "a").mkdir()
    for name in ("a/x.lock", "a.lock", "skip.lock"):
        (tmp_path / name).write_text(name)
    contexts = {"github": {"workspace": str(tmp_path)}}
    expected = hashlib.sha256(hashlib.sha256(b"a/x.lock").digest() + hashlib.sha256(b"a.lock").digest())
    assert evaluate("hashFiles('**/*.lock', '!skip.lock')", contexts) == expected.hexdigest()
    assert evaluate("hashFiles(format('{0}/a', github.workspace))", contexts) != ""
    assert evaluate("hashFiles('none', '*.{lock,x}')", contexts) == ""
    with pytest.raises(LazyCIError, match="GitHub refuses the pattern"):
        evaluate("hashFiles('../*')", contexts)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Needs.detect.outputs['docs'] == 'true'", [("needs", "detect", "outputs", "docs")]),
        ("contains(needs.*.result, 'failure')", [("needs", "*", "result")]),
        ("needs.a.outputs[matrix.key]", [("needs", "a", "outputs", "*"), ("matrix", "key")]),
        ("fromJSON(needs.a.outputs.plan).cells", [("needs", "a", "outputs", "plan")]),
        ("(needs.a || needs.b).result", [("needs", "a"), ("needs", "b")]),
        ("toJSON(needs)", [("needs",)]),
    ],
)
def test_references(text, expected):
    assert list(parse(text).references()) == expected


def test_templates():
    assert Template("py${{ matrix.n }}-${{ '}}' }}${{ null }}").render(CONTEXTS) == "py2-}}"
    assert Template("${{ matrix.n }}").value(CONTEXTS) == 2
    assert Template(" ${{ matrix.n }}").value(CONTEXTS) == " 2"
    assert Template("${{ a }}").render({"a": "${{ b }}"}) == "${{ b }}"
    assert Template("${{ a.b }} ${{ a.b || c }}").references() == (("a", "b"), ("c",))
    for broken in ("${{ a", "${{ 'a }}", "${{ }}"):
        with pytest.raises(LazyCIError):
            Template(broken)


def test_conditions():
    assert parse_condition("${{ !cancelled() }}").uses_status
    assert parse_condition("").uses_status
    assert parse_condition("matrix.n == 1\n").decide(CONTEXTS) is False
    assert not is_always_true("${{ false }}")
    for slip in ("${{ false }} && false", "${{ false }}\n"):
        assert is_always_true(slip)
        assert parse_condition(slip).decide({}) is True


class Partial(Mapping):
    """None stands for a value that is not there yet."""

    def __init__(self, values):
        self.known = values

    def __getitem__(self, key):
        if self.known[key] is None:
            raise Unknown
        return self.known[key]

    def __iter__(self):
        return iter(self.known)

    def __len__(self):
        return len(self.known)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("open && no", False),
        ("open || yes", True),
        ("!(open && no)", True),
        ("open && yes", None),
        ("!open", None),
        ("open == 1", None),
        ("open && fromJSON('')", None),
    ],
)
def test_three_valued_decisions(text, expected):
    assert parse(text).decide(Partial({"open": None, "yes": True, "no": False})) is expected


def random_condition(rng, depth):
    if depth == 0:
        return rng.choice("abc")
    form = rng.choice(["({} && {})", "({} || {})", "!({} || {})", "({} == {})"])
    return form.format(*(random_condition(rng, rng.randrange(depth)) for _ in range(2)))


def test_an_early_decision_is_never_overturned():
    rng = random.Random(1)
    early = 0
    for _ in range(500):
        expression = parse(random_condition(rng, 4))
        known = {name: rng.choice([True, False, None]) for name in "abc"}
        decision = expression.decide(Partial(known))
        if decision is not None:
            early += None in known.values()
            for rest in itertools.product([True, False], repeat=3):
                full = {name: rest[i] if known[name] is None else known[name] for i, name in enumerate("abc")}
                assert expression.evaluate(full) is decision
    assert early > 50


def test_any_text_gives_a_value_or_a_lazyci_error():
    pieces = [*"()[].,*!<>'\"{}&|= \n-1é\0", "&&", "||", "==", "${{", "}}", "'{0}'", "1e999", "0x", "null"]
    pieces += ["github", "matrix", "n", "format(", "fromJSON(", "toJSON(", "join(", "case(", "contains("]
    rng = random.Random(2)
    values = 0
    for _ in range(20_000):
        text = "".join(rng.choices(pieces, k=rng.randint(1, 8)))
        try:
            parse_condition(text).evaluate(CONTEXTS)
            values += 1
        except LazyCIError:
            pass
    assert values > 200
