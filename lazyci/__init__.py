"""lazyci runs only the jobs, and the parts of jobs, that a goal demands.

The public API is the names in `__all__`. Each is imported on first use, so that the command starts quickly.
"""

from lazyci.version import __version__ as __version__

TYPE_CHECKING = False  # importing typing alone would take longer than `lazyci --version` may
if TYPE_CHECKING:
    from lazyci import expressions
    from lazyci.api import candidates, load, plan, replay, run, when
    from lazyci.core.cost import Cost
    from lazyci.core.errors import CannotRunHere, LazyCIError
    from lazyci.core.events import Finished, Refused, Started
    from lazyci.core.goal import AllOutputs, AnyAcceptable, EachOf
    from lazyci.core.ledger import Entry, Ledger
    from lazyci.core.node import Barrier, Edge, EdgeKind, Guard, Node, Variant
    from lazyci.core.program import Program
    from lazyci.core.task import Growth, Outcome, State
    from lazyci.execution.job import Job

# fmt: off
__all__ = [
    "load", "run", "plan", "replay", "when", "candidates", "expressions",
    "Program", "Node", "Edge", "EdgeKind", "Guard", "Barrier", "Variant", "Cost",
    "AllOutputs", "AnyAcceptable", "EachOf",
    "Job", "Outcome", "Growth", "State", "Ledger", "Entry", "Started", "Finished", "Refused",
    "LazyCIError", "CannotRunHere",
]
# fmt: on
_CORE_MODULES = ("errors", "cost", "node", "goal", "program", "task", "events", "ledger")


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name == "expressions":
        return import_module("lazyci.expressions")
    for home in (*(f"core.{module}" for module in _CORE_MODULES), "api") if name in __all__ else ():
        if hasattr(module := import_module(f"lazyci.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'lazyci' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
