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


class ExportOptions(NamedTuple):
    """The options of an export, which the workflow remembers in a comment."""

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


class NewExportOptions(NamedTuple):
    """The options of this export. None leaves one as the workflow remembers it."""

    actions: str | None
    runs_on: str | None
    setup: str | None
    want: str | None
    branch: str | None
    cron: str | None


def remembered(text: str) -> ExportOptions | None:
    """What an earlier export noted in a workflow."""
    if not (found := _NOTE.search(text)):
        return None
    noted = json_object(found[1])
    if noted is None or noted.get("format") != FORMAT:
        raise LazyCIError("this lazyci cannot read the workflow's `# lazyci:` line", hint="delete that line")
    values = {name: str(noted[name]) for name in ExportOptions._fields if name in noted}
    return ExportOptions(**{"actions": PLACEHOLDER, **values})


def choose(given: NewExportOptions, earlier: ExportOptions | None, root: Path) -> ExportOptions:
    """What is given now, else what was given last time, else the defaults."""
    options = earlier or ExportOptions("./actions" if (root / "actions/lazyci.sh").is_file() else PLACEHOLDER)
    options = options._replace(
        **{name: value for name, value in given._asdict().items() if value is not None}
    )
    for option, action in (("--actions", options.actions), ("--setup", options.setup or "./")):
        if not _ACTION.fullmatch(action):
            raise LazyCIError(f"{option}: '{action}' is neither ./PATH nor OWNER/NAME/PATH@REF")
    if not options.runs_on.strip():
        raise LazyCIError("--runs-on needs a label")
    if options.cron and len(options.cron.split()) != 5:
        raise LazyCIError(f"--cron: '{options.cron}' does not have five fields", hint="such as '0 3 * * *'")
    return options
