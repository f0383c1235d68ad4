"""GitLab CI. Each of hosted, program, run and read imports only those after it."""
