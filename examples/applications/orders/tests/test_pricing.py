import pytest
from orders import pricing


@pytest.mark.parametrize(("count", "cents"), [(1, 100), (9, 900), (10, 800)])
def test_total(count, cents):
    assert pricing.total(100, count) == cents


def test_postage():
    assert pricing.Parcel(500).postage() == 250


def test_fast_postage():
    assert pricing.Parcel(0, pricing.Speed.FAST).postage() == 900


def test_show():
    assert [pricing.show(150), pricing.show("free")] == ["1.50", "free"]
