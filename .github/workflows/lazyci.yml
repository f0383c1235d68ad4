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
    name: lazyci-plan
    runs-on: ubuntu-latest
    permissions:
      contents: read
      actions: read # to ask which runs have passed, or were approved
    outputs:
      plan: ${{ steps.plan.outputs.plan }}
      run-lint: ${{ fromJSON(steps.plan.outputs.jobs || '{}').lint }}
      run-types: ${{ fromJSON(steps.plan.outputs.jobs || '{}').types }}
      run-layers: ${{ fromJSON(steps.plan.outputs.jobs || '{}').layers }}
      run-tests: ${{ fromJSON(steps.plan.outputs.jobs || '{}').tests }}
    steps:
      - uses: actions/checkout@d23441a48e516b6c34aea4fa41551a30e30af803 # v6.1.0
        with:
          persist-credentials: false
      - id: plan
        uses: ./actions/plan # zizmor: ignore[self-repository]
        with:
          file: lazyci.yaml
          want: ${{ inputs.want }}
          layout: "13344c8dc8f6"

  lint:
    name: lint
    needs: [lazyci-plan]
    if: ${{ !cancelled() && needs.lazyci-plan.result == 'success' && needs.lazyci-plan.outputs.run-lint != 'false' }}
    runs-on: ubuntu-latest
    outputs:
      record: ${{ steps.job.outputs.record }}
      spared: ${{ steps.job.outputs.spared }}
    steps:
      - uses: actions/checkout@d23441a48e516b6c34aea4fa41551a30e30af803 # v6.1.0
        with:
          persist-credentials: false
      - uses: ./.github/actions/setup # zizmor: ignore[self-repository]
      - id: job
        uses: ./actions/job # zizmor: ignore[self-repository]
        with:
          job: lint
          needs: ${{ toJSON(needs) }}

  types:
    name: types
    needs: [lazyci-plan]
    if: ${{ !cancelled() && needs.lazyci-plan.result == 'success' && needs.lazyci-plan.outputs.run-types != 'false' }}
    runs-on: ubuntu-latest
    outputs:
      record: ${{ steps.job.outputs.record }}
      spared: ${{ steps.job.outputs.spared }}
    steps:
      - uses: actions/checkout@d23441a48e516b6c34aea4fa41551a30e30af803 # v6.1.0
        with:
          persist-credentials: false
      - uses: ./.github/actions/setup # zizmor: ignore[self-repository]
      - id: job
        uses: ./actions/job # zizmor: ignore[self-repository]
        with:
          job: types
          needs: ${{ toJSON(needs) }}

  layers:
    name: layers
    needs: [lazyci-plan]
    if: ${{ !cancelled() && needs.lazyci-plan.result == 'success' && needs.lazyci-plan.outputs.run-layers != 'false' }}
    runs-on: ubuntu-latest
    outputs:
      record: ${{ steps.job.outputs.record }}
      spared: ${{ steps.job.outputs.spared }}
    steps:
      - uses: actions/checkout@d23441a48e516b6c34aea4fa41551a30e30af803 # v6.1.0
        with:
          persist-credentials: false
      - uses: ./.github/actions/setup # zizmor: ignore[self-repository]
      - id: job
        uses: ./actions/job # zizmor: ignore[self-repository]
        with:
          job: layers
          needs: ${{ toJSON(needs) }}

  tests:
    name: tests
    needs: [lazyci-plan]
    if: ${{ !cancelled() && needs.lazyci-plan.result == 'success' && needs.lazyci-plan.outputs.run-tests != 'false' }}
    runs-on: ubuntu-latest
    outputs:
      record: ${{ steps.job.outputs.record }}
      spared: ${{ steps.job.outputs.spared }}
    steps:
      - uses: actions/checkout@d23441a48e516b6c34aea4fa41551a30e30af803 # v6.1.0
        with:
          persist-credentials: false
      - uses: ./.github/actions/setup # zizmor: ignore[self-repository]
      - id: job
        uses: ./actions/job # zizmor: ignore[self-repository]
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
      - uses: actions/checkout@d23441a48e516b6c34aea4fa41551a30e30af803 # v6.1.0
        with:
          persist-credentials: false
      - uses: ./actions/gate # zizmor: ignore[self-repository]
        with:
          needs: ${{ toJSON(needs) }}
