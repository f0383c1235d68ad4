"""Workflows and actions: read, checked, and expanded for one event."""
