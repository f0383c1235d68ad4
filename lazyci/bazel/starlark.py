"""What BUILD and .bzl files define. Starlark's syntax is a part of Python's, so Python's parser reads it."""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

_MUTATORS = frozenset(
    {"append", "extend", "insert", "pop", "popitem", "remove", "clear", "update", "setdefault", "add"}
    | {"discard", "difference_update", "intersection_update", "symmetric_difference_update"}
)
_ASSIGNMENT = re.compile(r"^(?=[\w(\[])([\w\s,()\[\]]+?)=(?!=)", re.MULTILINE)


def parsed(text: str) -> ast.Module | None:
    """The syntax tree without docstrings; None for what Python cannot parse."""
    try:
        with warnings.catch_warnings(action="ignore"):  # of escapes in strings
            tree = ast.parse(text)
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    functions = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
    for holder in list[ast.Module | ast.FunctionDef]([tree, *functions]):
        holder.body = [s for s in holder.body if not (isinstance(s, ast.Expr) and literal(s.value))]
    return tree


def meaning(text: str) -> str:
    """Equal for two texts that differ only in comments, docstrings and layout."""
    tree = parsed(text)
    return dump(tree) if tree else text


def dump(node: ast.AST) -> str:
    try:
        return ast.dump(node)
    except RecursionError:  # a sum of hundreds of terms
        return repr([(type(part).__name__, list(_plain_fields(part))) for part in ast.walk(node)])


def _plain_fields(node: ast.AST) -> Iterator[object]:
    for _, value in ast.iter_fields(node):
        if not isinstance(value, ast.AST):
            yield len(value) if isinstance(value, list) else value


def literal(node: ast.AST) -> str | None:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None


def callee(call: ast.Call) -> str:
    """`f` for both f() and native.f()."""
    function = call.func
    if isinstance(function, ast.Attribute):
        return function.attr
    return function.id if isinstance(function, ast.Name) else ""


def calls(node: ast.AST, *names: str) -> list[ast.Call]:
    """The calls below a node: those of the named functions, or all."""
    found = (part for part in ast.walk(node) if isinstance(part, ast.Call))
    return [call for call in found if not names or callee(call) in names]


def names_in(node: ast.AST) -> set[str]:
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}


class StarlarkFile:
    """One file's global names, each with the code that gives it its value."""

    def __init__(self, text: str) -> None:
        self.text = text

    @cached_property
    def tree(self) -> ast.Module | None:
        return parsed(self.text)

    @cached_property
    def assigned(self) -> frozenset[str]:
        """The names that may be given a value with `=`, found without parsing."""
        return frozenset(re.findall(r"\w+", " ".join(_ASSIGNMENT.findall(self.text))))

    @cached_property
    def loads(self) -> dict[str, tuple[str, str]]:
        """For each loaded name, the label of its file and its name there."""
        loads = {}
        for statement in self.tree.body if self.tree else ():
            call = statement.value if isinstance(statement, ast.Expr) else None
            if isinstance(call, ast.Call) and callee(call) == "load" and call.args:
                label, *plain = (literal(argument) or "" for argument in call.args)
                loads.update({name: (label, name) for name in plain})
                loads.update({k.arg or "": (label, literal(k.value) or "") for k in call.keywords})
        return loads

    @cached_property
    def code(self) -> dict[str, list[ast.AST]]:
        """For each name, its definition, and whatever may alter its value while the file loads."""
        code: dict[str, list[ast.AST]] = {}
        statements = self.tree.body if self.tree else []
        functions = {s.name for s in statements if isinstance(s, ast.FunctionDef)}
        for statement in statements:
            for name in _bound_by(statement):
                code.setdefault(name, []).append(statement)
        uses = {name: {used for node in nodes for used in names_in(node)} for name, nodes in code.items()}
        for statement in statements:
            for node in self._mutations(statement, functions):
                for name in _reachable(names_in(node), uses):
                    if name not in functions and node not in code[name]:
                        code[name].append(node)
        return code

    def _mutations(self, statement: ast.stmt, functions: set[str]) -> Iterator[ast.AST]:
        """A file's lists and dictionaries freeze only once it has loaded."""
        if isinstance(statement, ast.FunctionDef):
            return
        if isinstance(statement, ast.Assign) and not any(_is_element(part) for part in statement.targets):
            for call in calls(statement):
                if callee(call) in _MUTATORS or names_in(call.func) & (functions | self.loads.keys()):
                    yield call
        else:
            yield statement


def code_behind(function: str, files: Mapping[str, StarlarkFile]) -> Iterator[tuple[str, str]]:
    """Each path and piece of code that a function's calls can lead to. A name stands for all so called."""
    names: list[str] = []
    for path, file in files.items():
        if not file.tree:
            yield path, file.text
        else:
            names += (name for call in calls(file.tree, function) for name in names_in(call))
    seen = set(names)
    for name in names:  # the list grows while it is read
        for path, file in files.items():
            nodes = file.code.get(name, [])
            used = {other for node in nodes for other in names_in(node)} | {*file.loads.get(name, ())[1:]}
            names += used - seen
            seen |= used
            yield from ((path, ast.unparse(node)) for node in nodes)


def computed_strings(tree: ast.AST) -> Iterator[str]:
    """A shell pattern for each string that is put together, with `*` for the parts that are not literal."""
    for node in ast.walk(tree):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
            yield (literal(node.left) or "*") + (literal(node.right) or "*")
        elif text := literal(node):
            if (pattern := re.sub(r"%[sdr]|\{\w*\}", "*", text)) != text:
                yield pattern
            elif text.endswith(":"):
                yield f"{text}*"


def _is_element(target: ast.expr) -> bool:
    return any(isinstance(part, ast.Subscript | ast.Attribute) for part in ast.walk(target))


def _bound_by(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef):
        return {statement.name}
    if isinstance(statement, ast.Assign):
        return {name for target in statement.targets if not _is_element(target) for name in names_in(target)}
    return names_in(statement.target) if isinstance(statement, ast.AnnAssign) else set()


def _reachable(start: Iterable[str], uses: dict[str, set[str]]) -> list[str]:
    found = sorted(uses.keys() & start)
    seen = set(found)
    for name in found:  # the list grows while it is read
        fresh = (uses[name] & uses.keys()) - seen
        seen |= fresh
        found += fresh
    return found
