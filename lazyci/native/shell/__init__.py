"""The jobs of a lazyci.yaml: steps that run in a shell."""
