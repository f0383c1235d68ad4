"""setup-node, from what is installed."""

from __future__ import annotations

import json

from lazyci.core.errors import LazyCIError
from lazyci.execution.toolchains import interpreters
from lazyci.execution.toolchains.installs import own_node
from lazyci.github.read.events import text_at
from lazyci.github.run.builtin import inputs
from lazyci.github.run.call import StepCall
from lazyci.github.run.readiness import with_narrower_goal


def setup_node(call: StepCall) -> None:
    inputs.check_architecture(call)
    found = interpreters.nodes_at(["node"], call.ask) if call.machine.container else interpreters.host_nodes()
    with with_narrower_goal(call.state):
        node = interpreters.choose_node(found, _request(call), inputs.place(call))
    call.log.line(f"Node.js {node.number}, from {node.path}")
    if not call.machine.container:
        prefix = own_node(call.state.job, node)
        call.add_path(str(prefix / "bin"))
        call.export("NPM_CONFIG_PREFIX", str(prefix))
    call.outputs.update({"node-version": f"v{node.number}", "cache-hit": "false"})


def _request(call: StepCall) -> str:
    name = inputs.text(call, "node-version-file")
    if inputs.text(call, "node-version") or not name:
        return inputs.text(call, "node-version")
    text = inputs.version_file(call, name, "node(?:js)?")
    if not name.endswith(".json"):
        return next(filter(None, (line.partition("#")[0].strip() for line in text.splitlines())), "")
    try:
        package = json.loads(text)
    except ValueError as error:
        raise LazyCIError(f"{name} is not JSON: {error}", call.step.location) from None
    is_for_node = text_at(package, "devEngines.runtime.name") == "node"
    paths = ("volta.node", *(["devEngines.runtime.version"] if is_for_node else []), "engines.node")
    return next(filter(None, (text_at(package, path) for path in paths)), "")
