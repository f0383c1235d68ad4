version: 1
goals:
  default: [build, count]
jobs:
  build:
    inputs: [words.txt]
    outputs:
      sorted: {path: sorted.txt}
      first:
    run: sort words.txt > sorted.txt; echo sorted the words; echo "first=$(head -1 sorted.txt)" >> "$LAZYCI_OUTPUT"
  count:
    needs: [build.sorted]
    inputs: [words.txt]
    outputs: [lines]
    run: echo "lines=$(wc -l < sorted.txt)" >> "$LAZYCI_OUTPUT"
  announce:
    irreversible: true
    barrier: {approve: true}
    run: echo announced
  publish:
    irreversible: true
    barrier: {approve: true}
    run: if [ -e crash ]; then kill -9 "$(cat crash)"; fi; echo published
