# A standing program of eight products, which a sequence of requests asks for one at a time.
# `lazyci study operations reuse speculation` plays such sequences, and invalidates `prepare` between requests.
# All prices are authored, and they are ours: the paper does not give those of its lifecycle programs.
# Every job that can be bet on has the same prior, so the speculator has no skill.
x-products: &products
  product: [1, 2, 3, 4, 5, 6, 7, 8]

jobs:
  checkout: {cost: 1}
  prepare: {needs: [checkout], cost: 30}

  build:
    matrix: *products
    needs: [prepare]
    cost: 20
    prior: 0.5

  package:
    matrix: *products
    needs: ["build[product=${{ matrix.product }}]"]
    cost: 10
    prior: 0.5
