"""Read a module's source into the names that it binds and uses. It runs on the project's Python."""
