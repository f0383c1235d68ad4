# One step makes a cheap summary and an expensive trace, and the program names a consumer for each.
# All prices are authored. They follow from the paper's bills of 256, 56 and 261.
#   lazyci replay projection.yaml --want gate                                         bills 56
#   lazyci replay projection.yaml --want gate --policy stop_eager --project static    bills 256
jobs:
  checkout: {cost: 1}

  profile:
    needs: [checkout]
    cost: 250
    outputs:
      summary:
      trace: {cost: 200}

  gate: {needs: [profile.summary], cost: 5}
  report: {needs: [profile.trace], cost: 5}
