# Today's gate needs a coarse answer, and a published metric the precise one.
# All prices are authored; they are the paper's.
#   lazyci replay fidelity.yaml --want gate                                         bills 8
#   lazyci replay fidelity.yaml --want gate --policy stop_eager --project static    bills 206
jobs:
  checkout: {cost: 1}

  estimate:
    needs: [checkout]
    outputs: [score]
    variants:
      - {name: cached, fidelity: 0.25, cost: 2}
      - {name: sampled, fidelity: 0.8, cost: 30}
      - {name: full, fidelity: 0.98, cost: 200}

  gate:
    needs: [{job: estimate, output: score, fidelity: 0.25}]
    cost: 5

  metric:
    needs: [{job: estimate, output: score, fidelity: 0.98}]
    cost: 5
