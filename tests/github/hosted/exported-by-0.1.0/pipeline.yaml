goals: {default: [test, report]}
jobs:
  build: {outputs: {label: , dist: {path: dist}}, run: mkdir dist; echo label=v1 >> "$LAZYCI_OUTPUT"}
  test: {matrix: {n: [1, 2]}, max-parallel: 1, inputs: [src/**], run: echo test >> "$TRACE"}
  report:
    needs: [build]
    run: test -d dist && echo "${{ needs.build.outputs.label }}${{ vars.ZONE }}" >> "$TRACE"
