"""lazyci.yaml. `reader` checks the text into specs, and `builder` links the specs into a program."""

from lazyci.native.loading import load

__all__ = ["load"]
