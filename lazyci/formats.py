"""The table of formats, and of the jobs that `uses:` can name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from lazyci import bazel, github, gitlab, native, wfformat
from lazyci.core.errors import Location
from lazyci.readers.formats import Formats

if TYPE_CHECKING:
    from lazyci.runners.work import Work


def _verify(options: Mapping[str, object], location: Location, base: str | None) -> Work:
    from lazyci.verify.job import verify_work

    return verify_work(options, location, base)


def _bazel(options: Mapping[str, object], location: Location, base: str | None) -> Work:
    from lazyci.bazel.job import bazel_work

    return bazel_work(options, location, base)


FORMATS = Formats(
    # What tools write comes first, since it must not be parsed as YAML.
    bazel.FORMAT,
    wfformat.FORMAT,
    native.FORMAT,
    github.FORMAT,
    gitlab.FORMAT,
    own=native.FORMAT,
    piped=bazel.FORMAT,
    built_in_jobs={"verify": _verify, "bazel": _bazel},
)
