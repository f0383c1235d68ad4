# The three methods of screening.yaml, cheapest first, and a rule that gives up the review although it is
# still a legal option. All prices are authored; they are the paper's.
#   lazyci replay prune.yaml    bills 203, where the review would have met the goal for 28
goals:
  default: {any: [check, review, suite]}

jobs:
  checkout: {cost: 1}

  check:
    needs: [checkout]
    cost: 2
    replay: {fails: true}    # inconclusive

  review:
    needs: [checkout]
    cost: 25
    prune-if: needs.check.result == 'failure'

  suite: {needs: [checkout], cost: 200}
