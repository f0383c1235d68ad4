# Four contingent responses to an incident. Each is an investigation that feeds an irreversible order, and
# only the evidence of the run itself releases one of them. All prices are authored; they are the paper's.
#   lazyci replay contingent.yaml --want order-1                        bills 26
#   lazyci replay contingent.yaml --want order-1 --policy stop_eager    bills 86
jobs:
  assess:
    cost: 1
    outputs: [response]
    replay: {outputs: {response: "1"}}

  investigate-1: {needs: [assess], cost: 20}
  order-1:
    needs: [investigate-1]
    cost: 5
    irreversible: true
    barrier: {approve: false, if: needs.assess.outputs.response == '1'}

  investigate-2: {needs: [assess], cost: 20}
  order-2:
    needs: [investigate-2]
    cost: 5
    irreversible: true
    barrier: {approve: false, if: needs.assess.outputs.response == '2'}

  investigate-3: {needs: [assess], cost: 20}
  order-3:
    needs: [investigate-3]
    cost: 5
    irreversible: true
    barrier: {approve: false, if: needs.assess.outputs.response == '3'}

  investigate-4: {needs: [assess], cost: 20}
  order-4:
    needs: [investigate-4]
    cost: 5
    irreversible: true
    barrier: {approve: false, if: needs.assess.outputs.response == '4'}
