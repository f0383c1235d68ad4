"""What each composite action in actions/ does. Its YAML only turns inputs into variables."""
