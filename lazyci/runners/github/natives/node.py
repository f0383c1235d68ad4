"""setup-node, from what is installed."""

from __future__ import annotations

import json
import os

from lazyci.core.errors import LazyCIError
from lazyci.frontends.github.events import text_at
from lazyci.runners.github.call import Call
from lazyci.runners.github.natives import inputs, interpreters, tools
from lazyci.runners.github.natives.tools import Place, Tool


def setup_node(call: Call) -> None:
    found = interpreters.nodes_at(["node"], call.ask) if call.machine.container else interpreters.host_nodes()
    node = interpreters.choose_node(found, _request(call), Place.of(call))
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
