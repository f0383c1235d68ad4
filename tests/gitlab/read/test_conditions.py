import random

import pytest

from lazyci.core.errors import LazyCIError
from lazyci.gitlab.read.conditions import holds
from lazyci.gitlab.read.expansion import Variable, resolve
from lazyci.gitlab.read.scriptreader import seconds_in

VARIABLES = {"A": "main", "B": "main", "EMPTY": "", "PATH": "feature/x-12", "RE": "/^ma/", "LINES": "a\nb"}


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("$A", True),
        ("$EMPTY", False),
        ("$UNSET", False),
        ("$A == $B", True),
        ("'main' == $A", True),
        ('$A != "main"', False),
        ('$A == "$B"', False),
        ("$UNSET == null", True),
        ("$EMPTY == null", False),
        ('$EMPTY == ""', True),
        ('$UNSET == ""', False),
        ("$A =~ /^MAIN$/i", True),
        ("$A !~ /ai/", False),
        (r"$PATH =~ /^feature\/.*\d\z/", True),
        ("$PATH =~ /^feature/x/", True),
        ("$PATH =~ /-[[:digit:]]+$/ && $A =~ /^(?i)MAIN/", True),
        ("$A =~ /^(main|dev)$/ || $A =~ /x/", True),
        ("$LINES =~ /^b/", False),
        ("$LINES =~ /^b/m", True),
        ("$A =~ $RE", True),
        ('$A =~ "the main one"', True),
        ("$A =~ $UNSET", False),
        ("$A !~ $UNSET", True),
        ("$UNSET =~ /^$/", True),
        ("$A || $UNSET && $UNSET", True),
        ("($A || $UNSET) && $UNSET", False),
        ('$A == "a && b" || $B == "main"', True),
        ("!$UNSET && !($A == 'x')", True),
        ("$A &&\n  $B\n", True),
        ("true == true", True),
    ],
)
def test_conditions(condition, expected):
    assert holds(condition, VARIABLES) is expected


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("$A == main", "put text in quotes"),
        ("${A} == 'x'", "without braces"),
        ("$A = 'x'", "cannot read '='"),
        ("($A", r"'\)' is missing"),
        ("$A &&", "ends where"),
        ("$A $B", "not expected"),
        ("$A =~ /(/", "not a valid regular expression"),
        ("(" * 200 + "$A" + ")" * 200, "nested deeper"),
        ("$A || " * 5000 + "$A", "more than the limit"),
    ],
    ids=lambda text: text[:20],
)
def test_faulty_conditions(condition, message):
    with pytest.raises(LazyCIError, match=message):
        holds(condition, VARIABLES)


def test_any_condition_is_decided_or_refused():
    chance = random.Random(1)
    pieces = [*"()!/\"'\\$ [*", "$A", "$RE", "==", "=~", "!~", "&&", "||", "null", "/a/", "'x'", "(?"]
    outcomes = set()
    for _ in range(10_000):
        try:
            outcomes.add(holds("".join(chance.choices(pieces, k=chance.randint(0, 7))), VARIABLES))
        except LazyCIError:
            outcomes.add("refused")
    assert outcomes == {True, False, "refused"}


def test_variables_expand_in_any_order_and_only_once():
    written = {
        "A": Variable("$B/${C}x"),
        "B": Variable("$$C $UNSET."),
        "C": Variable("$B", expand=False),
        "PATH": Variable("bin:$PATH"),
    }
    assert resolve(written, {"PATH": "/bin"}) == {"A": "$C ./$Bx", "B": "$C .", "C": "$B", "PATH": "bin:/bin"}


def test_cycles_and_bombs_of_variables_are_refused():
    with pytest.raises(LazyCIError, match="cycle"):
        resolve({"A": Variable("$B"), "B": Variable("$A")}, {})
    with pytest.raises(LazyCIError, match="longer than the limit"):
        resolve({f"V{n + 1}": Variable(f"$V{n}" * 9) for n in range(40)}, {"V0": "x"})


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90", 90),
        ("1h30m", 5400),
        ("3 hours and 5 minutes", 11100),
        ("1.5 Days", 129600),
        ("1:00:30", 3630),
        ("soon", None),
        ("5 parsecs", None),
    ],
)
def test_durations(text, seconds):
    assert seconds_in(text) == seconds
