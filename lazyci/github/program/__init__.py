"""All the workflows of a repository as one program."""
