# Three ways to clear a change, of which any one will do. All prices are authored; they are the paper's.
# Alphabetical order tries the dearest first:
#   lazyci replay screening.yaml                      bills 201
#   lazyci replay screening.yaml --order cheapest     bills 3
goals:
  default: {any: [full-suite, review, static-check]}

jobs:
  checkout: {cost: 1}
  full-suite: {needs: [checkout], cost: 200}
  review: {needs: [checkout], cost: 25}
  static-check: {needs: [checkout], cost: 2}
