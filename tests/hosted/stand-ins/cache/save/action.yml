name: cache/save stand-in
description: Keeps one file under a key, in the folder $STORE.
inputs:
  path: {description: The file.}
  key: {description: The key.}
runs:
  using: composite
  steps:
    - shell: bash
      env: {KEY: "${{ inputs.key }}", FILE: "${{ inputs.path }}"}
      run: mkdir -p "$STORE/cache" && cp "$FILE" "$STORE/cache/$KEY"
