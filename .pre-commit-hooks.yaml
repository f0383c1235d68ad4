- id: lazyci-verify
  name: lazyci verify
  description: Before a push, run the pytest tests that the change affects.
  entry: lazyci verify --want verdict
  language: system  # the tests need the project's own environment, not one made for the hook
  stages: [pre-push]
  minimum_pre_commit_version: "3.2.0"
  pass_filenames: false
  always_run: true  # a deletion, or a changed data file, affects tests too
  require_serial: true
