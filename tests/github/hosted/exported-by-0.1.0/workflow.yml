# Written by `lazyci export github`. Edit lazyci.yaml and export again; `--check` tells when that is due.
# lazyci: {"format": 1, "actions": "./actions", "runs_on": "ubuntu-latest", "branch": "main"}
name: lazyci
on:
  push:
    branches: [main]
  pull_request:
    types: [opened, synchronize, reopened, labeled, unlabeled]
  merge_group: {}
  workflow_dispatch:
    inputs:
      want:
        description: The goal; by default, the event's
        type: string
permissions:
  contents: read

jobs:
  lazyci-plan:
    runs-on: ubuntu-latest
    permissions:
      contents: read
      actions: read
    outputs:
      plan: ${{ steps.plan.outputs.plan }}
      run-build: ${{ fromJSON(steps.plan.outputs.jobs || '{}').build }}
      run-test: ${{ fromJSON(steps.plan.outputs.jobs || '{}').test }}
      run-report: ${{ fromJSON(steps.plan.outputs.jobs || '{}').report }}
      cells-test: ${{ toJSON(fromJSON(steps.plan.outputs.cells || '{}').test) }}
    steps:
      - uses: actions/checkout@v4
      - id: plan
        uses: ./actions/plan
        with:
          file: lazyci.yaml
          want: ${{ inputs.want }}
          layout: f7f7f498e777
          vars: ${{ toJSON(vars) }}

  build:
    needs: [lazyci-plan]
    if: ${{ !cancelled() && needs.lazyci-plan.result == 'success' && needs.lazyci-plan.outputs.run-build != 'false' }}
    runs-on: ubuntu-latest
    outputs:
      record: ${{ steps.job.outputs.record }}
      spared: ${{ steps.job.outputs.spared }}
    steps:
      - uses: actions/checkout@v4
      - id: job
        uses: ./actions/job
        with:
          job: build
          needs: ${{ toJSON(needs) }}
          vars: ${{ toJSON(vars) }}
      - name: Hand the files on
        if: ${{ !cancelled() && steps.job.outputs.archive != '' }}
        uses: actions/upload-artifact@v4
        with:
          name: ${{ steps.job.outputs.artifact }}
          path: ${{ steps.job.outputs.archive }}
          overwrite: true
          if-no-files-found: error

  test:
    name: ${{ matrix.cell }}
    needs: [lazyci-plan]
    if: ${{ !cancelled() && needs.lazyci-plan.result == 'success' && needs.lazyci-plan.outputs.run-test != 'false' }}
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      max-parallel: 1
      matrix:
        cell: ${{ fromJSON(needs.lazyci-plan.outputs.cells-test || '["test[n=1]","test[n=2]"]') }}
    outputs:
      spared: ${{ steps.job.outputs.spared }}
    steps:
      - uses: actions/checkout@v4
      - id: job
        uses: ./actions/job
        with:
          job: ${{ matrix.cell }}
          needs: ${{ toJSON(needs) }}
          vars: ${{ toJSON(vars) }}

  report:
    needs: [lazyci-plan, build]
    if: ${{ !cancelled() && needs.lazyci-plan.result == 'success' && needs.lazyci-plan.outputs.run-report != 'false' && !contains(join(needs.*.outputs.spared), '<report>') }}
    runs-on: ubuntu-latest
    outputs:
      record: ${{ steps.job.outputs.record }}
      spared: ${{ steps.job.outputs.spared }}
    steps:
      - uses: actions/checkout@v4
      - name: Get the files of build
        uses: actions/download-artifact@v4
        with:
          pattern: lazyci.build.*
          merge-multiple: true
          path: ${{ runner.temp }}/lazyci-in
      - id: job
        uses: ./actions/job
        with:
          job: report
          needs: ${{ toJSON(needs) }}
          vars: ${{ toJSON(vars) }}

  lazyci-gate:
    name: lazyci-gate (lazyci)
    needs: [lazyci-plan, build, test, report]
    if: always()
    runs-on: ubuntu-latest
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v4
      - uses: ./actions/gate
        with:
          needs: ${{ toJSON(needs) }}
          vars: ${{ toJSON(vars) }}
