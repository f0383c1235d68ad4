"""What outlives a run: the cache, the history and the journal."""
