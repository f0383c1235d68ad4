"""A `uses` step: finds the action, and runs its composite steps, its JavaScript or its container."""

from __future__ import annotations

import os
import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from zlib import crc32

from lazyci import limits
from lazyci.core.errors import CannotRunHere, LazyCIError
from lazyci.execution.origin import Checkout
from lazyci.github.read.actionfile import read_action
from lazyci.github.read.builtininputs import immaterial_inputs, unhonoured_inputs
from lazyci.github.read.catalog import BUILT_IN_ACTIONS
from lazyci.github.read.effects import publication
from lazyci.github.read.model import ActionMetadata, GitHubStep, Hook, Uses
from lazyci.github.read.substitution import is_skipped, with_replacement
from lazyci.github.read.values import located
from lazyci.github.run.builtin.checkout import check_out_project
from lazyci.github.run.call import StepCall, StepFailed
from lazyci.github.run.dockeraction import run_docker_action
from lazyci.github.run.shells import run_script
from lazyci.github.run.state import Frame
from lazyci.github.run.steps import TooDeep, run_hook, run_step


def perform(call: StepCall) -> None:
    """Any step."""
    uses = call.step.uses
    _refuse_unapproved(call)
    if call.step.concurrent:
        raise CannotRunHere("lazyci cannot run this step beside the later ones", call.step.location)
    if uses is None:
        run_script(call)
    elif uses.name in BUILT_IN_ACTIONS:
        _run_built_in(call, uses.name)
    else:
        if uses.replaces:
            call.state.report("replaced_actions", f"{uses.replaces} by {uses.text}")
        with _suggesting_a_way_round(uses):
            action = _find(call, uses)
        if action.using == "composite":
            _run_composite(call, action)
            return
        if uses.local and not (uses.beside_its_user or uses.replaces) and "pre" in action.hooks:
            call.warn("GitHub does not run the 'pre' of a local action; here it runs just before 'main'")
        with _suggesting_a_way_round(uses):
            if call.position not in call.state.saved:
                _begin(call, action)
            _run_program(action, action.hooks["main"], call)


def _run_built_in(call: StepCall, name: str) -> None:
    given = [key for key, value in call.arguments.items() if value.strip()]
    for warning in unhonoured_inputs(name, given):
        call.warn(warning)
    if idle := immaterial_inputs(name, given):
        call.log.line(f"these inputs have no effect here: {', '.join(idle)}")
    if call.machine.container:
        call.machine.container.return_files()
    module, _, function = BUILT_IN_ACTIONS[name].partition(":")
    getattr(import_module(f"lazyci.github.run.builtin.{module}"), function)(call)


@contextmanager
def _suggesting_a_way_round(uses: Uses) -> Iterator[None]:
    try:
        yield
    except CannotRunHere as error:
        problem, name = error.problems[0], shlex.quote((uses.replaces or uses.text).partition("@")[0])
        ways = (
            f"--skip-action {name} runs the job without it, and --replace-action {name}=FOLDER with another"
        )
        error.problems[0] = problem._replace(hint="; ".join(filter(None, (ways, problem.hint))))
        raise


def prepare(frame: Frame, step: GitHubStep, index: int) -> None:
    """Before the job's first step, run the `pre` of a fetched action, and of the actions that it uses."""
    wanted = frame.state.cell.workflow_run.load_options.substitutions
    uses = with_replacement(step, wanted).uses
    if uses is None or not uses.repository or uses.name in BUILT_IN_ACTIONS or is_skipped(step, wanted):
        return
    call = StepCall(frame, step, index)
    try:
        _refuse_unapproved(call)
        action = _find(call, uses)
        if "pre" in action.hooks:
            _begin(call, action)
        if action.steps:
            inner = _inner_frame(call, action)
            for position, inner_step in enumerate(action.steps):
                prepare(inner, inner_step, position)
    except TooDeep:
        raise
    except LazyCIError:
        return  # an action that cannot be had stops the job only if its step turns out to run


def _refuse_unapproved(call: StepCall) -> None:
    """What could not be foreseen, such as a step inside a fetched action, is caught here."""
    node = call.state.job.task.node
    if node.irreversible or call.state.work.vouched:
        return
    if how := publication(call.step, call.script, call.contexts):
        hint = f"in lazyci.yaml, set 'irreversible: true' on the job {node.job}, and pass --approve"
        raise CannotRunHere(f"{how}, which was not approved", call.step.location, hint)


def _find(call: StepCall, uses: Uses) -> ActionMetadata:
    machine = call.machine
    if uses.image:
        return ActionMetadata(machine.workspace, "docker", hooks={"main": Hook("")}, image=uses.text)
    if uses.replaces:
        folder = _own_copy(call, Path(uses.path), f"_for-{crc32(os.fsencode(uses.path))}")
    else:
        folder = _home(call, uses) / uses.path
    action = read_action(folder, uses.text)
    if action is None:
        hint = "a local action needs actions/checkout before it" if uses.text.startswith("./") else None
        raise LazyCIError(f"{uses.text} has no action.yml and no Dockerfile", call.step.location, hint)
    return action


def _home(call: StepCall, uses: Uses) -> Path:
    """The top of the repository that holds an action."""
    workflow_run, job = call.state.cell.workflow_run, call.state.job
    if uses.repository:
        try:
            return _own_copy(
                call, workflow_run.library.remote.fetch(uses.repository, uses.ref), uses.repository
            )
        except CannotRunHere as error:
            raise located(error, call.step.location) from None
    if not uses.beside_its_user:
        return call.machine.workspace
    if call.frame.home:
        return call.frame.home
    if workflow_run.workflow.home != workflow_run.library.root:
        return _own_copy(call, workflow_run.workflow.home, "_called")
    if not (project := job.scratch / "actions" / "_project").exists():
        check_out_project(call, project, "", Checkout("", depth=1))
    return project


def _own_copy(call: StepCall, fetched: Path, name: str) -> Path:
    """Actions write into their folders."""
    home = call.state.job.scratch / "actions" / name / fetched.name
    if not home.exists():
        shutil.copytree(fetched, home, symlinks=True, ignore=shutil.ignore_patterns(".git"))
    return home


def _inputs(call: StepCall, action: ActionMetadata) -> dict[str, str]:
    declared = {name.lower(): wanted for name, wanted in action.inputs.items()}
    defaults = {
        name: call.text(wanted.default) for name, wanted in declared.items() if name not in call.arguments
    }
    return {**defaults, **call.arguments}


def _inner_frame(call: StepCall, action: ActionMetadata) -> Frame:
    if len(call.position) > limits.ACTION_DEPTH:
        message = f"composite actions nest more than the limit of {limits.ACTION_DEPTH} deep"
        raise TooDeep(message, call.step.location)
    identity = {**call.identity, "action_path": str(action.folder)}
    uses, inputs = call.step.uses, _inputs(call, action)
    home = _home(call, uses) if uses and uses.repository else call.frame.home
    return Frame(call.state, call.position, inputs, call.own_env, identity, call.deadline, home)


def _run_composite(call: StepCall, action: ActionMetadata) -> None:
    frame = _inner_frame(call, action)
    try:
        for index, step in enumerate(action.steps):
            run_step(frame, step, index, perform)
    except CannotRunHere as error:
        if not frame.failure:  # a failure that has been seen is the more useful answer
            raise
        call.log.line(f"lazyci: {error}")
    for name, value in action.outputs.items():
        call.outputs[name] = value.text(frame.contexts(), frame.functions())
    if frame.failure:
        raise StepFailed(frame.failure)


def _begin(call: StepCall, action: ActionMetadata) -> None:
    """Once for each use of an action: run its `pre`, and put its `post` in line."""
    call.saved.clear()
    if post := action.hooks.get("post"):
        call.state.posts.append(
            partial(run_hook, call, "post", post.condition, partial(_run_program, action, post))
        )
    if pre := action.hooks.get("pre"):
        run_hook(call, "pre", pre.condition, partial(_run_program, action, pre))


def _run_program(action: ActionMetadata, hook: Hook, call: StepCall) -> None:
    inputs = _inputs(call, action)
    env = {f"INPUT_{name.upper().replace(' ', '_')}": value for name, value in inputs.items()}
    env.update((f"STATE_{name}", value) for name, value in call.saved.items())
    if action.using == "node":
        call.execute([_node(call), str(action.folder / hook.entry)], env=env)
    else:
        run_docker_action(call, action, hook, inputs, env)


def _node(call: StepCall) -> str:
    """As on GitHub, setup-node does not change which Node.js runs an action."""
    in_container = call.machine.container is not None
    found = call.ask("sh", "-c", "command -v node") if in_container else shutil.which("node")
    if not found:
        where = "the job's image has" if in_container else "this machine has"
        raise CannotRunHere(
            f"{call.step.label} is a JavaScript action, and {where} no node", call.step.location
        )
    return found
