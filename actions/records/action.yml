# The other actions copy this one into the workspace and use it from there. A local action is loaded only when
# its step runs, so actions/cache is not fetched where the records are not kept, as under act with no network.
name: lazyci records
description: Restores or saves the test records. It is a part of the actions verify and job.

inputs:
  do:
    description: restore or save.
    required: true
  records:
    description: The outputs of `lazyci hosted records`, as JSON.
    required: true

runs:
  using: composite
  steps:
    - if: inputs.do == 'restore'
      uses: actions/cache/restore@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ fromJSON(inputs.records).path }}
        key: ${{ fromJSON(inputs.records).key }}
        restore-keys: ${{ fromJSON(inputs.records).prefix }}

    - if: ${{ !cancelled() && inputs.do == 'save' }}
      uses: actions/cache/save@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ${{ fromJSON(inputs.records).path }}
        key: ${{ fromJSON(inputs.records).key }}
