import importlib
import importlib.util
import pkgutil
from abc import ABC, abstractmethod

UNITS = {}


class Unit(ABC):
    symbol = "?"
    places = 1

    @abstractmethod
    def to_base(self, value): ...

    def show(self, value):
        return f"{self.to_base(value):.{self.places}f} {self.symbol}"


def register(name):
    def add(unit):
        UNITS[name] = unit
        return unit

    return add


def known():
    if not UNITS:
        from convert import plugins

        for module in pkgutil.iter_modules(plugins.__path__):
            importlib.import_module(f"convert.plugins.{module.name}")
    return sorted(UNITS)


def find(name):
    if importlib.util.find_spec("convert.local"):
        name = importlib.import_module("convert.local").ALIASES.get(name, name)
    return UNITS[name]() if name in known() else None
