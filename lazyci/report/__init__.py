"""Ways to show a run or a plan."""
