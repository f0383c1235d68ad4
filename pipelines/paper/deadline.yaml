# prune.yaml with calendar time as a second resource: the review is cheap, and takes three weeks.
# All prices are authored; they are the paper's. Wall times are in seconds.
#   lazyci replay deadline.yaml                      bills 28, in 21 days
#   lazyci replay deadline.yaml --deadline 432000    bills 203, in 2 of the 5 days
goals:
  default: {any: [check, review, suite]}

jobs:
  checkout:
    cost: {cpu: 1, wall: 0}

  check:
    needs: [checkout]
    cost: {cpu: 2, wall: 0}
    replay: {fails: true}    # inconclusive

  review:
    needs: [checkout]
    cost: {cpu: 25, wall: 1814400}

  suite:
    needs: [checkout]
    cost: {cpu: 200, wall: 172800}
