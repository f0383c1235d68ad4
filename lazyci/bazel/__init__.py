"""Driving the real Bazel: recordings, the targets that a change reaches, and runs of just those."""
