"""The version of each action that an export uses. What the maintainer has chosen comes first."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from lazyci.github.hosted.export.options import ExportOptions


class ActionVersion(NamedTuple):
    """What follows the `@` of a `uses`, and the comment after it."""

    ref: str
    comment: str = ""

    @property
    def is_pinned(self) -> bool:
        return re.fullmatch(r"[0-9a-fA-F]{40}|[0-9a-fA-F]{64}", self.ref) is not None


# For a repository that pins none of these itself.
DEFAULTS = {
    "actions/checkout": ActionVersion("d23441a48e516b6c34aea4fa41551a30e30af803", " # v6.1.0"),
    "actions/download-artifact": ActionVersion("3e5f45b2cfb9172054b4087a40e8e0b5a5461e7c", " # v8.0.1"),
    "actions/upload-artifact": ActionVersion("bbbca2ddaa5d8feaa63e36b76fdaad77386f024f", " # v7.0.0"),
}
_ONCE_WRITTEN = "v4"  # by lazyci 0.1.0, and so nobody's choice
_OWN = "lazyci's actions"
_USES = re.compile(
    r"""^[^#\n]*\buses["']?[ \t]*:[ \t]*["']?([\w.-]+/[\w./-]+)@([\w./-]+)["']?([ \t]+#.*)?""", re.MULTILINE
)
_TO_WRITE = re.compile(r"^( *(?:- +)?uses: )([\w.$/-]+)(?:@(\S+))?$", re.MULTILINE)
# `$/` needs a recent runner, and act and older servers lack it.
_LOCAL_NOTE = " # zizmor: ignore[self-repository]"


class Pins(NamedTuple):
    """A version for each action, by its name in lower case."""

    versions: Mapping[str, ActionVersion]
    own_folder: str

    def apply(self, text: str) -> str:
        """Set the versions in YAML that the export wrote."""

        def versioned(line: re.Match[str]) -> str:
            start, name, ref = line.groups()
            if name.startswith("./"):
                return line[0] + _LOCAL_NOTE
            version = self.versions.get(_key(name, self.own_folder), ActionVersion(ref or ""))
            return f"{start}{name}@{version.ref}{version.comment}" if version.ref else line[0]

        return _TO_WRITE.sub(versioned, text)


def choose_pins(
    options: ExportOptions, earlier: ExportOptions | None, exported: str, workflows: Iterable[str]
) -> Pins:
    """`exported` is what the last export wrote, as it is now, and `workflows` are the texts around it."""
    folder, versions = options.actions.partition("@")[0].rstrip("/"), dict(DEFAULTS)
    pinned = [use for text in workflows for use in versions_in(text) if use[1].is_pinned]
    versions |= {name.lower(): version for name, version in reversed(pinned) if name.lower() in DEFAULTS}
    kept = [*DEFAULTS]
    if earlier and earlier.actions == options.actions:
        kept.append(_OWN)
    if earlier and earlier.setup == options.setup:
        kept.append(options.setup.partition("@")[0].lower())
    # Where only one of an action's lines was pinned, the others follow it.
    for name, version in sorted(versions_in(exported), key=lambda use: use[1].is_pinned):
        if (key := _key(name, folder)) in kept and not (key in DEFAULTS and version.ref == _ONCE_WRITTEN):
            versions[key] = version
    return Pins(versions, folder)


def versions_in(text: str) -> Iterator[tuple[str, ActionVersion]]:
    for name, ref, comment in _USES.findall(text):
        yield name, ActionVersion(ref, comment.rstrip())


def _key(name: str, own_folder: str) -> str:
    folder, _, action = name.lower().rpartition("/")
    return _OWN if folder == own_folder.lower() and action in ("plan", "job", "gate") else name.lower()
