name: cache/save stand-in
description: >-
  Keeps the files that a pattern matches, in the folder $STORE. Like the real one, it files them under the
  spelling of the path, and refuses a key that is too long or has a comma.
inputs:
  path: {description: A pattern.}
  key: {description: The key.}
runs:
  using: composite
  steps:
    - shell: bash
      env: {KEY: "${{ inputs.key }}", PATTERN: "${{ inputs.path }}"}
      run: |
        [[ ${#KEY} -le 512 && $KEY != *,* ]] || exit 1
        folder=$STORE/cache/$(cksum <<<"$PATTERN")
        mkdir -p "$folder" && cd "$GITHUB_WORKSPACE"
        compgen -G "$PATTERN" | tar -cPf "$folder/$KEY" -T -
