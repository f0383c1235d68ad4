"""The user's project: its root, its files and what changed in it."""
