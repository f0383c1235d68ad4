"""An action that is a container."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from lazyci.core.errors import LazyCIError
from lazyci.expressions import Contexts, to_text
from lazyci.github.read.model import ActionMetadata, Hook
from lazyci.github.run.call import StepCall
from lazyci.github.run.machine import require_engine

# Where GitHub mounts them. Actions rely on these paths.
WORKSPACE, HOME = "/github/workspace", "/github/home"


def run_docker_action(
    call: StepCall, action: ActionMetadata, hook: Hook, inputs: Mapping[str, str], env: Mapping[str, str]
) -> None:
    from lazyci.execution.docker import ContainerSpec, Mount, build_image, run_container

    job, machine = call.state.job, call.machine
    require_engine(None)
    if action.image.startswith("docker://"):
        image = action.image.removeprefix("docker://")
    else:
        dockerfile = action.folder / action.image
        image = build_image(job, dockerfile.parent, dockerfile.name)
    entrypoint = hook.entry or inputs.get("entrypoint")
    spec = ContainerSpec(
        image,
        machine.workspace,
        [Mount(machine.workspace, WORKSPACE), Mount(machine.container_home, HOME)],
        entrypoint=[entrypoint] if entrypoint else None,
        network=machine.network.name if machine.network else None,
    )
    contexts = call.contexts.plus(inputs=lambda: inputs)
    own = {name: value for name, value in action.env.texts(contexts).items() if name not in call.env}
    variables = {**own, **env, "GITHUB_WORKSPACE": WORKSPACE, "HOME": HOME}
    arguments = _arguments(call, action, contexts, inputs.get("args", ""))
    call.execute(arguments, Path(WORKSPACE), variables, partial(run_container, job, spec))


def _arguments(call: StepCall, action: ActionMetadata, contexts: Contexts, given: str) -> list[str]:
    if isinstance(written := action.args.resolve(contexts), list):
        return [to_text(argument) for argument in written]
    try:
        return shlex.split(given)
    except ValueError as error:
        raise LazyCIError(f"'args' cannot be read: {str(error).lower()}", call.step.location) from None
