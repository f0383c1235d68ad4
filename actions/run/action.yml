name: lazyci run
description: Runs the jobs of a pipeline that a goal and the change demand, on this runner.

inputs:
  want:
    description: The goal, as `lazyci run --want` takes it. By default, the goal named after the event, else `default`.
  file:
    description: The pipeline file. By default lazyci.yaml, else .github/workflows, else .gitlab-ci.yml.
  base:
    description: The revision that the change is measured against, or `none`. By default it follows the event.
  max-depth:
    description: The most commits by which a shallow clone is deepened to find the base.
    default: "1000"
  args:
    description: Further options for `lazyci run`, such as `--keep-going`.
  vars:
    description: The context `vars` as JSON, if the pipeline reads it.
  comment:
    description: Whether to keep the summary in one comment on the pull request.
    default: "false"
  token:
    description: "For the last green commit (`actions: read`) and the comment (`pull-requests: write`)."
    default: ${{ github.token }}

outputs:
  satisfied:
    description: Whether the goal was met.
    value: ${{ steps.run.outputs.satisfied }}
  jobs:
    description: JSON, with the state of each job.
    value: ${{ steps.run.outputs.jobs }}
  values:
    description: JSON, with the outputs of each job that delivered.
    value: ${{ steps.run.outputs.values }}

runs:
  using: composite
  steps:
    - id: run
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/../lazyci.sh" hosted run
      env:
        LAZYCI_INPUT_WANT: ${{ inputs.want }}
        LAZYCI_INPUT_FILE: ${{ inputs.file }}
        LAZYCI_INPUT_BASE: ${{ inputs.base }}
        LAZYCI_INPUT_MAX_DEPTH: ${{ inputs.max-depth }}
        LAZYCI_INPUT_ARGS: ${{ inputs.args }}
        LAZYCI_INPUT_VARS: ${{ inputs.vars }}
        LAZYCI_INPUT_COMMENT: ${{ inputs.comment }}
        LAZYCI_INPUT_TOKEN: ${{ inputs.token }}
        LAZYCI_INPUT_MATRIX: ${{ toJSON(matrix) }}
