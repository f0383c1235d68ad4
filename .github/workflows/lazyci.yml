# Written by `lazyci export github`. Edit lazyci.yaml and export again; `--check` tells when that is due.
# lazyci: {"format": 1, "actions": "./actions", "runs_on": "ubuntu-latest", "setup": "./.github/actions/setup", "branch": "main"}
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
      run-lint: ${{ fromJSON(steps.plan.outputs.jobs || '{}').lint }}
      run-types: ${{ fromJSON(steps.plan.outputs.jobs || '{}').types }}
      run-layers: ${{ fromJSON(steps.plan.outputs.jobs || '{}').layers }}
      run-tests: ${{ fromJSON(steps.plan.outputs.jobs || '{}').tests }}
    steps:
      - uses: actions/checkout@v4
      - id: plan
        uses: ./actions/plan
        with:
          file: lazyci.yaml
          want: ${{ inputs.want }}
          layout: "13344c8dc8f6"

  lint:
    needs: [lazyci-plan]
    if: ${{ !cancelled() && needs.lazyci-plan.result == 'success' && needs.lazyci-plan.outputs.run-lint != 'false' }}
    runs-on: ubuntu-latest
    outputs:
      record: ${{ steps.job.outputs.record }}
      spared: ${{ steps.job.outputs.spared }}
    steps:
      - uses: actions/checkout@v4
      - uses: ./.github/actions/setup
      - id: job
        uses: ./actions/job
        with:
          job: lint
          needs: ${{ toJSON(needs) }}

  types:
    needs: [lazyci-plan]
    if: ${{ !cancelled() && needs.lazyci-plan.result == 'success' && needs.lazyci-plan.outputs.run-types != 'false' }}
    runs-on: ubuntu-latest
    outputs:
      record: ${{ steps.job.outputs.record }}
      spared: ${{ steps.job.outputs.spared }}
    steps:
      - uses: actions/checkout@v4
      - uses: ./.github/actions/setup
      - id: job
        uses: ./actions/job
        with:
          job: types
          needs: ${{ toJSON(needs) }}

  layers:
    needs: [lazyci-plan]
    if: ${{ !cancelled() && needs.lazyci-plan.result == 'success' && needs.lazyci-plan.outputs.run-layers != 'false' }}
    runs-on: ubuntu-latest
    outputs:
      record: ${{ steps.job.outputs.record }}
      spared: ${{ steps.job.outputs.spared }}
    steps:
      - uses: actions/checkout@v4
      - uses: ./.github/actions/setup
      - id: job
        uses: ./actions/job
        with:
          job: layers
          needs: ${{ toJSON(needs) }}

  tests:
    needs: [lazyci-plan]
    if: ${{ !cancelled() && needs.lazyci-plan.result == 'success' && needs.lazyci-plan.outputs.run-tests != 'false' }}
    runs-on: ubuntu-latest
    outputs:
      record: ${{ steps.job.outputs.record }}
      spared: ${{ steps.job.outputs.spared }}
    steps:
      - uses: actions/checkout@v4
      - uses: ./.github/actions/setup
      - id: job
        uses: ./actions/job
        with:
          job: tests
          needs: ${{ toJSON(needs) }}
          directory: .

  lazyci-gate:
    name: lazyci-gate (lazyci)
    needs: [lazyci-plan, lint, types, layers, tests]
    if: always()
    runs-on: ubuntu-latest
    permissions:
      contents: read
    steps:
      - uses: actions/checkout@v4
      - uses: ./actions/gate
        with:
          needs: ${{ toJSON(needs) }}
