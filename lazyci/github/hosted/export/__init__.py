"""`lazyci export github`: a whole workflow for a lazyci.yaml, or gates for a workflow that exists."""
