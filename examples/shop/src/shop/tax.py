import json
from functools import cache
from pathlib import Path

from shop.money import percent_of


@cache
def rates():
    return json.loads(Path(__file__).with_name("tax_rates.json").read_text())


def tax_cents(cents, country):
    if country not in rates():
        raise ValueError(f"we do not sell to {country}")
    return percent_of(cents, rates()[country])
