import pytest
from shop.cart import Cart


@pytest.fixture
def cart():
    cart = Cart()
    cart.add(cents=1255, grams=400, count=2)
    return cart


def test_goods(cart):
    assert cart.goods() == 2510


def test_total_has_shipping_and_tax(cart):
    assert cart.total("FR") == 3600
