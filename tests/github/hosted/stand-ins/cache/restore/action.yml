name: cache/restore stand-in
description: >-
  Unpacks the newest archive in $STORE whose key has the prefix. Like the real one, it sees only entries that
  were saved under the same spelling of the path.
inputs:
  path: {description: A pattern.}
  key: {description: Ignored.}
  restore-keys: {description: One prefix.}
runs:
  using: composite
  steps:
    - shell: bash
      env: {PREFIX: "${{ inputs.restore-keys }}", PATTERN: "${{ inputs.path }}"}
      run: |
        found=$(ls -t "$STORE/cache/$(cksum <<<"$PATTERN")/$PREFIX"* 2>/dev/null | head -n 1 || true)
        if [[ -n $found ]]; then tar -xPf "$found" -C "$GITHUB_WORKSPACE"; fi
