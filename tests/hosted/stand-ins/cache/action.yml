name: cache stand-in
description: A cache that always misses.
inputs:
  path: {description: Ignored.}
  key: {description: Ignored.}
  restore-keys: {description: Ignored.}
runs:
  using: composite
  steps:
    - shell: bash
      run: "true"
