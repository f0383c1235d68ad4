import pytest
from shop.money import percent_of, show


@pytest.mark.parametrize(("cents", "percent", "part"), [(1000, 19, 190), (50, 19, 10), (49, 1, 0)])
def test_percent_rounds_half_up(cents, percent, part):
    assert percent_of(cents, percent) == part


@pytest.mark.parametrize(("cents", "text"), [(5, "0.05"), (1250, "12.50"), (-99, "-0.99")])
def test_show(cents, text):
    assert show(cents) == text
