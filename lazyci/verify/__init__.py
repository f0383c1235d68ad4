"""The pytest job: from a change to the tests that it affects, and on to the three deliverables."""
