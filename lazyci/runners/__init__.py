"""What carries a job out: shells, containers, callables and replays."""
