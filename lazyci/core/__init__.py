"""The model and the engine. No I/O, and nothing but the standard library."""
