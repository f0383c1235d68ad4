import pytest

from lazyci.core.errors import LazyCIError
from lazyci.readers.matrix import cell_labels, cell_names, expand_matrix


def names(matrix):
    return cell_names("t", cell_labels(matrix, expand_matrix(matrix)))


def test_include_extends_the_cells_that_it_fits_and_adds_the_rest():
    include = [{"tag": "x"}, {"os": "mac", "tag": "y"}, {"os": "bsd"}, {"os": "bsd", "py": 1}]
    assert expand_matrix({"os": ["linux", "mac"], "include": include}) == [
        {"os": "linux", "tag": "x"},
        {"os": "mac", "tag": "y"},
        {"os": "bsd"},
        {"os": "bsd", "py": 1},
    ]


def test_exclude_matches_in_part_and_comes_before_include():
    matrix = {
        "os": [{"n": "a", "v": 1}, {"n": "b"}],
        "py": [18, 20],
        "exclude": [{"os": {"n": "a"}}, {"py": "18"}],
    }
    assert expand_matrix(matrix) == [{"os": {"n": "b"}, "py": 20}]
    assert names({"a": [1, 2], "exclude": [{"a": 1}], "include": [{"a": 1}]}) == ["t[a=2]", "t[a=1]"]


def test_names_are_short_and_distinct():
    assert names({"os": ["linux"], "py": [3.12, 3.0], "include": [{"x": 1}]}) == [
        "t[os=linux,py=3.12]",
        "t[os=linux,py=3]",
    ]
    assert names({"include": [{"a": True}, {"a": True}]}) == ["t[a=true]", "t[a=true]#2"]


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ({}, "is empty"),
        ({"a": []}, "is empty"),
        ({"a": [1], "exclude": [{"a": 1}]}, "is empty"),
        ({"a": 1}, "must be a list"),
        ({"arch": [1], "exclude": [{"arc": 1}]}, "did you mean 'arch'"),
        ({"a": list(range(257))}, "limit of 256"),
        ({name: list(range(100)) for name in "abcdefgh"}, "limit of 256"),
    ],
)
def test_faults(matrix, message):
    with pytest.raises(LazyCIError, match=message):
        expand_matrix(matrix)
