"""Whether a file that came or went can change a rule through a glob(), other than by being its input."""

from __future__ import annotations

import ast
import posixpath
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase

from lazyci.bazel.implementations import Implementations
from lazyci.bazel.read.targets import Target
from lazyci.bazel.starlark import callee, calls, literal

_LISTING = frozenset({"glob", "subpackages"})


def may_change_rules(path: str, package: str, code: Implementations, targets: Mapping[str, Target]) -> bool:
    tree, macros = code.build_file(package).tree, code.of_macros(package)
    if not tree or not macros.whole or macros.words & _LISTING:
        return True
    globs = calls(tree, *_LISTING)
    if sum(isinstance(node, ast.Name) and node.id in _LISTING for node in ast.walk(tree)) != len(globs):
        return True  # the function itself is handed to a macro
    name = path.removeprefix(package).lstrip("/")
    harmless = {
        glob
        for call in calls(tree)
        if _is_rule_with_input(call, f"//{package}:", name, targets)
        for keyword in call.keywords
        for glob in _terms(keyword.value)
    }
    return any(glob not in harmless and _may_match(glob, name) for glob in globs)


def _is_rule_with_input(call: ast.Call, prefix: str, name: str, targets: Mapping[str, Target]) -> bool:
    """A call of a rule itself, as opposed to a macro, which could put the names to any use."""
    own = next((literal(keyword.value) for keyword in call.keywords if keyword.arg == "name"), None)
    rule = targets.get(f"{prefix}{own}")
    return bool(rule and rule.kind == callee(call) and prefix + name in rule.inputs)


def _terms(value: ast.expr) -> Iterator[ast.expr]:
    while isinstance(value, ast.BinOp) and isinstance(value.op, ast.Add):
        yield value.right
        value = value.left
    yield value


def _may_match(glob: ast.Call, name: str) -> bool:
    """Errs towards a match. A glob can also match the folders that the file came or went with."""
    given = [*glob.args[:1], *(keyword.value for keyword in glob.keywords if keyword.arg == "include")]
    if len(given) != 1 or not isinstance(given[0], ast.List) or not all(map(literal, given[0].elts)):
        return True
    patterns = [(literal(item) or "").replace("**/", "*").replace("[", "[[]") for item in given[0].elts]
    parts = name.split("/")
    names = [posixpath.join(*parts[:count]) for count in range(1, len(parts) + 1)]
    return any(fnmatchcase(each, p) or f"{each}/**" == p for each in names for p in patterns)
