"""The file through which a step hands values on: `name=value`, or `name<<END` for many lines."""

from __future__ import annotations

from pathlib import Path

from lazyci.core.errors import LazyCIError

LARGEST_OUTPUT_FILE = 16 << 20


def read_values(path: Path, variable: str) -> dict[str, str]:
    """The values in the file, which need not exist. `variable` names it in errors."""
    try:
        if not path.stat().st_size:  # also a named pipe, which would never open
            return {}
        with open(path, "rb") as file:
            data = file.read(LARGEST_OUTPUT_FILE + 1)
    except FileNotFoundError:
        return {}
    if len(data) > LARGEST_OUTPUT_FILE:
        message = f"more than {LARGEST_OUTPUT_FILE >> 20} MiB were written to ${variable}"
        raise LazyCIError(message, hint="hand large outputs on as files")
    return parse_values(data.decode("utf-8-sig", errors="replace"), variable)


def parse_values(text: str, variable: str) -> dict[str, str]:
    values = {}
    lines = enumerate(text.replace("\r\n", "\n").split("\n"), start=1)
    for number, line in lines:
        if not line.strip():
            continue
        name, equals, value = line.partition("=")
        if "<<" in name:
            name, _, end = line.partition("<<")
            body = []
            for _, body_line in lines:
                if body_line == end:
                    break
                body.append(body_line)
            else:
                raise LazyCIError(
                    f"line {number} of ${variable} opens '{name}', but no line '{end}' closes it"
                )
            value = "\n".join(body)
        elif not equals:
            name = ""
        if not name:
            raise LazyCIError(f"line {number} of ${variable} is neither name=value nor name<<END")
        values[name] = value
    return values
