"""Version numbers, with three reported faults. The candidate patches are in ../patches."""


def parse(text):
    return tuple(int(part) for part in text.split("."))


def newest(texts):
    return max(texts)


def bump(text, position):
    parts = list(parse(text))
    parts[position] += 1
    return ".".join(map(str, parts))


def same_series(one, other):
    """Whether `other` lies in the series that `one` names, as 1.2.7 does in 1.2."""
    return other.startswith(one)
