"""Says which part of a key has changed, from what was noted when the job last had a stored result."""

from __future__ import annotations

from collections.abc import Mapping

from lazyci.core.names import listing
from lazyci.store.keys import INPUTS, Key
from lazyci.store.local import LocalStore
from lazyci.store.needs import AWAITED, BEHIND, OF_NEEDS

SHORT = 12  # characters of a digest that are enough to tell a change


def note_key(store: LocalStore, key: Key) -> None:
    noted = {"parts": _short({**key.parts, **key.output_needs}), "inputs": _short(key.inputs.marks)}
    store.write_note(noted, *_subject(key))


def explain_miss(store: LocalStore, key: Key) -> str:
    try:
        noted = store.read_note(*_subject(key))
        before, inputs = dict(noted["parts"]), dict(noted["inputs"])
    except (ValueError, LookupError, TypeError):
        return "no result of it is stored"
    now = _short({**key.parts, **key.output_needs})
    awaited = [name.removeprefix(AWAITED) for name in now if name.startswith(AWAITED)]
    changes = [f"it needs {listing(awaited)}, which must run first"] if awaited else []
    names = sorted({name for name, _ in before.items() ^ now.items()})
    # What changed further up is worth a word only if nothing nearer did.
    for name in [name for name in names if not name.startswith(BEHIND)] or names:
        if name == INPUTS:
            changes += _changed_files(inputs, _short(key.inputs.marks))
        elif not (awaited and name.startswith(OF_NEEDS)):
            changes.append(f"{name} {_verb(name, before, now, 'is new', 'is gone')}")
    return listing(changes) if changes else "its stored result is gone"


def _changed_files(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    paths = sorted({path for path, _ in before.items() ^ now.items()})
    return [f"the input {path} {_verb(path, before, now, 'was added', 'was removed')}" for path in paths]


def _verb(name: str, before: Mapping[str, str], now: Mapping[str, str], came: str, went: str) -> str:
    return came if name not in before else went if name not in now else "changed"


def _short(digests: Mapping[str, str]) -> dict[str, str]:
    return {name: text[:SHORT] for name, text in digests.items()}


def _subject(key: Key) -> tuple[str, ...]:
    return "key", key.task.node.id, key.task.variant.name if key.task.variant else ""
