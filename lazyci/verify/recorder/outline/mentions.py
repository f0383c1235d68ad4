"""The names that a piece of code spells out."""

from __future__ import annotations

import ast
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Union

from ..syntax import DEFINITIONS, children, last_name, statements

Function = Union[ast.FunctionDef, ast.AsyncFunctionDef]

ALL_GLOBALS = "*"  # among the chains: the code can reach any global of its module
IMPORTED = "@"  # begins a chain that starts at a module's dotted name, from an import in a function
GLOBALS_OF_CODE = ("__globals__", "f_globals")
_RECEIVERS = ("self", "cls")
_TYPE_TESTS = frozenset(
    {"isinstance", "issubclass", "cast", "super", "raises", "warns", "len", "type", "TypeVar"}
)
_DOTTED = re.compile(r"[\w.:]+")
_WORD = re.compile(r"[^\W\d]\w*")
_MARKED_WORD = re.compile(r"""(?:[.:]|(?<!\w)['"])([^\W\d]\w*)""")  # as in a template or a format string
_LONGEST_TEXT = 100_000


class Mentions(NamedTuple):
    """The names in some code, by how they are used."""

    chains: list[str]  # a global with the attributes after it: `shop.prices.RATE`
    attributes: list[str]  # of any other object
    own: list[str]  # of `self` or `cls`
    words: list[str]  # in strings
    handed: list[str]  # the last name of each thing that is passed to a call


class Locals(NamedTuple):
    """The names that a function binds."""

    names: set[str]
    imports: dict[str, str]  # the chain that each imported one stands for

    def chain(self, node: ast.AST) -> str | None:
        """The dotted name that the expression spells, if it starts at a global or at an import."""
        parts = []
        while isinstance(node, ast.Attribute):
            parts.append(node.attr)
            node = node.value
        if not isinstance(node, ast.Name) or node.id in self.names:
            return None
        return ".".join([self.imports.get(node.id, node.id), *reversed(parts)])


AT_IMPORT = Locals(set(), {})


def locals_of(function: Function | None, body: list[ast.stmt]) -> Locals:
    if function is None:
        return AT_IMPORT
    names, declared = set(parameters(function)), set()
    imports: dict[str, str] = {}
    for statement in statements(body):
        if isinstance(statement, ast.Global):
            declared.update(statement.names)
        elif isinstance(statement, (ast.Import, ast.ImportFrom)):
            for bound, chain, _ in imported(statement):
                if imports.setdefault(bound, chain) != chain:
                    names.add(bound)
        else:
            names.update(bound_names(statement))
    return Locals(names - declared, imports)


def parameters(function: Function) -> list[str]:
    return [each.arg for each in arguments(function)]


def arguments(function: Function) -> list[ast.arg]:
    given = function.args
    return [
        each
        for each in (*given.posonlyargs, *given.args, given.vararg, *given.kwonlyargs, given.kwarg)
        if each
    ]


def imported(statement: ast.Import | ast.ImportFrom) -> Iterator[tuple[str, str, str]]:
    """Each name that the statement binds, the chain that it stands for, and the one that is loaded."""
    for alias in statement.names:
        if isinstance(statement, ast.Import):
            top = alias.name.partition(".")[0]
            yield alias.asname or top, IMPORTED + (alias.name if alias.asname else top), IMPORTED + alias.name
        else:
            module = "." * statement.level + (f"{statement.module}." if statement.module else "")
            yield alias.asname or alias.name, IMPORTED + module + alias.name, IMPORTED + module + alias.name


def bound_names(statement: ast.stmt) -> Iterator[str]:
    """What the statement itself binds or deletes, apart from imports and the blocks within it."""
    if isinstance(statement, DEFINITIONS):
        yield statement.name
        return
    targets = [*getattr(statement, "targets", ()), getattr(statement, "target", None)]
    targets += [item.optional_vars for item in getattr(statement, "items", ())]
    if type(statement).__name__ == "TypeAlias":
        targets.append(statement.name)  # type: ignore[attr-defined]
    for target in targets:
        if isinstance(target, ast.Name):
            yield target.id
        elif isinstance(target, (ast.Tuple, ast.List)):
            targets += target.elts
        elif isinstance(target, ast.Starred):
            targets.append(target.value)


def mentions(roots: Iterable[ast.AST | None], scope: Locals = AT_IMPORT) -> Mentions:
    chains, attributes, own, words, handed = (set[str]() for _ in Mentions._fields)
    waiting, indexed_by_text = [root for root in roots if root is not None], set[ast.AST]()
    for node in waiting:
        if isinstance(node, ast.Name):
            if node.id not in scope.names and (scope is not AT_IMPORT or type(node.ctx) is not ast.Store):
                chains.add(scope.imports.get(node.id, node.id))
            continue
        if isinstance(node, ast.Constant):
            if type(node.value) is str:
                words.update(_words(node.value))
            continue
        if isinstance(node, ast.Attribute):
            if type(node.ctx) is ast.Store and node.attr in ("__doc__", "__annotations__"):
                waiting.append(node.value)  # to set one is not to read it
                continue
            if node.attr in GLOBALS_OF_CODE and node not in indexed_by_text:
                handed.add("getattr")  # any name may be looked up there
            if chain := scope.chain(node):
                chains.add(chain)
                continue
            is_own = isinstance(node.value, ast.Name) and node.value.id in _RECEIVERS
            (own if is_own else attributes).add(node.attr)
        elif isinstance(node, ast.Call):
            handed.update(_handed(node, scope))
            if isinstance(node.func, ast.Attribute) and node.args and type(node.args[0]) is ast.Constant:
                indexed_by_text.add(node.func.value)
            if _opens_globals(node, scope):
                chains.add(ALL_GLOBALS)
        elif isinstance(node, ast.Subscript):
            if type(node.slice) is ast.Constant:
                indexed_by_text.add(node.value)
            if last_name(node.value) == "modules" and last_name(node.slice) == "__name__":
                chains.add(ALL_GLOBALS)
        elif isinstance(node, (ast.Import, ast.ImportFrom)):
            chains.update(chain for _, _, chain in imported(node))
        elif isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
            chains.add(node.target.id)
        elif isinstance(node, ast.Assign) and _copies_prose(node):
            continue
        elif (
            isinstance(node, ast.Raise)
            and isinstance(node.exc, ast.Call)
            and last_name(node.exc) == "TypeError"
        ):
            waiting += [*node.exc.args, *filter(None, [node.cause])]  # to raise it is not to expect it
            continue
        elif isinstance(node, ast.ClassDef) and (node.bases[1:] or node.keywords):
            handed.update(_last_names(list(node.bases), scope))  # the other bases may use any of its members
        elif hasattr(node, "kwd_attrs"):
            attributes.update(node.kwd_attrs)
        waiting += children(node)
    return Mentions(*map(sorted, (chains, attributes, own, words, handed)))


def _copies_prose(node: ast.Assign) -> bool:
    """`wrapper.__doc__ = function.__doc__`"""
    names = {getattr(each, "attr", None) for each in (*node.targets, node.value)}
    return names in ({"__doc__"}, {"__annotations__"}) and isinstance(node.value.value, ast.Name)  # type: ignore[attr-defined]


def _words(text: str) -> list[str]:
    return (_WORD if _DOTTED.fullmatch(text) else _MARKED_WORD).findall(text[:_LONGEST_TEXT])


def annotation_mentions(roots: Iterable[ast.AST | None]) -> Mentions:
    """In an annotation, the words of a string are names."""
    found = mentions(roots := [root for root in roots if root is not None])
    texts = (node.value for root in roots for node in ast.walk(root) if isinstance(node, ast.Constant))
    quoted = {chain for text in texts if type(text) is str for chain in _DOTTED.findall(text)}
    return found._replace(chains=sorted({*found.chains, *quoted}), words=[])


def _handed(call: ast.Call, scope: Locals) -> Iterator[str]:
    if last_name(call.func) in _TYPE_TESTS and not (last_name(call.func) == "type" and call.args[1:]):
        return
    values = [*call.args, *(keyword.value for keyword in call.keywords)]
    if len(call.args) > 1 and last_name(call.func) in ("getattr", "hasattr", "setattr", "delattr", "object"):
        del values[0]  # the name that follows says what is wanted of it
    yield from _last_names(values, scope)


def _last_names(values: list[ast.expr], scope: Locals) -> Iterator[str]:
    for value in values:
        if isinstance(value, (ast.List, ast.Tuple, ast.Set)):
            values += value.elts
        elif isinstance(value, ast.Dict):
            values += value.values
        elif isinstance(value, ast.Starred):
            values.append(value.value)
        elif isinstance(value, ast.Attribute):
            yield value.attr
        elif isinstance(value, ast.Name) and value.id not in scope.names:
            yield scope.imports.get(value.id, value.id).lstrip(IMPORTED).rpartition(".")[2]


def _opens_globals(call: ast.Call, scope: Locals) -> bool:
    name = call.func.id if isinstance(call.func, ast.Name) else ""
    if name in ("locals", "vars", "dir"):
        return scope is AT_IMPORT and not call.args
    return name == "globals" or (name in ("eval", "exec") and len(call.args) == 1)
