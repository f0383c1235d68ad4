"""The commands that publish, and those that change the machine for good."""

from __future__ import annotations

import re

from lazyci.readers.scripts.invocations import Invocation, invocations

# A job on the host has the user's own credentials, so these would really publish.
_PUBLISHING: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("uv", "poetry", "flit", "hatch", "pdm", "rye", "bun", "deno", "jsr"), ("publish",)),
    **dict.fromkeys(("lerna", "changeset", "vsce", "ovsx", "wasm-pack"), ("publish",)),
    **dict.fromkeys(("nuget", "buildah", "oras", "crane", "docker-compose"), ("push",)),
    **dict.fromkeys(("netlify", "firebase", "vercel", "flyctl", "fly", "serverless", "cdk"), ("deploy",)),
    **dict.fromkeys(
        ("npm", "pnpm"), ("publish", "unpublish", "deprecate", "dist-tag add", "recursive publish")
    ),
    "yarn": ("publish", "npm publish"),
    "twine": ("upload",),
    "maturin": ("publish", "upload"),
    "cargo": ("publish", "yank", "workspaces publish"),
    "gem": ("push", "yank"),
    "git": ("push", "subtree push", "lfs push"),
    "docker": ("push", "image push", "manifest push", "compose push", "buildx imagetools create"),
    "dotnet": ("nuget push",),
    "helm": ("push", "install", "upgrade", "uninstall"),
    "gh": (
        *("release create", "release upload", "release edit", "release delete"),
        *("pr create", "pr merge", "pr close", "issue create", "issue close", "workflow run"),
    ),
    "glab": ("release create", "release upload", "mr create", "mr merge"),
    "mkdocs": ("gh-deploy",),
    "terraform": ("apply", "destroy"),
    "pulumi": ("up", "destroy"),
    "wrangler": ("deploy", "publish", "pages deploy"),
    "goreleaser": ("release",),
    "anaconda": ("upload",),
    "semantic-release": ("",),
}
# These take several goals, in any order, or publish through an option.
_PUBLISHING_ARGUMENT = {
    "mvn": re.compile(r"deploy|release:perform|deploy:\S+"),
    "gradle": re.compile(r"(?:\S*:)?publish(?!\w*Local)\w*"),
    "docker": re.compile(r"--push(?:=true)?|(?:\S*[,=])?(?:push=true|type=registry)(?:,\S*)?"),
    "mike": re.compile(r"--push|-p"),
    "ghp-import": re.compile(r"--push|-[a-z]*p[a-z]*"),
}
_TRIAL = re.compile(r"--(?:dry-?run(?:=(?:true|client|server))?|help|noop|snapshot)")

_PACKAGES = ("install", "remove", "purge", "upgrade", "uninstall", "add", "del", "autoremove")
_LASTING: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("apt", "apt-get", "dnf", "yum", "zypper", "apk", "snap", "brew", "port"), _PACKAGES),
    **dict.fromkeys(("conda", "mamba"), ("install", "update", "create", "env update", "env create")),
    **dict.fromkeys(
        ("pyenv", "rbenv", "asdf", "mise", "nvm", "volta", "sdk"), ("install", "global", "alias")
    ),
    **dict.fromkeys(("crontab", "useradd", "usermod", "adduser", "update-alternatives"), ("",)),
    "rustup": ("default", "update", "install", "toolchain install", "component add", "target add"),
    "gem": ("install", "update"),
    "docker": ("system prune", "image prune", "volume prune", "container prune", "rmi"),
    "systemctl": ("start", "stop", "restart", "enable", "disable"),
}
_SYSTEM_PATH = re.compile(r"/(?:usr|etc|opt|bin|sbin|lib|var/lib|home|root|Users)(?:/|$)")


def publishing_command(script: str) -> str | None:
    """The first that the script holds, such as `twine upload`."""
    for call in invocations(script):
        is_trial = any(map(_TRIAL.fullmatch, call.arguments)) or (
            call.program == "git" and "-n" in call.arguments
        )
        if not is_trial and (found := _with_verb(call, _PUBLISHING) or _with_argument(call)):
            return found
    return None


def lasting_changes(script: str) -> list[str]:
    """The commands that would change this machine beyond the job's own folders."""
    found = []
    for call in invocations(script):
        if call.program in ("sudo", "doas"):
            found.append(
                " ".join((call.program, *call.arguments[:3])) + (" ..." if call.arguments[3:] else "")
            )
        elif call.program == "git" and call.has_verb("config") and "--system" in call.arguments:
            found.append("git config --system")
        elif (command := _with_verb(call, _LASTING)) and not (found and call.program in found[-1].split()):
            found.append(command)
        found += (f"a write to {path}" for path in _written(call) if _SYSTEM_PATH.match(path))
    return list(dict.fromkeys(found))


def warning_of(changes: list[str]) -> list[str]:
    if not changes:
        return []
    listed = ", ".join(dict.fromkeys(changes))
    return [f"it would change this machine for good: {listed}; --skip-step leaves a step out"]


def installs_python_packages(script: str) -> bool:
    """Whether it installs into whichever Python comes first on PATH."""
    return any(
        (call.program == "pip" and (call.has_verb("install") or call.has_verb("uninstall")))
        or (call.program == "uv" and call.has_verb("pip") and "--system" in call.arguments)
        for call in invocations(script)
    )


def _with_verb(call: Invocation, verbs: dict[str, tuple[str, ...]]) -> str | None:
    verb = next(filter(call.has_verb, verbs.get(call.program, ())), None)
    return None if verb is None else f"{call.program} {verb}".strip()


def _with_argument(call: Invocation) -> str | None:
    if call.program == "python" and "setup.py" in call.arguments and "upload" in call.arguments:
        return "setup.py upload"
    pattern = _PUBLISHING_ARGUMENT.get(call.program)
    found = pattern and next(filter(pattern.fullmatch, call.arguments), None)
    return f"{call.program} {found}" if found else None


def _written(call: Invocation) -> tuple[str, ...]:
    if call.program in ("rm", "tee", "mkdir", "touch", "chmod", "chown"):
        return (*call.writes, *call.arguments)
    return (
        (*call.writes, *call.arguments[-1:]) if call.program in ("cp", "mv", "ln", "install") else call.writes
    )
