"""Matched comparisons of policies, and their statistics."""
