"""The engine's runners, live and replayed, and what they ask of a node's work."""
