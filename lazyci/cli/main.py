"""The entry point. It imports only the command that was named, so that start-up stays short."""

import sys

# Each command is the module lazyci.cli.NAME, with EXAMPLE, configure(parser) and main(args).
# A module that sets PASSTHROUGH = True gets the words after `--` as args.passthrough. One that
# spells out its positional ARGUMENTS, for the usage line, takes them anywhere among the options.
COMMANDS = {
    "run": "run the jobs that a goal demands",
    "plan": "show what a goal demands, without running it",
    "list": "list jobs, deliverables and named goals",
    "why": "explain why a job would run, or would not",
    "verify": "run the pytest tests that a change affects",
    "replay": "bill a goal on recorded or declared costs",
    "bazel": "record, replay and run Bazel target requests",
    "study": "measure what laziness saves",
    "report": "write a run, a plan or a study as an HTML page",
    "init": "write a lazyci.yaml for this project",
    "export": "write a GitHub or GitLab pipeline that runs only what is demanded",
    "hosted": "the steps behind the GitHub Actions",
    "history": "price a GitHub workflow from its past runs",
    "cache": "show, prune or clear the job cache",
    "completion": "print a shell completion script",
}


def main(argv: list[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    if words[:1] in (["--version"], ["-V"]):
        from lazyci.version import __version__

        print(f"lazyci {__version__}")
        return 0

    from lazyci.cli.dispatch import dispatch

    return dispatch(words, COMMANDS)
