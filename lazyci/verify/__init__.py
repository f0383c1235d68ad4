"""The built-in pytest job."""
