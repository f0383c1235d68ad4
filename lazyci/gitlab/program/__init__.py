"""An unchanged .gitlab-ci.yml as a program."""
