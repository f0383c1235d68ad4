"""The values that a YAML file loads to. Aliases share objects, so treat them as read-only."""

from __future__ import annotations

from typing import Any, overload

from lazyci.core.errors import Location

# A Location as a bare tuple, which is several times cheaper to make.
Place = tuple[str, int, int]
NOWHERE: Place = ("", 0, 0)


class YamlMap(dict[str, Any]):
    """A YAML mapping that knows where each entry is written. Its keys are always text, as written."""

    __slots__ = ("place", "places")

    def __init__(self, place: Place = NOWHERE) -> None:
        self.place = place
        self.places: dict[str, tuple[Place, Place]] = {}

    @property
    def location(self) -> Location:
        return Location(*self.place)

    def key_location(self, key: str) -> Location:
        """Where the key is; for a missing key, where the mapping is."""
        return Location(*self.places[key][0]) if key in self.places else self.location

    def value_location(self, key: str) -> Location:
        return Location(*self.places[key][1]) if key in self.places else self.location

    def adopt(self, source: YamlMap, key: str) -> None:
        """Take over one entry of another mapping, with its places."""
        self[key] = source[key]
        self.places[key] = source.places.get(key, (source.place, source.place))


class YamlList(list[Any]):
    """A YAML sequence that knows where each item is written."""

    __slots__ = ("place", "places")

    def __init__(self, place: Place = NOWHERE) -> None:
        self.place = place
        self.places: list[Place] = []

    @property
    def location(self) -> Location:
        return Location(*self.place)

    def value_location(self, index: int) -> Location:
        return Location(*self.places[index]) if index < len(self.places) else self.location

    def add(self, value: object, place: Place) -> None:
        self.append(value)
        self.places.append(place)

    def located(self) -> list[tuple[object, Location]]:
        return [(value, self.value_location(index)) for index, value in enumerate(self)]


class YamlReference(YamlList):
    """GitLab's `!reference [job, key]`, not yet resolved."""

    __slots__ = ()


class WrittenInt(int):
    """A number that was written otherwise than Python prints it, such as 007."""

    text: str


class WrittenFloat(float):
    """A number that was written otherwise than Python prints it, such as 3.10."""

    text: str


def source_text(value: object) -> str:
    """A scalar as text, a number as it was written: 3.10 stays 3.10. Null is empty."""
    if isinstance(value, str):
        return value
    if isinstance(value, WrittenInt | WrittenFloat):
        return value.text
    if isinstance(value, bool):
        return "true" if value else "false"
    return "" if value is None else str(value)


@overload
def plain(value: YamlMap, *, as_written: bool = False) -> dict[str, object]: ...
@overload
def plain(value: object, *, as_written: bool = False) -> object: ...
def plain(value: object, *, as_written: bool = False) -> object:
    """A copy in built-in types. With `as_written`, a number such as 3.10 becomes its text."""
    if isinstance(value, dict):
        return {key: plain(item, as_written=as_written) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item, as_written=as_written) for item in value]
    if isinstance(value, WrittenInt | WrittenFloat):
        return value.text if as_written else value.real
    return value


def kind_of(value: object) -> str:
    """What a value is, in words for a message."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list):
        return "a list"
    if isinstance(value, str):
        return f"the text {value!r}" if len(value) <= 40 else "text"
    return "empty" if value is None else source_text(value)
