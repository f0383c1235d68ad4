"""Offline equivalents of well-known actions. Each is a function of the StepCall."""
