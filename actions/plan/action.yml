name: lazyci plan
description: Turns a goal and the change into a flag, the demanded cells and the demanded outputs of each job.

inputs:
  want:
    description: The goal, as `lazyci run --want` takes it. By default, the goal named after the event, else `default`.
  file:
    description: The pipeline file. By default lazyci.yaml.
  workflow:
    description: The workflow whose jobs are planned, unless they are those of a lazyci.yaml.
  base:
    description: The revision that the change is measured against, or `none`. By default it follows the event.
  max-depth:
    description: The most commits by which a shallow clone is deepened to find the base.
    default: "1000"
  token:
    description: "For the last green commit (`actions: read`), and to fetch it."
    default: ${{ github.token }}
  vars:
    description: The context `vars` as JSON, if the pipeline reads it.
  layout:
    description: Set by `lazyci export github`, so that a workflow that is out of date fails.

outputs:
  plan:
    description: For the gate. Make it the output `plan` of this job.
    value: ${{ steps.plan.outputs.plan }}
  jobs:
    description: JSON, with true or false for each job.
    value: ${{ steps.plan.outputs.jobs }}
  cells:
    description: JSON, with the names of the demanded cells of each matrix job. No list is empty.
    value: ${{ steps.plan.outputs.cells }}
  some-cells:
    description: JSON, with those names as a text for each job of an exported lazyci.yaml that needs only some.
    value: ${{ steps.plan.outputs.some-cells }}
  matrix:
    description: JSON, with the same cells as a value for `strategy.matrix`.
    value: ${{ steps.plan.outputs.matrix }}
  outputs:
    description: JSON, with the demanded outputs of each job.
    value: ${{ steps.plan.outputs.outputs }}
  goal:
    description: The goal that was planned.
    value: ${{ steps.plan.outputs.goal }}
  base:
    description: The commit that the change was measured against; empty if none is known.
    value: ${{ steps.plan.outputs.base }}

runs:
  using: composite
  steps:
    - id: plan
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/../lazyci.sh" hosted plan
      env:
        LAZYCI_INPUT_WANT: ${{ inputs.want }}
        LAZYCI_INPUT_FILE: ${{ inputs.file }}
        LAZYCI_INPUT_WORKFLOW: ${{ inputs.workflow }}
        LAZYCI_INPUT_BASE: ${{ inputs.base }}
        LAZYCI_INPUT_MAX_DEPTH: ${{ inputs.max-depth }}
        LAZYCI_INPUT_TOKEN: ${{ inputs.token }}
        LAZYCI_INPUT_VARS: ${{ inputs.vars }}
        LAZYCI_INPUT_LAYOUT: ${{ inputs.layout }}
