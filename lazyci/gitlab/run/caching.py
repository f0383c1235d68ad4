"""What the job cache knows of a GitLab job to which an overlay has given `inputs`."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping

from lazyci.core.errors import LazyCIError
from lazyci.core.task import Upstream
from lazyci.gitlab.read.expansion import expand
from lazyci.gitlab.read.scriptconfig import JobVariables, ScriptConfig
from lazyci.runners.recipe import Recipe, named_variables


def recipe_for(
    script_config: ScriptConfig,
    job_variables: JobVariables,
    marks: Mapping[int, tuple[str, ...]],
    upstream: Upstream,
) -> Recipe:
    artifacts = script_config.artifacts
    if artifacts.files.any or artifacts.dotenv or artifacts.reports or job_variables.takes_from:
        raise LazyCIError("a GitLab job that makes or takes artifacts is not cached")
    if script_config.services or job_variables.trigger:
        raise LazyCIError("a GitLab job with services, or in a child pipeline, is not cached")
    values = job_variables.values(upstream, {}, {} if script_config.image else os.environ)
    scripts = (*script_config.script, *script_config.after_script)
    # A predefined variable counts only where a script names it: the commit's SHA would spoil every key.
    named = {word for line in scripts for word in re.findall(r"\w+", line)}
    counted = {
        *job_variables.written,
        *job_variables.overrides,
        *named.intersection(job_variables.predefined),
    }
    parts = {
        "its commands": repr(
            (script_config.script, script_config.after_script, sorted(marks.items()), script_config.timeout)
        ),
        **(
            {"its image": expand(script_config.ignored_image.name, values)}
            if script_config.ignored_image
            else {}
        ),
        **({} if script_config.image else named_variables(scripts)),
        **{f"the variable {name}": values[name] for name in counted},
    }
    return Recipe(parts, image=expand(script_config.image.name, values) if script_config.image else None)
