"""Running a plan on GitHub's and GitLab's runner fleets."""
