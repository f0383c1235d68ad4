# Two reports each set up the same solver, so the second setup is fused with the first.
# All prices are authored. The paper gives the fused bill of 17 and its worth of 32%, which fix the setup
# at 8; how the other 9 are split is ours.
#   lazyci replay fusion.yaml                   bills 17 of a planned 25
#   lazyci replay fusion.yaml --want metrics    bills 13
jobs:
  checkout: {cost: 1}

  addendum-solver: &solver
    needs: [checkout]
    run: echo "setting up the solver"
    cost: 8
  metrics-solver: *solver

  addendum: {needs: [addendum-solver], cost: 4}
  metrics: {needs: [metrics-solver], cost: 4}
