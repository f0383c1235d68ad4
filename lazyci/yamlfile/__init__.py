"""YAML files as plain values that know their places, and a checker for taking them apart."""

from lazyci.yamlfile.checker import Checker
from lazyci.yamlfile.loader import load_yaml, parse_documents, parse_yaml
from lazyci.yamlfile.values import YamlList, YamlMap, YamlReference, kind_of, plain, source_text

__all__ = [
    "Checker",
    "YamlReference",
    "YamlList",
    "YamlMap",
    "kind_of",
    "load_yaml",
    "parse_documents",
    "parse_yaml",
    "plain",
    "source_text",
]
