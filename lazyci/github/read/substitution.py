"""Steps that the user wants skipped, or run with another action."""

from __future__ import annotations

from collections.abc import Iterable

from lazyci.core.errors import Problem, did_you_mean
from lazyci.github.read.model import GitHubStep, Uses
from lazyci.readers.pipeline import Substitutions


def names_of(step: GitHubStep) -> tuple[str, ...]:
    """What a user may call a step: its id, its name, its command or its action."""
    action = (step.uses.text, step.uses.text.partition("@")[0]) if step.uses else ()
    return tuple(filter(None, (step.id, step.label, *action)))


def is_skipped(step: GitHubStep, wanted: Substitutions) -> bool:
    """A replacement for the action wins over a pattern that skips many."""
    if step.uses and wanted.skips_action(step.uses.text) and not wanted.replacement(step.uses.text):
        return True
    return bool(wanted.skipped_steps) and wanted.skips_step(names_of(step))


def with_replacement(step: GitHubStep, wanted: Substitutions) -> GitHubStep:
    if step.uses is None or step.uses.replaces or (folder := wanted.replacement(step.uses.text)) is None:
        return step
    return step._replace(uses=Uses(str(folder), path=str(folder), replaces=step.uses.text))


def unused_substitutions(steps: Iterable[GitHubStep], wanted: Substitutions) -> list[Problem]:
    """Warnings, not errors: a name may be meant for a step inside a fetched action."""
    if not any(wanted):
        return []
    steps = list(steps)
    each = {
        **{
            name: Substitutions(skipped_actions=(name,))
            for name in (*wanted.skipped_actions, *wanted.replaced_actions)
        },
        **{name: Substitutions(skipped_steps=(name,)) for name in wanted.skipped_steps},
    }
    known = {name for step in steps for name in names_of(step)}
    return [
        Problem(
            f"no step of the project's own workflows answers to '{name}'", None, did_you_mean(name, known)
        )
        for name, alone in each.items()
        if not any(is_skipped(step, alone) for step in steps)
    ]
