import re

WIDTH = 12
_WORD = re.compile(r"\w+")


def excerpt(text, mark="..."):
    return text if len(text) <= WIDTH else text[:WIDTH] + mark


def slug(title):
    return "-".join(_WORD.findall(title.lower()))


class Note:
    words_a_minute = 4

    def __init__(self, title, body):
        self.title, self.body = title, body

    def __eq__(self, other):
        return slug(self.title) == slug(other.title)

    def minutes(self):
        return len(self.body.split()) // self.words_a_minute + 1
