"""What a container is to be like, and the `docker create` options that say so."""

from __future__ import annotations

import os
import re
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from lazyci.core.errors import LazyCIError, did_you_mean
from lazyci.core.node import EMPTY


class Mount(NamedTuple):
    """A folder or a volume that a container sees."""

    source: Path | str  # a path, or a volume's name; "" is a volume that goes with the container
    target: str | None = None  # None: the same path as outside
    read_only: bool = False


class ContainerSpec(NamedTuple):
    """What a container is to be like: its image, mounts, variables, user and network."""

    image: str
    workspace: Path | None = None  # None: the project
    mounts: Sequence[Mount] = ()
    env: Mapping[str, str] = EMPTY
    entrypoint: Sequence[str] | None = None  # None keeps the image's; () removes it
    user: str | None = None
    network: str | None = None
    ports: Sequence[str] = ()  # as for --publish
    credentials: tuple[str, str] | None = None  # a name and a password for the image's registry
    # Further fields of the engine's Config and HostConfig.
    config: Mapping[str, Any] = EMPTY
    host_config: Mapping[str, Any] = EMPTY


def parse_volume(text: str) -> Mount:
    """Read `[SOURCE:]TARGET[:ro]`, as for --volume."""
    parts = text.split(":")
    source, target, modes = ("", text, "") if len(parts) == 1 else (*parts, "")[:3]
    if len(parts) > 3 or not target.startswith("/"):
        raise LazyCIError(f"'{text}' is not a volume", hint="write [SOURCE:]/TARGET[:ro]")
    return Mount(Path(source) if source.startswith("/") else source, target, "ro" in modes.split(","))


def with_options(spec: ContainerSpec, options: str) -> ContainerSpec:
    """Apply options as `docker create` takes them. One that is not known is an error, never ignored."""
    for name, value in _split(options):
        try:
            spec = _OPTIONS[name](spec, value)
        except (ValueError, OverflowError):
            raise LazyCIError(f"'{value}' is not a value for the container option {name}") from None
    return spec


def _split(options: str) -> Iterator[tuple[str, str]]:
    try:
        words = iter(shlex.split(options))
    except ValueError as error:
        raise LazyCIError(f"the container options cannot be read: {str(error).lower()}") from None
    for word in words:
        name, equals, value = word.partition("=")
        name = _SHORT.get(name, name)
        if name not in _OPTIONS:
            raise LazyCIError(
                f"the container option {name} is not supported", hint=did_you_mean(name, _OPTIONS)
            )
        given = value if equals else "true" if name in _SWITCHES else next(words, None)
        if given is None:
            raise LazyCIError(f"the container option {name} needs a value")
        yield name, given


_Apply = Callable[[ContainerSpec, str], ContainerSpec]
_DURATION = re.compile(r"(\d+(?:\.\d+)?)(ns|us|ms|s|m|h)")
_NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": 10**9, "m": 60 * 10**9, "h": 3600 * 10**9}


def _nanoseconds(text: str) -> int:
    if text != "0" and (not text or _DURATION.sub("", text)):
        raise ValueError
    return sum(int(float(amount) * _NANOSECONDS[unit]) for amount, unit in _DURATION.findall(text))


def _size(text: str) -> int:
    if not (match := re.fullmatch(r"(\d+(?:\.\d+)?) ?([kmgt]?)i?b?", text.lower())):
        raise ValueError
    return int(float(match[1]) * 1024 ** " kmgt".index(match[2] or " "))


def _switch(text: str) -> bool:
    return bool(("false", "true").index(text.lower()))


def _limit(text: str) -> dict[str, Any]:
    name, values = text.split("=")
    soft, _, hard = values.partition(":")
    return {"Name": name, "Soft": int(soft), "Hard": int(hard or soft)}


def _host(field: str, read: Callable[[str], Any] = str) -> _Apply:
    return lambda spec, text: spec._replace(host_config={**spec.host_config, field: read(text)})


def _host_list(field: str, read: Callable[[str], Any] = str) -> _Apply:
    return lambda spec, text: _host(field, lambda _: [*spec.host_config.get(field, ()), read(text)])(
        spec, text
    )


def _host_map(field: str, separator: str) -> _Apply:
    def apply(spec: ContainerSpec, text: str) -> ContainerSpec:
        key, _, value = text.partition(separator)
        return _host(field, lambda _: {**spec.host_config.get(field, {}), key: value})(spec, text)

    return apply


def _config(field: str) -> _Apply:
    return lambda spec, text: spec._replace(config={**spec.config, field: text})


def _health(field: str, read: Callable[[str], Any]) -> _Apply:
    def apply(spec: ContainerSpec, text: str) -> ContainerSpec:
        check = {**spec.config.get("Healthcheck", {}), field: read(text)}
        return spec._replace(config={**spec.config, "Healthcheck": check})

    return apply


def _variable(spec: ContainerSpec, text: str) -> ContainerSpec:
    name, equals, value = text.partition("=")
    given = value if equals else os.environ.get(name)
    return spec if given is None else spec._replace(env={**spec.env, name: given})


_SWITCHES = {"--privileged", "--init", "--read-only", "--no-healthcheck"}
_SHORT = {
    "-e": "--env",
    "-v": "--volume",
    "-p": "--publish",
    "-u": "--user",
    "-m": "--memory",
    "-h": "--hostname",
}
_OPTIONS: dict[str, _Apply] = {
    "--env": _variable,
    "--volume": lambda spec, text: spec._replace(mounts=(*spec.mounts, parse_volume(text))),
    "--publish": lambda spec, text: spec._replace(ports=(*spec.ports, text)),
    "--user": lambda spec, text: spec._replace(user=text),
    "--entrypoint": lambda spec, text: spec._replace(entrypoint=(text,) if text else ()),
    "--name": lambda spec, _: spec,  # names are lazyci's, so that two runs never collide
    "--hostname": _config("Hostname"),
    "--workdir": _config("WorkingDir"),
    "--health-cmd": _health("Test", lambda text: ["CMD-SHELL", text]),
    "--no-healthcheck": _health("Test", lambda _: ["NONE"]),
    "--health-interval": _health("Interval", _nanoseconds),
    "--health-timeout": _health("Timeout", _nanoseconds),
    "--health-start-period": _health("StartPeriod", _nanoseconds),
    "--health-retries": _health("Retries", int),
    "--cpus": _host("NanoCpus", lambda text: int(float(text) * 10**9)),
    "--memory": _host("Memory", _size),
    "--shm-size": _host("ShmSize", _size),
    "--ipc": _host("IpcMode"),
    "--privileged": _host("Privileged", _switch),
    "--init": _host("Init", _switch),
    "--read-only": _host("ReadonlyRootfs", _switch),
    "--cap-add": _host_list("CapAdd"),
    "--cap-drop": _host_list("CapDrop"),
    "--security-opt": _host_list("SecurityOpt"),
    "--group-add": _host_list("GroupAdd"),
    "--add-host": _host_list("ExtraHosts"),
    "--dns": _host_list("Dns"),
    "--ulimit": _host_list("Ulimits", _limit),
    "--tmpfs": _host_map("Tmpfs", ":"),
    "--sysctl": _host_map("Sysctls", "="),
}
