"""The paper's Bazel study: its requests and its table."""
