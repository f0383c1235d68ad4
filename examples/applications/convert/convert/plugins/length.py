from convert.registry import Unit, register

METRES_A_FOOT = 0.3048


class Length(Unit):
    symbol = "m"
    places = 2


@register("foot")
class Foot(Length):
    def to_base(self, value):
        return value * METRES_A_FOOT


@register("yard")
class Yard(Length):
    def to_base(self, value):
        return value * 3 * METRES_A_FOOT
