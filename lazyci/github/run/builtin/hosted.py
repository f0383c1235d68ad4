"""Actions that only rearrange GitHub's own machines, and must not do that to this one."""

from __future__ import annotations

from lazyci.github.run.call import StepCall


def pass_over(call: StepCall) -> None:
    call.log.line("nothing to do: this action is about GitHub's machines")
