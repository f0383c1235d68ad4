"""Parse a command line, run its command, and turn what goes wrong into a message and an exit code."""

from __future__ import annotations

import argparse
import gc
import os
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from importlib import import_module
from io import TextIOWrapper
from types import ModuleType
from typing import Any

from lazyci.core.errors import CannotRunHere, LazyCIError, did_you_mean

HELP_WIDTH = 80  # without one, argparse imports shutil and asks the terminal for every option


def dispatch(words: list[str], commands: Mapping[str, str]) -> int:
    if sys.getfilesystemencoding() != "utf-8" and words == sys.argv[1:]:
        _restart_in_utf8()
    # A large program is many small objects and no garbage: frequent collections would double the time.
    gc.set_threshold(1_000_000, 20, 20)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        code = _run(words, commands)
        sys.stdout.flush()
        gc.freeze()  # spares the interpreter a last search for garbage as it exits
        return code
    except LazyCIError as error:
        from lazyci.report.problems import print_problems

        print_problems(error.problems, "error")
        return error.exit_code
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("error: lazyci ran out of memory", file=sys.stderr)
        return CannotRunHere.exit_code


def _restart_in_utf8() -> None:
    """Pipelines spell commands and paths in Unicode. Unlike a variable, this option reaches no job."""
    if "utf8" not in sys._xoptions and sys.argv[0] not in ("", "-", "-c"):  # those cannot be run twice
        with suppress(OSError):
            os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])


def parser_settings(summary: str, example: str) -> dict[str, Any]:
    """What the parser of every command and subcommand is made with."""
    return {
        "description": f"{summary[0].upper()}{summary[1:]}.",
        "epilog": "example:\n" + "\n".join(f"  {line}" for line in example.strip().splitlines()),
        "formatter_class": partial(argparse.RawDescriptionHelpFormatter, width=HELP_WIDTH),
        "allow_abbrev": False,
    }


def command_parser(name: str, summary: str) -> tuple[ModuleType, argparse.ArgumentParser]:
    module = import_module(f"lazyci.cli.{name}")
    parser = argparse.ArgumentParser(prog=f"lazyci {name}", **parser_settings(summary, module.EXAMPLE))
    module.configure(parser)
    # The usual usage line lists every option, which buries an error's message.
    if arguments := getattr(module, "ARGUMENTS", None):
        parser.usage = f"lazyci {name} {arguments} [OPTIONS]"
    return module, parser


def _run(words: list[str], commands: Mapping[str, str]) -> int:
    if not words or words[0] in ("-h", "--help", "help"):
        print(_overview(commands), file=sys.stdout if words else sys.stderr)
        return 0 if words else 2
    name, *rest = words
    if name not in commands:
        hint = did_you_mean(name, commands) or "see 'lazyci --help'"
        raise LazyCIError(f"'{name}' is not a command", hint=hint)
    module, parser = command_parser(name, commands[name])
    passthrough: list[str] = []
    if getattr(module, "PASSTHROUGH", False) and "--" in rest:
        split = rest.index("--")
        rest, passthrough = rest[:split], rest[split + 1 :]
    parse = parser.parse_intermixed_args if hasattr(module, "ARGUMENTS") else parser.parse_args
    args = parse(rest)
    args.passthrough, args.words = passthrough, words
    code: int = module.main(args)
    return code


def _overview(commands: Mapping[str, str]) -> str:
    listing = "\n".join(f"  {name:<12}{summary}" for name, summary in commands.items())
    return (
        "usage: lazyci COMMAND [OPTIONS]\n\n"
        "Runs only the jobs, and the parts of jobs, that a goal demands.\n\n"
        f"commands:\n{listing}\n\n"
        "example:\n  lazyci verify --want verdict\n  lazyci run --want lint,test\n\n"
        "'lazyci COMMAND --help' lists a command's options; 'lazyci --version' prints the version."
    )
