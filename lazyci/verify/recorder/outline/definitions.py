"""Split a module's import-time code into what it binds: functions, classes, their members, and the rest."""

from __future__ import annotations

import ast
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..facts import digest
from ..syntax import FUNCTIONS, has_docstring, last_name, statements
from .actions import Action, definition_actions, function_actions, import_time_actions, is_fresh
from .fingerprint import bodies, is_hollow_generator, spelled
from .mentions import (
    AT_IMPORT,
    Function,
    Mentions,
    annotation_mentions,
    arguments,
    bound_names,
    imported,
    locals_of,
    mentions,
)

FUNCTION, CLASS, IMPORT, OTHER = "function", "class", "import", "other"  # the kinds of definition
# The parts of one, each of which reaches other tests when it changes.
VALUE, SIGNATURE, ANNOTATION, DOCSTRING, PARAMETERS = (
    "value",
    "signature",
    "annotation",
    "docstring",
    "parameters",
)
AUTOUSE = "*"  # in place of a fixture's name: any test may get it
FRESH = "[]"  # in place of an alias: the value is a container of its own
OPTIONAL, GENERATOR = "=", "<generator>"
_NOTHING = Mentions([], [], [], [], [])


class DefinitionPart(NamedTuple):
    """One part of one statement of a module, or of a class in it."""

    line: int
    owner: str  # the class that it stands in
    names: list[str]  # those that it binds
    kind: str
    part: str
    digest: str
    mentions: Mentions
    actions: list[Action]
    alias: str = ""  # the chain that its value is; or that chain with "()", for a call
    fixture: str = ""  # the name of the fixture that it defines
    # Of a list of parameters, their digests; of `__all__`, the names; of a signature, what it accepts.
    elements: list[str] | None = None


class FunctionOutline(NamedTuple):
    """The names that a function's body uses, and what it may do."""

    mentions: Mentions
    actions: list[Action]


class Outline(NamedTuple):
    """What a module binds and uses."""

    definitions: list[DefinitionPart]
    functions: dict[str, FunctionOutline]
    imports: list[tuple[str, str]]  # at import time, in order: the bound name, and the chain that is loaded


def outline(source: bytes) -> Outline:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        module = ast.parse(source)
    functions: dict[str, FunctionOutline] = {}
    for name, function, body in bodies(module):
        scope = locals_of(function, body)
        found = FunctionOutline(
            mentions(body, scope), function_actions(function, body, scope) if function else []
        )
        if known := functions.get(name):  # a property's setter has the name of its getter
            joined = (sorted({*one, *other}) for one, other in zip(known.mentions, found.mentions))
            found = FunctionOutline(Mentions(*joined), known.actions + found.actions)
        functions[name] = found
    body = _at_run_time(module.body)
    importing = (each for each in statements(body) if isinstance(each, (ast.Import, ast.ImportFrom)))
    eager = (each for each in importing if not getattr(each, "is_lazy", False))
    imports = [(bound, loaded) for each in eager for bound, _, loaded in imported(each)]
    postponed = any(loaded == "@__future__.annotations" for _, loaded in imports)
    return Outline(list(_Block("", postponed).read(body)), functions, imports)


def from_data(data: Any) -> Outline:
    """The outline that JSON has made plain."""
    definitions, functions, imports = data
    return Outline(
        [DefinitionPart(*row[:6], Mentions(*row[6]), *row[7:]) for row in definitions],  # type: ignore[call-arg]
        {name: FunctionOutline(Mentions(*found), actions) for name, (found, actions) in functions.items()},
        imports,
    )


def _at_run_time(body: list[ast.stmt]) -> list[ast.stmt]:
    found = []
    for statement in body:
        if isinstance(statement, ast.If) and last_name(statement.test) == "TYPE_CHECKING":
            found += statement.orelse
        else:
            found.append(statement)
    return found


class _Block:
    """Reads the statements of a module or of one class."""

    def __init__(self, owner: str, postponed: bool) -> None:
        self._owner, self._postponed = owner, postponed
        self._bindings: Counter[str] = Counter()
        self._effects = 0  # statements so far that bind nothing

    def read(self, body: list[ast.stmt]) -> Iterator[DefinitionPart]:
        if not self._owner and has_docstring(body):
            yield self._part(body[0], ["__doc__"], OTHER, DOCSTRING, [body[0]])
        for statement in body:
            found = list(self._definitions(statement))
            yield from found
            self._bindings.update({name for each in found if each.part == VALUE for name in each.names})
            self._effects += any(not each.names for each in found)

    def _part(self, at: ast.stmt, names: list[str], kind: str, part: str, nodes: list[Any]) -> DefinitionPart:
        trees = [node for node in nodes if isinstance(node, ast.AST)]
        if part == DOCSTRING:
            return DefinitionPart(
                at.lineno, self._owner, names, kind, part, digest(spelled(nodes)), _NOTHING, []
            )
        if part == ANNOTATION:
            text = digest(spelled([nodes, self._postponed]))
            return DefinitionPart(
                at.lineno, self._owner, names, kind, part, text, annotation_mentions(trees), []
            )
        found = _NOTHING if names == ["__all__"] and is_fresh(getattr(at, "value", None)) else mentions(trees)
        # The same text means something else after a name has been bound again, or something has been done.
        roots = sorted({chain.partition(".")[0] for chain in found.chains})
        before = (
            [root for root in roots if not self._bindings[root]],
            [self._bindings[root] > 1 for root in roots],
        )
        rebound = [self._bindings[root] for root in roots if self._bindings[root] > 1]
        effects = self._effects if kind == OTHER and found.chains else 0
        text = digest(f"{spelled(nodes)} {before} {rebound} {effects}")
        return DefinitionPart(
            at.lineno, self._owner, names, kind, part, text, found, import_time_actions(trees)
        )

    def _definitions(self, statement: ast.stmt) -> Iterator[DefinitionPart]:
        if isinstance(statement, FUNCTIONS):
            yield from self._function(statement)
        elif isinstance(statement, ast.ClassDef) and not self._owner:
            yield from self._class(statement)
        elif isinstance(statement, (ast.Import, ast.ImportFrom)):
            for bound, chain, loaded in imported(statement):
                found = Mentions([chain], [], [], [], [])
                text = f"{loaded} {self._effects}"
                yield DefinitionPart(
                    statement.lineno, self._owner, [bound], IMPORT, VALUE, text, found, [], chain
                )
        elif isinstance(statement, ast.AnnAssign) and isinstance(statement.target, ast.Name):
            names = [statement.target.id]
            yield self._part(statement, names, OTHER, ANNOTATION, [statement.annotation])
            if statement.value:
                yield self._assignment(statement, names, statement.value, [statement.value])
        elif isinstance(statement, ast.Assign) and all(type(each) is ast.Name for each in statement.targets):
            yield self._assignment(
                statement, list(bound_names(statement)), statement.value, [statement.value]
            )
        elif not (isinstance(statement, ast.Pass) or _is_bare_constant(statement)):
            yield self._part(statement, sorted(set(_all_bound(statement))), OTHER, VALUE, [statement])

    def _assignment(
        self, at: ast.stmt, names: list[str], value: ast.expr, nodes: list[Any]
    ) -> DefinitionPart:
        called = isinstance(value, ast.Call) and AT_IMPORT.chain(value.func)
        alias = FRESH if is_fresh(value) else f"{called}()" if called else AT_IMPORT.chain(value) or ""
        alias = "iter()" if isinstance(value, ast.GeneratorExp) else alias
        found = self._part(at, names, OTHER, VALUE, nodes)._replace(alias=alias if len(names) == 1 else "")
        if names == ["__all__"] and isinstance(value, (ast.List, ast.Tuple)):
            exported = [each.value for each in value.elts if isinstance(each, ast.Constant)]
            if len(exported) == len(value.elts):
                return found._replace(elements=list(map(str, exported)), mentions=_NOTHING)
        return found

    def _function(self, node: Function) -> Iterator[DefinitionPart]:
        names, given = [node.name], node.args
        decorators: list[Any] = []
        for decorator in node.decorator_list:
            if (
                isinstance(decorator, ast.Call)
                and last_name(decorator) == "parametrize"
                and decorator.args[1:]
            ):
                yield self._parameters(node, decorator)
                others = [each for each in decorator.keywords if each.arg != "ids"]
                decorators += [decorator.func, decorator.args[0], *decorator.args[2:], *others]
            else:
                decorators.append(decorator)
        fixture = _fixture_name(node)
        value = self._part(node, names, FUNCTION, VALUE, decorators)
        yield value._replace(actions=definition_actions(node), fixture=fixture)
        accepted = [type(node).__name__, GENERATOR * is_hollow_generator(node), *_accepted(given)]
        signature = self._part(
            node, names, FUNCTION, SIGNATURE, [*accepted, *given.defaults, *given.kw_defaults]
        )
        yield signature._replace(fixture=fixture, elements=accepted)
        annotations = [
            node.returns,
            *(each.annotation for each in arguments(node)),
            *getattr(node, "type_params", ()),
        ]
        if any(annotations):
            yield self._part(node, names, FUNCTION, ANNOTATION, annotations)._replace(fixture=fixture)
        if has_docstring(node.body):
            yield self._part(node, names, FUNCTION, DOCSTRING, node.body[:1])._replace(fixture=fixture)

    def _parameters(self, node: Function, decorator: ast.Call) -> DefinitionPart:
        values, ids = decorator.args[1], [each.value for each in decorator.keywords if each.arg == "ids"]
        found = self._part(node, [node.name], FUNCTION, PARAMETERS, [values, *ids])
        if isinstance(values, (ast.List, ast.Tuple)):
            listed = [list(ids[0].elts)] if ids and isinstance(ids[0], (ast.List, ast.Tuple)) else []
            rows = zip(values.elts, *listed) if listed else ([each, *ids] for each in values.elts)
            return found._replace(elements=[digest(spelled(list(row))) for row in rows])
        return found

    def _class(self, node: ast.ClassDef) -> Iterator[DefinitionPart]:
        header = [
            *node.decorator_list,
            "bases",
            *node.bases,
            *node.keywords,
            *getattr(node, "type_params", ()),
        ]
        yield self._part(node, [node.name], CLASS, VALUE, header)._replace(actions=definition_actions(node))
        if has_docstring(node.body):
            yield self._part(node, [node.name], CLASS, DOCSTRING, node.body[:1])
        yield from _Block(node.name, self._postponed).read(_at_run_time(node.body))


def _accepted(given: ast.arguments) -> Iterator[str]:
    """Each parameter with its kind and position. Those that a call may leave out end in `=`."""
    positional = [*given.posonlyargs, *given.args]
    for index, each in enumerate(positional):
        is_optional = index >= len(positional) - len(given.defaults)
        yield f"{index}{'/' * (index < len(given.posonlyargs))} {each.arg}{OPTIONAL * is_optional}"
    for each, default in zip(given.kwonlyargs, given.kw_defaults):
        yield each.arg + OPTIONAL * (default is not None)
    yield from (stars + OPTIONAL for stars, rest in (("*", given.vararg), ("**", given.kwarg)) if rest)


def _is_bare_constant(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _all_bound(statement: ast.stmt) -> Iterator[str]:
    for each in statements([statement]):
        if isinstance(each, (ast.Import, ast.ImportFrom)):
            yield from (bound for bound, _, _ in imported(each))
        else:
            yield from bound_names(each)


def _fixture_name(node: Function) -> str:
    for decorator in node.decorator_list:
        if last_name(decorator).endswith("fixture"):
            options = {each.arg: each.value for each in getattr(decorator, "keywords", ())}
            autouse, name = options.get("autouse"), options.get("name", ast.Constant(node.name))
            is_named = isinstance(name, ast.Constant) and None not in options
            if is_named and (autouse is None or getattr(autouse, "value", True) is False):
                return str(name.value)
            return AUTOUSE
    return ""
