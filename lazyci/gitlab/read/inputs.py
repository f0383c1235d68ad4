"""`spec:inputs` and the `$[[ ]]` blocks that use them."""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Mapping
from typing import Any

from lazyci import limits
from lazyci.core.errors import LazyCIError, Location, did_you_mean
from lazyci.gitlab.read.conditions import holds, pattern_of
from lazyci.gitlab.read.expansion import expand
from lazyci.gitlab.read.variables import as_gitlab_reads
from lazyci.yamlfile import Checker, YamlList, YamlMap, parse_yaml, plain

_BLOCK = re.compile(r"\$\[\[\s*(.{1,1024}?)\s*\]\](?!\])")
_STEP = re.compile(r"\.?([^.\[\]\s]+)|\[(\d{1,9})\]")
_TRUNCATE = re.compile(r"truncate\(\s*(\d{1,9})\s*,\s*(\d{1,9})\s*\)")
_TYPES: dict[str, tuple[type, ...]] = {
    "string": (str, int, float),
    "number": (int, float),
    "boolean": (bool,),
    "array": (list,),
}


class CommandLineInput(str):
    """An input from the command line: text that is read as the type that its spec declares."""


def bind_inputs(spec: YamlMap, given: Mapping[str, Any], used_at: Location, check: Checker) -> dict[str, Any]:
    """The value of each declared input. Faults in what was given are reported at `used_at`."""
    declared = check.mapping(spec, "inputs")
    file = spec.location.file
    for name in given:
        if name not in declared:
            check.error(f"{file} has no input '{name}'", used_at, did_you_mean(name, declared))
    values: dict[str, Any] = {}
    # Inputs with rules come last, because their rules read the others.
    for name in sorted(declared, key=lambda name: "rules" in check.mapping(declared, name)):
        declaration = _in_force(check.mapping(declared, name), values, check)
        if name in given:
            values[name] = _checked(name, given[name], declaration, used_at, check)
        elif "default" in declaration:
            place = declaration.value_location("default")
            values[name] = _checked(name, declaration["default"], declaration, place, check)
        else:
            check.error(f"{file} needs the input '{name}'", used_at, "give it a value, or a default")
    return values


def _in_force(declaration: YamlMap, values: Mapping[str, Any], check: Checker) -> YamlMap:
    """The declaration with the `options` and `default` of its first rule that matches."""
    for entry, place in check.sequence(declaration, "rules").located():
        rule = check.as_mapping(entry, place, "a rule")
        if _input_rule_holds(check.text(rule, "if", "true"), values, place):
            chosen = YamlMap(declaration.place)
            for source in (declaration, rule):
                for key in source:
                    chosen.adopt(source, key)
            return chosen
    return declaration


def _input_rule_holds(condition: str, values: Mapping[str, Any], place: Location) -> bool:
    def quoted(block: re.Match[str]) -> str:
        return json.dumps(_evaluate(block[1], {"inputs": values}, {}, place), ensure_ascii=False)

    return holds(_BLOCK.sub(quoted, condition), {})


def _checked(name: str, value: Any, declaration: YamlMap, place: Location, check: Checker) -> Any:
    kind = check.choice(declaration, "type", _TYPES, "string")
    if isinstance(value, CommandLineInput):
        value = str(value) if kind == "string" else parse_yaml(str(value), f"--input {name}")
    if value is None:
        return None
    if not isinstance(value, _TYPES[kind]) or (kind == "number" and isinstance(value, bool)):
        check.expected(f"the input '{name}'", f"of type {kind}", value, place)
        return value
    options = [_as_text(option) for option in check.sequence(declaration, "options")]
    for chosen in map(_as_text, value if isinstance(value, list) else [value]):
        if options and chosen not in options:
            check.error(f"the input '{name}' must be one of {', '.join(options)}, not '{chosen}'", place)
    if kind != "string":
        return value
    text, regex = _as_text(value), check.text(declaration, "regex")
    pattern = pattern_of(f"/{regex}/")
    if pattern and not pattern.search(text):
        check.error(f"the input '{name}' must match {regex}, and '{text}' does not", place)
    return text


class Interpolation:
    """Fills in the blocks of one file. `scopes` maps `inputs`, `component` or `matrix` to its values."""

    def __init__(self, scopes: Mapping[str, Mapping[str, Any]], variables: Mapping[str, str]) -> None:
        self._scopes = scopes
        self._variables = variables
        self._added = 0

    def apply(self, value: Any, place: Location) -> Any:
        if isinstance(value, str):
            return self._text(value, place) if "$[[" in value else value
        if isinstance(value, YamlMap):
            mapping = YamlMap(value.place)
            for key, item in value.items():
                name = _as_text(self.apply(key, value.key_location(key)))
                mapping[name] = self.apply(item, value.value_location(key))
                mapping.places[name] = (value.key_location(key), value.value_location(key))
            return mapping
        if isinstance(value, YamlList):
            items = type(value)(value.place)
            for item, item_place in value.located():
                filled = self.apply(item, item_place)
                spliced = isinstance(item, str) and isinstance(filled, list)
                for part in filled if spliced else [filled]:
                    items.add(part, item_place)
            return items
        return value

    def _text(self, text: str, place: Location) -> Any:
        whole = _BLOCK.match(text)
        if whole and whole.end() == len(text):
            return self._block(whole, place)
        return _BLOCK.sub(lambda block: _as_text(self._block(block, place)), text)

    def _block(self, block: re.Match[str], place: Location) -> Any:
        if block[1].startswith("matrix.") and "matrix" not in self._scopes:
            return block[0]  # filled in later, for each cell
        value = _evaluate(block[1], self._scopes, self._variables, place)
        self._added += len(_as_text(value))
        if self._added > limits.GITLAB_VALUE_LENGTH:
            message = (
                f"inputs add more than the limit of {limits.GITLAB_VALUE_LENGTH:,} characters to the file"
            )
            raise LazyCIError(message, place)
        return value


def _evaluate(block: str, scopes: Mapping[str, Any], variables: Mapping[str, str], place: Location) -> Any:
    path, *functions = (part.strip() for part in block.split("|"))
    value: Any = scopes
    for key, index in _STEP.findall(path) or [(path, "")]:
        if index and isinstance(value, list) and int(index) < len(value):
            value = value[int(index)]
        elif isinstance(value, Mapping) and key in value:
            value = value[key]
        else:
            hint = did_you_mean(key, value) if isinstance(value, Mapping) else None
            raise LazyCIError(f"'{path}' in $[[ ]] names nothing that is declared", place, hint)
    if value is scopes or any(value is scope for scope in scopes.values()):
        raise LazyCIError(f"'{path}' in $[[ ]] needs a name after it", place)
    for function in functions:
        value = _call(function, _as_text(value), variables, place)
    return value


def _call(function: str, text: str, variables: Mapping[str, str], place: Location) -> str:
    if function == "expand_vars":
        return expand(text, variables, keep_unknown=True)
    if function in ("posix_escape", "posix_quote"):
        return shlex.quote(text)
    if found := _TRUNCATE.fullmatch(function):
        return text[int(found[1]) :][: int(found[2])]
    hint = "the functions are expand_vars, truncate(offset, length) and posix_escape"
    raise LazyCIError(f"unknown function '{function}' in $[[ ]]", place, hint)


def _as_text(value: Any) -> str:
    return json.dumps(plain(value)) if isinstance(value, list | dict) else as_gitlab_reads(value)
