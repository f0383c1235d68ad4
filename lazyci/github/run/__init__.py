"""Runs the steps of a GitHub Actions job."""
