"""The function `hashFiles`, the only one that looks at the disk."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from lazyci.core.errors import LazyCIError


def hash_files(root: Path, patterns: Iterable[str]) -> str:
    """SHA-256 over the SHA-256 of each matching file under the root; '' if none matches."""
    import hashlib

    from lazyci.project.globs import Dialect, Globs

    root = root.absolute()
    lines = (line.strip() for pattern in patterns for line in pattern.splitlines())
    relative = [line.replace(f"{root}/", "", 1) for line in lines if line != "--follow-symbolic-links"]
    inside = [line for line in relative if line and not line.lstrip("!").startswith(("/", "../", "~/", "#"))]
    names = Globs(inside, Dialect.FILES).files(root) if inside else []
    digests = []
    for name in sorted(names, key=lambda name: name.split("/")):  # the order of a walk, as on GitHub
        if (root / name).is_file():
            try:
                with open(root / name, "rb") as file:
                    digests.append(hashlib.file_digest(file, "sha256").digest())
            except OSError as error:
                raise LazyCIError(f"hashFiles cannot read {name}: {error.strerror}") from None
    return hashlib.sha256(b"".join(digests)).hexdigest() if digests else ""
