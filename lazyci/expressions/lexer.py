"""Text to tokens."""

from __future__ import annotations

import re
from typing import NamedTuple

# As on GitHub, a word runs to the next operator or space, so that `b@r` is one bad word, and only a
# number may hold a dot.
_TOKEN = re.compile(
    r"""(?P<text>'(?:[^']|'')*+')
      | (?P<operator>[<>!=]=|&&|\|\||[<>!()\[\],*])
      | (?P<number>[-+.0-9][^\s()\[\],!<>=&|]*)
      | (?P<word>.[^\s()\[\],.!<>=&|]*)""",
    re.VERBOSE | re.DOTALL,
)
_VISIBLE = re.compile(r"\S")


class Token(NamedTuple):
    """One word, literal or operator of an expression."""

    kind: str  # "text", "number", "word", "end", or the operator itself
    source: str
    offset: int


def tokenize(text: str) -> list[Token]:
    """Never fails: what is not a token becomes a word that the parser refuses."""
    tokens: list[Token] = []
    position = 0
    while visible := _VISIBLE.search(text, position):
        start = visible.start()
        if text[start] == "." and tokens and tokens[-1].kind in ("word", ")", "]", "*"):
            token = Token(".", ".", start)
        else:
            match = _TOKEN.match(text, start)
            assert match and match.lastgroup
            kind = match[0] if match.lastgroup == "operator" else match.lastgroup
            token = Token(kind, match[0], start)
        tokens.append(token)
        position = start + len(token.source)
    return [*tokens, Token("end", "", len(text))]
