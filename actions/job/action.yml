name: lazyci job
description: Runs one job of a lazyci.yaml, in a workflow that `lazyci export github` wrote.

inputs:
  job:
    description: The job or the cell.
    required: true
  needs:
    description: The context `needs` as JSON.
    required: true
  vars:
    description: The context `vars` as JSON, if the pipeline reads it.
  directory:
    description: For a job that uses verify, the folder whose test records are kept between runs.
  token:
    description: "To fetch the base, and to confirm that an irreversible job was approved (`actions: read`)."
    default: ${{ github.token }}

outputs:
  record:
    description: How the job ended, and its values.
    value: ${{ steps.job.outputs.record }}
  spared:
    description: The later jobs that need no runner any more.
    value: ${{ steps.job.outputs.spared }}
  archive:
    description: The file that holds its output files, if it made any.
    value: ${{ steps.job.outputs.archive }}
  artifact:
    description: The name under which to upload that file.
    value: ${{ steps.job.outputs.artifact }}

runs:
  using: composite
  steps:
    - id: records
      if: inputs.directory
      continue-on-error: true
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/../lazyci.sh" hosted records
      env:
        LAZYCI_INPUT_JOB: ${{ inputs.job }}
        LAZYCI_INPUT_DIRECTORY: ${{ inputs.directory }}

    - if: steps.records.outputs.key
      continue-on-error: true
      uses: ./.lazyci/records # zizmor: ignore[self-repository] it lies in the workspace
      with:
        do: restore
        records: ${{ toJSON(steps.records.outputs) }}

    - id: job
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/../lazyci.sh" hosted job
      env:
        LAZYCI_INPUT_JOB: ${{ inputs.job }}
        LAZYCI_INPUT_NEEDS: ${{ inputs.needs }}
        LAZYCI_INPUT_VARS: ${{ inputs.vars }}
        LAZYCI_INPUT_TOKEN: ${{ inputs.token }}

    - if: ${{ !cancelled() && steps.records.outputs.save == 'true' }}
      continue-on-error: true
      uses: ./.lazyci/records # zizmor: ignore[self-repository] it lies in the workspace
      with:
        do: save
        records: ${{ toJSON(steps.records.outputs) }}
