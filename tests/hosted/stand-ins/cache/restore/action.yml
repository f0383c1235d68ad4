name: cache/restore stand-in
description: Restores the newest file in $STORE whose key has the prefix.
inputs:
  path: {description: The file.}
  key: {description: Ignored.}
  restore-keys: {description: One prefix.}
runs:
  using: composite
  steps:
    - shell: bash
      env: {PREFIX: "${{ inputs.restore-keys }}", FILE: "${{ inputs.path }}"}
      run: |
        found=$(ls -t "$STORE/cache/$PREFIX"* 2>/dev/null | head -n 1 || true)
        if [[ -n $found ]]; then mkdir -p "$(dirname "$FILE")" && cp "$found" "$FILE"; fi
