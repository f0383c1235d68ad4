"""What the job cache knows of a GitLab job to which an overlay has given `inputs`."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping

from lazyci.core.errors import LazyCIError
from lazyci.core.task import Upstream
from lazyci.gitlab.read.expansion import expand
from lazyci.gitlab.read.routine import JobVariables, Routine
from lazyci.runners.recipe import Recipe, named_variables


def recipe_for(
    routine: Routine, scope: JobVariables, marks: Mapping[int, tuple[str, ...]], upstream: Upstream
) -> Recipe:
    artifacts = routine.artifacts
    if artifacts.files.any or artifacts.dotenv or artifacts.reports or scope.takes_from:
        raise LazyCIError("a GitLab job that makes or takes artifacts is not cached")
    if routine.services or scope.trigger:
        raise LazyCIError("a GitLab job with services, or in a child pipeline, is not cached")
    values = scope.values(upstream, {}, {} if routine.image else os.environ)
    scripts = (*routine.script, *routine.after_script)
    # A predefined variable counts only where a script names it: the commit's SHA would spoil every key.
    named = {word for line in scripts for word in re.findall(r"\w+", line)}
    counted = {*scope.written, *scope.overrides, *named.intersection(scope.predefined)}
    parts = {
        "its commands": repr((routine.script, routine.after_script, sorted(marks.items()), routine.timeout)),
        **({"its image": expand(routine.ignored_image.name, values)} if routine.ignored_image else {}),
        **({} if routine.image else named_variables(scripts)),
        **{f"the variable {name}": values[name] for name in counted},
    }
    return Recipe(parts, image=expand(routine.image.name, values) if routine.image else None)
