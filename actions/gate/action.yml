name: lazyci gate
description: The one required check. It fails unless the plan and every demanded job succeeded.

inputs:
  needs:
    description: The context `needs` as JSON.
    required: true
  plan-job:
    description: The id of the plan job.
    default: lazyci-plan
  vars:
    description: The context `vars` as JSON, if the pipeline reads it.
  comment:
    description: Whether to keep the summary in one comment on the pull request.
    default: "false"
  token:
    description: "For the comment (`pull-requests: write`)."
    default: ${{ github.token }}

runs:
  using: composite
  steps:
    - id: gate
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/../lazyci.sh" hosted gate
      env:
        LAZYCI_INPUT_NEEDS: ${{ inputs.needs }}
        LAZYCI_INPUT_PLAN_JOB: ${{ inputs.plan-job }}
        LAZYCI_INPUT_VARS: ${{ inputs.vars }}
        LAZYCI_INPUT_COMMENT: ${{ inputs.comment }}
        LAZYCI_INPUT_TOKEN: ${{ inputs.token }}
