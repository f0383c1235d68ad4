"""GitHub's own cases, from actions/languageservices."""

import json

from lazyci.core.errors import LazyCIError
from lazyci.expressions import evaluate


def agrees(case):
    try:
        value = evaluate(case["expr"], case.get("contexts", {}))
    except LazyCIError:
        return "err" in case
    if "err" in case:
        return False
    expected = case["result"]["value"]
    return value == expected and isinstance(value, bool) == isinstance(expected, bool)


def test_every_case_agrees_in_value_or_in_being_an_error(data):
    files = sorted((data / "github" / "expressions").glob("*.json"))
    groups = [group for file in files for group in json.loads(file.read_bytes()).values()]
    cases = [case for group in groups for case in group]
    assert len(cases) > 400
    assert [case["expr"] for case in cases if not agrees(case)] == []
