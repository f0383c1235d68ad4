"""YAML files as plain values that know their places, and a checker for taking them apart."""

from lazyci.frontends.yamlfile.checker import Checker
from lazyci.frontends.yamlfile.loader import load_yaml, parse_documents, parse_yaml
from lazyci.frontends.yamlfile.values import Reference, YamlList, YamlMap, kind_of, plain, source_text

__all__ = [
    "Checker",
    "Reference",
    "YamlList",
    "YamlMap",
    "kind_of",
    "load_yaml",
    "parse_documents",
    "parse_yaml",
    "plain",
    "source_text",
]
