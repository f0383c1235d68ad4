"""Running a plan on GitHub's own runners: the steps of the actions, the gate, and exports."""
