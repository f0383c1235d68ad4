"""The options of an export. The workflow keeps them in a comment, so that the next export needs none."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import NamedTuple

from lazyci.core.errors import LazyCIError
from lazyci.hosted.handover import json_object
from lazyci.version import __version__

FORMAT = 1
PLACEHOLDER = f"OWNER/lazyci/actions@v{__version__}"
_NOTE = re.compile(r"^ *# lazyci: (\{.*\})\s*$", re.MULTILINE)
_ACTION = re.compile(r"[.$]/[\w./-]*|[\w.-]+/[\w./-]+@[\w./-]+")


class Choices(NamedTuple):
    """The options that a workflow remembers."""

    actions: str  # the folder of lazyci's actions: ./PATH, or OWNER/NAME/PATH@REF
    runs_on: str = "ubuntu-latest"
    setup: str = ""  # an action that prepares each job's runner
    want: str = ""  # in place of the event's goal
    branch: str = ""  # whose pushes are checked
    cron: str = ""  # when the workflow also runs by itself

    def action(self, name: str) -> str:
        folder, at, ref = self.actions.partition("@")
        return f"{folder.rstrip('/')}/{name}{at}{ref}"

    @property
    def labels(self) -> str | list[str]:
        return [label.strip() for label in self.runs_on.split(",")] if "," in self.runs_on else self.runs_on

    @property
    def note(self) -> str:
        return f"# lazyci: {json.dumps({'format': FORMAT, **{k: v for k, v in self._asdict().items() if v}})}"


class NewChoices(NamedTuple):
    """The options of this export. None leaves one as the workflow remembers it."""

    actions: str | None
    runs_on: str | None
    setup: str | None
    want: str | None
    branch: str | None
    cron: str | None


def remembered(text: str) -> Choices | None:
    """What an earlier export noted in a workflow."""
    if not (found := _NOTE.search(text)):
        return None
    noted = json_object(found[1])
    if noted is None or noted.get("format") != FORMAT:
        raise LazyCIError("this lazyci cannot read the workflow's `# lazyci:` line", hint="delete that line")
    values = {name: str(noted[name]) for name in Choices._fields if name in noted}
    return Choices(**{"actions": PLACEHOLDER, **values})


def choose(given: NewChoices, earlier: Choices | None, root: Path) -> Choices:
    """What is given now, else what was given last time, else the defaults."""
    choices = earlier or Choices("./actions" if (root / "actions/lazyci.sh").is_file() else PLACEHOLDER)
    choices = choices._replace(
        **{name: value for name, value in given._asdict().items() if value is not None}
    )
    for option, action in (("--actions", choices.actions), ("--setup", choices.setup or "./")):
        if not _ACTION.fullmatch(action):
            raise LazyCIError(f"{option}: '{action}' is neither ./PATH nor OWNER/NAME/PATH@REF")
    if not choices.runs_on.strip():
        raise LazyCIError("--runs-on needs a label")
    if choices.cron and len(choices.cron.split()) != 5:
        raise LazyCIError(f"--cron: '{choices.cron}' does not have five fields", hint="such as '0 3 * * *'")
    return choices
