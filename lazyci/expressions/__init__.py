"""The `${{ }}` language, with GitHub's rules."""

from lazyci.expressions.evaluator import Contexts, Functions
from lazyci.expressions.expression import Expression, evaluate, parse
from lazyci.expressions.hashing import hash_files, hash_workspace_files
from lazyci.expressions.syntax import Reference
from lazyci.expressions.template import Template, is_always_true, parse_condition
from lazyci.expressions.values import Lazy, Unknown, to_text, truthy

__all__ = [
    "Contexts",
    "Expression",
    "Functions",
    "Lazy",
    "Reference",
    "Template",
    "Unknown",
    "evaluate",
    "hash_files",
    "hash_workspace_files",
    "is_always_true",
    "parse",
    "parse_condition",
    "to_text",
    "truthy",
]
