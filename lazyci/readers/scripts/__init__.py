"""What the shell scripts of a GitHub or GitLab job would do, told without running them."""
