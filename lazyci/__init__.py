"""lazyci runs only the jobs, and the parts of jobs, that a goal demands."""

from lazyci.core.errors import LazyCIError

__version__ = "0.1.0"
__all__ = ["LazyCIError"]
