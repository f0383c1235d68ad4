"""Bazel's query output as a program. `sniff` recognizes it, and `recording` reads it."""
