from convert.registry import Unit, register


@register("fahrenheit")
class Fahrenheit(Unit):
    symbol = "C"

    def to_base(self, value):
        return (value - 32) / 1.8
