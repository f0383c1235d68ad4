import pytest

from lazyci.core.errors import CannotRunHere
from lazyci.execution.toolchains.versions import StepPlace, Tool, best_fit

INSTALLED = [
    Tool(version, "python") for version in [(2, 7, 18), (3, 9, 2), (3, 11, 4), (3, 12, 7), (4, 0, 0)]
]


@pytest.mark.parametrize(
    ("wanted", "chosen"),
    [
        ("", "4.0.0"),
        ("3.x", "3.12.7"),
        ("v3.11", "3.11.4"),
        ("3.12-dev", "3.12.7"),
        ("^3.9", "3.12.7"),
        ("3.9 - 3.11", "3.11.4"),
        (">= 3.9, <= 3.12", "3.12.7"),
        ("==3.11", "3.11.4"),
        ("==3.11.*", "3.11.4"),
        ("==3.11.3", None),
        ("~=3.9", "3.12.7"),
        ("~= 3.9.1", "3.9.2"),
        ("~=2.7 || ~=3.9.0", "3.9.2"),
        (">=3.9, !=3.12.*, <4", "3.11.4"),
        (">=3.12,!=3.12.7,<4", None),
    ],
)
def test_the_newest_version_in_a_range_is_chosen(wanted, chosen):
    tool = best_fit(INSTALLED, wanted, StepPlace())
    assert (tool and tool.number) == chosen


@pytest.mark.parametrize("wanted", ["newest", "~=3", "!=three"])
def test_what_is_no_range_is_refused(wanted):
    with pytest.raises(CannotRunHere, match="not a version range"):
        best_fit(INSTALLED, wanted, StepPlace())
