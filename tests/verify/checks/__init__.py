"""Two ways to find what `lazyci verify` would miss. The tests run a few rounds, and benchmarks/ many."""
