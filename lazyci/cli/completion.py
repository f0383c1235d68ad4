"""`lazyci completion`: a script that asks lazyci itself for the candidates, so that it never goes stale."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from lazyci.cli.dispatch import command_parser
from lazyci.cli.main import COMMANDS
from lazyci.core.errors import LazyCIError

EXAMPLE = """
eval "$(lazyci completion bash)"      # in ~/.bashrc; the same for zsh
lazyci completion fish | source       # in ~/.config/fish/config.fish
"""
PASSTHROUGH = True
TAKE_GOALS = ("run", "plan", "why")
GOAL_OPTIONS = ("-w", "--want", "--approve", "--prune")
SCRIPTS = {
    "bash": """\
_lazyci() {
    local word
    COMPREPLY=()
    while IFS= read -r word; do
        COMPREPLY+=("$(printf %q "$word")")
    done < <(lazyci completion bash -- "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _lazyci lazyci
""",
    "zsh": """\
_lazyci() {
    local -a found
    found=(${(f)"$(lazyci completion zsh -- "${(@)words[2,CURRENT]}" 2>/dev/null)"})
    if (( $#found )); then compadd -a found; else _files; fi
}
compdef _lazyci lazyci
""",
    "fish": """\
function __lazyci_words
    set -l current (commandline -ct)
    lazyci completion fish -- (commandline -opc)[2..] "$current" 2>/dev/null
end
complete -c lazyci -a '(__lazyci_words)'
""",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("shell", choices=SCRIPTS)


def main(args: argparse.Namespace) -> int:
    if not args.passthrough:
        print(SCRIPTS[args.shell], end="")
        return 0
    *before, current = args.passthrough
    for word in _candidates(before, current):
        if word.startswith(current) and word.isprintable():
            print(word)
    return 0


def _candidates(before: Sequence[str], current: str) -> Sequence[str]:
    if not before or before[0] not in COMMANDS:
        return [] if before else list(COMMANDS)
    _, parser = command_parser(before[0], COMMANDS[before[0]])
    for word in before[1:]:
        subcommands = (a.choices for a in parser._actions if isinstance(a, argparse._SubParsersAction))
        parser = next(subcommands, {}).get(word, parser)
    options = {name: action for action in parser._actions for name in action.option_strings}
    if current.startswith("-"):
        return list(options)
    option = options.get(before[-1])
    if option and option.nargs != 0 and before[-1] not in GOAL_OPTIONS:
        return [str(choice) for choice in option.choices or ()]
    if before[0] in TAKE_GOALS or before[-1] in GOAL_OPTIONS:
        done = current[: current.rfind(",") + 1] if "[" not in current else ""
        return [done + name for name in _goal_names(before)]
    return [str(choice) for a in parser._actions if not a.option_strings for choice in a.choices or ()]


def _goal_names(before: Sequence[str]) -> Sequence[str]:
    from lazyci.formats import FORMATS
    from lazyci.native.reader import BUILT_IN_OUTPUTS
    from lazyci.readers.pipeline import LoadOptions

    if before[0] in ("verify", "bazel"):
        return BUILT_IN_OUTPUTS
    file = next(
        (value for flag, value in zip(before, before[1:], strict=False) if flag in ("-f", "--file")), None
    )
    with suppress(LazyCIError):
        path, root = FORMATS.locate(file, Path.cwd())
        program = FORMATS.load(path, LoadOptions(root, read_only=True)).program
        names = (name for n in program.jobs for name in (n.job, n.id, *(f"{n.job}.{o}" for o in n.outputs)))
        return list(dict.fromkeys([*program.goals, *names]))
    return []
