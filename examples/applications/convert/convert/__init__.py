from convert.registry import Unit, find, known

__all__ = ["Unit", "find", "known"]
__version__ = "1.2"
