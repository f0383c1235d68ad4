"""Running a plan on GitLab's own runners, as a child pipeline."""
