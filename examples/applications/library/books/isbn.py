"""Check digits."""

WEIGHTS = (1, 3)


def digits(text, separator="-"):
    return [int(letter) for letter in text.replace(separator, "")]


def is_valid(text):
    found = digits(text)
    return len(found) == 13 and sum(digit * WEIGHTS[place % 2] for place, digit in enumerate(found)) % 10 == 0
