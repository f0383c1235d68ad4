import json
from dataclasses import dataclass
from enum import Enum
from functools import singledispatch
from pathlib import Path

BULK = 10
DISCOUNTS = json.loads(Path(__file__).with_name("discounts.json").read_text())


class Speed(Enum):
    SLOW = 200
    FAST = 900


@dataclass
class Parcel:
    grams: int
    speed: Speed = Speed.SLOW

    def postage(self):
        return self.speed.value + self.grams // 10


def total(cents, count):
    percent = DISCOUNTS["bulk"] if count >= BULK else 0
    return cents * count * (100 - percent) // 100


@singledispatch
def show(value):
    return str(value)


@show.register
def _(value: int):
    return f"{value / 100:.2f}"
