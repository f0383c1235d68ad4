"""A .gitlab-ci.yml, resolved as GitLab resolves it."""
