# One test job with three outputs, and a consumer for each. In any pytest project:
#
#   lazyci run -f pipelines/verify.yaml gate        the affected tests, up to the first failure
#   lazyci run -f pipelines/verify.yaml dashboard   the affected tests, with coverage
#   lazyci run -f pipelines/verify.yaml nightly     the whole suite, without coverage
#   lazyci run -f pipelines/verify.yaml everything  the whole suite with coverage, in one pytest process
goals:
  default: [gate]
  everything: [gate, dashboard, nightly]

jobs:
  test:
    uses: verify

  gate:
    needs: [test.verdict]
    run: echo "the change may be merged"

  dashboard:
    needs: [test.coverage]
    run: echo "the tests that ran cover ${{ needs.test.outputs.coverage }}% (.lazyci/verify/coverage.xml)"

  nightly:
    needs: [test.regression]
    run: echo "the whole suite passes"
