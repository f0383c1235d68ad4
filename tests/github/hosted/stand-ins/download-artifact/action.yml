name: download-artifact stand-in
description: Copies the matching artifacts in $STORE into one folder.
inputs:
  pattern: {description: A glob over names.}
  path: {description: The folder.}
  merge-multiple: {description: Ignored.}
runs:
  using: composite
  steps:
    - shell: bash
      env: {PATTERN: "${{ inputs.pattern }}", FOLDER: "${{ inputs.path }}"}
      run: |
        shopt -s nullglob
        mkdir -p "$FOLDER"
        for file in "$STORE"/artifacts/$PATTERN/*; do cp "$file" "$FOLDER/"; done
