"""Search paths that extend themselves, as in `env: {PATH: "bin:$PATH"}`. Any other variable is literal."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping

from lazyci.native.shell.script import Script, Variables

_REFERENCE = r"(?s)\$\{\{.*?\}\}|\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})"


def expanded_names(script: Script) -> set[str]:
    """The variables that the script's own variables expand."""
    declared = (variable for env in (script.env, *(step.env for step in script.steps)) for variable in env)
    return {name for variable in declared for name in _expanded_in(*variable)}


def with_expansions(script: Script, outside: Mapping[str, str]) -> Script:
    """The script with each such reference as an expression. `outside` is what the steps inherit."""
    steps = (step._replace(env=tuple(_expanded(step.env, script.env, outside))) for step in script.steps)
    return script._replace(env=tuple(_expanded(script.env, (), outside)), steps=tuple(steps))


def _expanded_in(name: str, text: str) -> list[str]:
    names = [found[1] or found[2] for found in re.finditer(_REFERENCE, text)] if "$" in text else []
    return list(filter(None, names)) if name == "PATH" or name in names else []


def _expanded(env: Variables, earlier: Variables, outside: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    declared = {name for name, _ in earlier}

    def expression(found: re.Match[str]) -> str:
        if (name := found[1] or found[2]) is None:
            return found[0]
        quoted = outside.get(name, "").replace("'", "''")
        return f"${{{{ env.{name} }}}}" if name in declared else f"${{{{ '{quoted}' }}}}"

    for name, text in env:
        if _expanded_in(name, text):
            if name not in declared and not outside.get(name):  # an empty entry would mean the current folder
                text = re.sub(rf":\$(?:{re.escape(name)}|\{{{re.escape(name)}\}})$", "", text)
            text = re.sub(_REFERENCE, expression, text)
        yield name, text
        declared.add(name)
