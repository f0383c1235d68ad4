"""Which engine the `docker` command would use: by DOCKER_HOST, else by its current context."""

from __future__ import annotations

import json
import os
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from lazyci.core.errors import CannotRunHere


class Endpoint(NamedTuple):
    """The engine of a context."""

    context: str
    host: str
    certificates: Path  # a folder, which need not exist
    verifies: bool


def context_endpoint() -> Endpoint | None:
    """None for the default context, which the DOCKER_ variables describe."""
    if os.environ.get("DOCKER_HOST"):
        return None
    folder = Path(os.environ.get("DOCKER_CONFIG") or os.path.expanduser("~/.docker"))
    name = os.environ.get("DOCKER_CONTEXT") or _read(folder / "config.json").get("currentContext")
    if not isinstance(name, str) or name in ("", "default"):
        return None
    own = sha256(os.fsencode(name)).hexdigest()
    try:
        engine = _read(folder / "contexts/meta" / own / "meta.json")["Endpoints"]["docker"]
        certificates = folder / "contexts/tls" / own / "docker"
        return Endpoint(name, str(engine["Host"]), certificates, not engine.get("SkipTLSVerify"))
    except (LookupError, TypeError):
        raise CannotRunHere(
            f"the Docker context '{name}' is not in {folder}", hint="'docker context ls' shows those that are"
        ) from None


def _read(path: Path) -> dict[str, Any]:
    """Like the docker command, it goes on without a file that it cannot read."""
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}
