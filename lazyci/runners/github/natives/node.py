"""setup-node, from what is installed."""

from __future__ import annotations

import json
import os

from lazyci.core.errors import LazyCIError
from lazyci.frontends.github.events import text_at
from lazyci.runners.github.call import Call
from lazyci.runners.github.natives import inputs, tools
from lazyci.runners.github.natives.tools import Tool

_LTS_NAMES = {"fermium": "14", "gallium": "16", "hydrogen": "18", "iron": "20", "jod": "22", "krypton": "24"}


def setup_node(call: Call) -> None:
    wanted, found = _request(call), _nodes(call)
    candidates, allowed = found, wanted
    # Which release is the newest cannot be known offline, so these mean the newest that is installed.
    if wanted.startswith("lts/"):
        candidates = [node for node in found if node.version[0] % 2 == 0]
        allowed = _LTS_NAMES.get(wanted[4:].lower(), "")
    elif wanted in ("latest", "current", "node"):
        allowed = ""
    node = tools.best_fit(candidates, allowed, call)
    if node is None:
        raise tools.missing(call, f"Node.js {wanted}".strip(), found)
    call.log.line(f"Node.js {node.number}, from {node.path}")
    if not call.machine.container:
        _put_on_path(call, node)
    call.outputs.update({"node-version": f"v{node.number}", "cache-hit": "false"})


def _put_on_path(call: Call, node: Tool) -> None:
    """Only Node's own programs: its folder may be /usr/bin. `npm install -g` then stays in the job."""
    prefix = call.machine.tools / f"node-{node.number}"
    if not prefix.exists():
        for folder in ("bin", "lib"):
            (prefix / folder).mkdir(parents=True)
        for name in ("node", "npm", "npx", "corepack"):
            if os.path.exists(program := os.path.join(os.path.dirname(node.path), name)):
                (prefix / "bin" / name).symlink_to(program)
    call.add_path(str(prefix / "bin"))
    call.export("NPM_CONFIG_PREFIX", str(prefix))


def _request(call: Call) -> str:
    name = inputs.text(call, "node-version-file")
    if inputs.text(call, "node-version") or not name:
        return inputs.text(call, "node-version")
    text = tools.version_file(call, name, "node(?:js)?")
    if not name.endswith(".json"):
        return text.strip().partition("\n")[0].strip()
    try:
        package = json.loads(text)
    except ValueError as error:
        raise LazyCIError(f"{name} is not JSON: {error}", call.step.location) from None
    return text_at(package, "volta.node") or text_at(package, "engines.node")


def _nodes(call: Call) -> list[Tool]:
    homes = (
        f"{os.environ.get('NVM_DIR') or '~/.nvm'}/versions/node/*/bin/node",
        f"{os.environ.get('RUNNER_TOOL_CACHE') or '/opt/hostedtoolcache'}/node/*/*/bin/node",
        "~/.local/share/fnm/node-versions/*/installation/bin/node",
        "~/.volta/tools/image/node/*/bin/node",
        "~/.asdf/installs/nodejs/*/bin/node",
        "~/.local/share/mise/installs/node/*/bin/node",
    )
    paths = ["node"] if call.machine.container else tools.installed("node", homes)
    versions = ((tools.version_in(call.ask(path, "--version")), path) for path in paths)
    return [Tool(version, path) for version, path in versions if version]
