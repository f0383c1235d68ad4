import pytest
from shop.tax import tax_cents


@pytest.mark.parametrize(("country", "tax"), [("DE", 190), ("FR", 200), ("SE", 250)])
def test_rate(country, tax):
    assert tax_cents(1000, country) == tax


def test_unknown_country():
    with pytest.raises(ValueError, match="do not sell"):
        tax_cents(1000, "XX")
