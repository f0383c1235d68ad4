name: upload-artifact stand-in
description: Keeps one file under a name, in the folder $STORE.
inputs:
  name: {description: The artifact's name.}
  path: {description: The file.}
  overwrite: {description: Ignored.}
  if-no-files-found: {description: Ignored.}
runs:
  using: composite
  steps:
    - shell: bash
      env: {NAME: "${{ inputs.name }}", FILE: "${{ inputs.path }}"}
      run: mkdir -p "$STORE/artifacts/$NAME" && cp "$FILE" "$STORE/artifacts/$NAME/"
