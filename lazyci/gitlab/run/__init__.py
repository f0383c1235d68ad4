"""Runs the jobs of a GitLab pipeline as GitLab's runner does."""
