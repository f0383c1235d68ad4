import pytest
from shop.shipping import parcels, shipping_cents


@pytest.mark.parametrize(("grams", "count"), [(1, 1), (2000, 1), (2001, 2)])
def test_parcels(grams, count):
    assert parcels(grams) == count


def test_each_parcel_costs():
    assert shipping_cents(4999, 2500) == 980


def test_free_from_fifty():
    assert shipping_cents(5000, 2500) == 0
