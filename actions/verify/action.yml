name: lazyci verify
description: Runs the pytest tests that the change affects, and only for the deliverables that are wanted.

inputs:
  want:
    description: Any of verdict, coverage and regression, separated by commas.
    default: verdict
  directory:
    description: The project's folder.
    default: .
  python:
    description: The project's interpreter or virtual environment. By default it is looked for.
  args:
    description: Arguments for pytest.
  shard:
    description: The part of the suite to run, as I/N.
  keep-going:
    description: Whether to go on after the first failure.
    default: "false"
  audit:
    description: Whether to run everything, and report what the selection would have missed.
    default: "false"
  fail-under:
    description: The least coverage, in percent.
  fail-under-changed:
    description: The least coverage of the changed lines, in percent.
  base:
    description: The revision that the change is measured against, or `none`. By default it follows the event.
  max-depth:
    description: The most commits by which a shallow clone is deepened to find the base.
    default: "1000"
  cache:
    description: Whether to restore and save the test records.
    default: "true"
  comment:
    description: Whether to keep the summary in one comment on the pull request.
    default: "false"
  token:
    description: "For the last green commit (`actions: read`) and the comment (`pull-requests: write`)."
    default: ${{ github.token }}

outputs:
  verdict:
    description: pass or fail.
    value: ${{ steps.verify.outputs.verdict }}
  scope:
    description: selected or whole.
    value: ${{ steps.verify.outputs.scope }}
  ran:
    description: How many tests ran.
    value: ${{ steps.verify.outputs.ran }}
  failed:
    description: How many tests failed.
    value: ${{ steps.verify.outputs.failed }}
  unaffected:
    description: How many recorded tests were left out.
    value: ${{ steps.verify.outputs.unaffected }}
  saved-seconds:
    description: What those took when they last ran; empty if that is not known.
    value: ${{ steps.verify.outputs.saved-seconds }}
  coverage:
    description: The coverage in percent; empty unless it is that of the whole suite.
    value: ${{ steps.verify.outputs.coverage }}
  changed-coverage:
    description: The coverage of the changed lines, in percent.
    value: ${{ steps.verify.outputs.changed-coverage }}
  junit:
    description: The path of the JUnit report.
    value: ${{ steps.verify.outputs.junit }}
  coverage-xml:
    description: The path of the coverage report.
    value: ${{ steps.verify.outputs.coverage-xml }}

runs:
  using: composite
  steps:
    - id: records
      if: inputs.cache == 'true'
      continue-on-error: true
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/../lazyci.sh" hosted records
      env:
        LAZYCI_INPUT_DIRECTORY: ${{ inputs.directory }}
        LAZYCI_INPUT_PYTHON: ${{ inputs.python }}
        LAZYCI_INPUT_SHARD: ${{ inputs.shard }}
        LAZYCI_INPUT_ARGS: ${{ inputs.args }}
        LAZYCI_INPUT_MATRIX: ${{ toJSON(matrix) }}

    - if: steps.records.outputs.key
      continue-on-error: true
      uses: ./.lazyci/records # zizmor: ignore[self-repository] it lies in the workspace
      with:
        do: restore
        records: ${{ toJSON(steps.records.outputs) }}

    - id: verify
      shell: bash
      run: bash "$GITHUB_ACTION_PATH/../lazyci.sh" hosted verify
      env:
        LAZYCI_INPUT_WANT: ${{ inputs.want }}
        LAZYCI_INPUT_DIRECTORY: ${{ inputs.directory }}
        LAZYCI_INPUT_PYTHON: ${{ inputs.python }}
        LAZYCI_INPUT_ARGS: ${{ inputs.args }}
        LAZYCI_INPUT_SHARD: ${{ inputs.shard }}
        LAZYCI_INPUT_KEEP_GOING: ${{ inputs.keep-going }}
        LAZYCI_INPUT_AUDIT: ${{ inputs.audit }}
        LAZYCI_INPUT_FAIL_UNDER: ${{ inputs.fail-under }}
        LAZYCI_INPUT_FAIL_UNDER_CHANGED: ${{ inputs.fail-under-changed }}
        LAZYCI_INPUT_BASE: ${{ inputs.base }}
        LAZYCI_INPUT_MAX_DEPTH: ${{ inputs.max-depth }}
        LAZYCI_INPUT_COMMENT: ${{ inputs.comment }}
        LAZYCI_INPUT_TOKEN: ${{ inputs.token }}
        LAZYCI_INPUT_MATRIX: ${{ toJSON(matrix) }}

    - if: ${{ !cancelled() && steps.records.outputs.save == 'true' }}
      continue-on-error: true
      uses: ./.lazyci/records # zizmor: ignore[self-repository] it lies in the workspace
      with:
        do: save
        records: ${{ toJSON(steps.records.outputs) }}
