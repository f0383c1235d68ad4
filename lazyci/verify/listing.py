"""The tests that a request would run, without running them."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from lazyci.core.errors import LazyCIError
from lazyci.execution.process import Command, Exit
from lazyci.verify.judging import why_run
from lazyci.verify.launch import run_pytest
from lazyci.verify.planning import PytestPlan, chosen_tests, shard_order


class CollectionFailed(LazyCIError):
    """pytest could not collect the tests that were to be listed."""

    exit_code = 1


def due_tests(plan: PytestPlan) -> dict[str, str]:
    """Each test with its reason. pytest is asked only where the records cannot name them all."""
    shard, arguments = shard_order(plan), plan.project.arguments
    due = chosen_tests(plan, shard)
    if (
        not plan.spares
        or plan.selection.files
        or (due and (arguments.filters or not arguments.sees_all_files))
    ):
        output = bytearray()

        def execute(command: Command) -> Exit:
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
            ran = subprocess.run(command.argv, cwd=command.cwd, stdin=subprocess.DEVNULL, **pipes)  # type: ignore[call-overload]
            output.extend(ran.stdout)
            return Exit(ran.returncode)

        with TemporaryDirectory(prefix="lazyci-") as scratch:
            journal = run_pytest(plan, Path(scratch).resolve(), execute, shard, only_collect=True).journal
        if journal is None or journal["failures"] or not journal["collected"]:
            sys.stderr.buffer.write(output)
            raise CollectionFailed("pytest could not collect the tests; its message is above")
        due = {test: journal["tests"][test][0] for test in journal["expected"]}
    return {test: why_run(plan, test, file) for test, file in due.items()}
