"""One small workflow for each behaviour, with what GitHub's documentation says that it does."""

from typing import NamedTuple

from tests.github.support import workflow


class Behaviour(NamedTuple):
    jobs: str
    said: list  # the lines that its steps `say`, in any order
    fails: bool = False
    top: str = ""
    files: dict = {}
    act_differs: str = ""  # how act 0.2.89 departs from GitHub


CALLED = workflow(
    """
    first:
      outputs:
        twice: ${{ steps.s.outputs.twice }}
      steps:
        - id: s
          run: echo "twice=${{ inputs.word }}${{ inputs.word }}" >> "$GITHUB_OUTPUT"
    loud:
      if: inputs.loud
      needs: first
      steps: [{run: 'say loud ${{ inputs.word }} ${{ inputs.count > 9 }}'}]
    """,
    on="""
  workflow_call:
    inputs:
      word: {type: string, required: true}
      loud: {type: boolean, default: false}
      count: {type: number, default: 10}
    outputs:
      twice: {value: '${{ jobs.first.outputs.twice }}'}""",
)

BEHAVIOURS = {
    "outputs reach a dependant": Behaviour(
        """
        a:
          outputs:
            one: ${{ steps.s.outputs.one }}
            many: ${{ steps.s.outputs.many }}
          steps:
            - id: s
              run: |
                echo "one=x=y" >> "$GITHUB_OUTPUT"
                printf 'many<<END\\nl1\\nl2\\nEND\\n' >> "$GITHUB_OUTPUT"
        b:
          needs: a
          steps:
            - run: say "${{ needs.a.outputs.one }} ${{ needs.a.result }} [${{ needs.a.outputs.no }}]" $MANY
              env: {MANY: '${{ needs.a.outputs.many }}'}
        """,
        ["x=y success [] l1 l2"],
    ),
    "a failure skips dependants but not strangers": Behaviour(
        """
        a:
          steps: [{run: exit 1}, {run: say after}]
        b:
          needs: a
          steps: [{run: say b}]
        c:
          steps: [{run: sleep 0.2; say c}]
        """,
        ["c"],
        fails=True,
    ),
    "status functions of jobs": Behaviour(
        """
        a:
          steps: [{run: exit 1}]
        always:
          needs: a
          if: always()
          steps: [{run: 'say always ${{ needs.a.result }}'}]
        failure:
          needs: a
          if: failure()
          steps: [{run: say failure}]
        not-cancelled:
          needs: a
          if: ${{ !cancelled() }}
          steps: [{run: say not cancelled}]
        implied:
          needs: a
          if: needs.a.result == 'failure'
          steps: [{run: say implied}]
        """,
        ["always failure", "failure", "not cancelled"],
        fails=True,
    ),
    "failure() sees an indirect need": Behaviour(
        """
        a:
          steps: [{run: exit 1}]
        b:
          needs: a
          if: github.event_name == 'never'
          steps: [{run: say b}]
        c:
          needs: b
          if: failure()
          steps: [{run: 'say c ${{ needs.b.result }}'}]
        """,
        ["c skipped"],
        fails=True,
    ),
    "a skip spreads, also past a job that ran": Behaviour(
        """
        a:
          if: false
          steps: [{run: say a}]
        b:
          needs: a
          if: always()
          steps: [{run: 'say b ${{ needs.a.result }}'}]
        c:
          needs: b
          steps: [{run: say c}]
        d:
          needs: b
          if: ${{ !failure() && needs.b.result == 'success' }}
          steps: [{run: say d}]
        e:
          needs: a
          steps: [{run: say e}]
        """,
        ["b skipped", "d"],
    ),
    "a guard reads an output": Behaviour(
        """
        detect:
          outputs: {docs: '${{ steps.s.outputs.docs }}'}
          steps: [{id: s, run: echo docs=false >> $GITHUB_OUTPUT}]
        compared:
          needs: detect
          if: needs.detect.outputs.docs == 'true'
          steps: [{run: say compared}]
        bare:
          needs: detect
          if: needs.detect.outputs.docs
          steps: [{run: say the text false is true}]
        """,
        ["the text false is true"],
    ),
    "status functions of steps": Behaviour(
        """
        a:
          steps:
            - {id: soft, run: exit 3, continue-on-error: true}
            - run: say ${{ steps.soft.outcome }} ${{ steps.soft.conclusion }} ${{ job.status }}
            - {id: never, if: failure(), run: say early}
            - run: exit 1
            - run: say plain
            - {if: failure(), run: 'say ${{ job.status }} ${{ steps.never.outcome }}'}
            - {if: always(), run: say always}
            - {if: cancelled(), run: say cancelled}
        """,
        ["failure success success", "failure skipped", "always"],
        fails=True,
    ),
    "a job that may fail": Behaviour(
        """
        a:
          continue-on-error: ${{ 1 == 1 }}
          steps: [{run: exit 1}]
        b:
          needs: a
          steps: [{run: 'say b ${{ needs.a.result }}'}]
        """,
        ["b success"],
        act_differs="it ignores continue-on-error on a job",
    ),
    "include and exclude": Behaviour(
        """
        a:
          strategy:
            matrix:
              os: [x, y]
              n: [1, 2]
              exclude: [{os: y, n: 2}]
              include: [{os: x, extra: e}, {os: z}]
          steps: [{run: 'say ${{ matrix.os }}-${{ matrix.n }}-${{ matrix.extra }}'}]
        """,
        ["x-1-e", "x-2-e", "y-1-", "z--"],
    ),
    "exclude ignores letter case": Behaviour(
        """
        a:
          strategy: {matrix: {os: [macOS, linux], exclude: [{os: macos}]}}
          steps: [{run: 'say ${{ matrix.os }}'}]
        """,
        ["linux"],
        act_differs="it compares with letter case",
    ),
    "3.10 is a number": Behaviour(
        """
        a:
          strategy: {matrix: {python: [3.10, '3.10', no]}}
          steps: [{run: 'say ${{ matrix.python }}'}]
        """,
        ["3.1", "3.10", "no"],
    ),
    "without fail-fast every cell runs": Behaviour(
        """
        a:
          strategy: {fail-fast: false, max-parallel: 1, matrix: {n: [1, 2, 3]}}
          steps: [{run: 'say ${{ matrix.n }}; test ${{ matrix.n }} != 1'}]
        b:
          needs: a
          if: always()
          steps: [{run: 'say ${{ needs.a.result }}'}]
        """,
        ["1", "2", "3", "failure"],
        fails=True,
    ),
    "fail-fast cancels the other cells": Behaviour(
        """
        a:
          strategy: {max-parallel: 1, matrix: {n: [1, 2, 3]}}
          steps: [{run: 'say ${{ matrix.n }}; exit 1'}]
        """,
        ["1"],
        fails=True,
        act_differs="it runs every cell",
    ),
    "cells fill in each other's outputs": Behaviour(
        """
        a:
          strategy: {max-parallel: 1, matrix: {n: [x, y]}}
          outputs: {x: '${{ steps.s.outputs.x }}', y: '${{ steps.s.outputs.y }}'}
          steps: [{id: s, run: 'echo ${{ matrix.n }}=${{ strategy.job-index }} >> $GITHUB_OUTPUT'}]
        b:
          needs: a
          steps: [{run: 'say ${{ needs.a.outputs.x }} ${{ needs.a.outputs.y }}'}]
        """,
        ["0 1"],
        act_differs="it gives both outputs as empty",
    ),
    "a matrix from fromJSON": Behaviour(
        """
        plan:
          outputs: {cells: '${{ steps.s.outputs.cells }}'}
          steps:
            - id: s
              run: echo 'cells={"include":[{"n":1},{"n":2,"deep":{"k":"v"}}]}' >> $GITHUB_OUTPUT
        a:
          needs: plan
          strategy: {matrix: '${{ fromJSON(needs.plan.outputs.cells) }}'}
          steps: [{run: 'say ${{ matrix.n }}${{ matrix.deep.k }}'}]
        b:
          needs: a
          steps: [{run: 'say ${{ needs.a.result }} after $(wc -l < $TRACE)'}]
        """,
        ["1", "2v", "success after 2"],
    ),
    "an empty matrix fails": Behaviour(
        """
        plan:
          outputs: {cells: '[]'}
          steps: [{run: 'true'}]
        a:
          needs: plan
          strategy: {matrix: {n: '${{ fromJSON(needs.plan.outputs.cells) }}'}}
          steps: [{run: say a}]
        """,
        [],
        fails=True,
        act_differs="it runs the job once, without a matrix",
    ),
    "a guard comes before the matrix": Behaviour(
        """
        plan:
          outputs: {cells: '${{ steps.none.outputs.cells }}'}
          steps: [{run: say plan}]
        a:
          needs: plan
          if: needs.plan.outputs.cells != ''
          strategy: {matrix: {n: '${{ fromJSON(needs.plan.outputs.cells) }}'}}
          steps: [{run: say a}]
        """,
        ["plan"],
        act_differs="it evaluates the matrix first, and stops",
    ),
    "the nearest env wins": Behaviour(
        """
        a:
          env: {B: job, C: job, D: job}
          steps:
            - run: printf 'C=file\\nD=file\\n' >> $GITHUB_ENV; say $C
            - run: say $A $B $C $D ${{ env.C }} $CI $GITHUB_ACTIONS $GITHUB_JOB $GITHUB_REF
              env: {D: step}
            - {if: "env.E == 'own'", env: {E: own}, run: say own}
        b:
          needs: a
          steps: [{run: say b $C}]
        """,
        ["job", "top job file step file true true a refs/heads/main", "own", "b top"],
        top="env: {A: top, B: top, C: top}",
    ),
    "GITHUB_PATH": Behaviour(
        """
        a:
          steps:
            - run: |
                for n in 1 2; do
                  mkdir $n; printf '#!/bin/sh\\nsay %s\\n' $n > $n/tool; chmod +x $n/tool
                  echo "$PWD/$n" >> $GITHUB_PATH
                done
            - run: tool
        """,
        ["2"],
    ),
    "shells": Behaviour(
        """
        a:
          steps:
            - run: false | true; say no pipefail by default
            - {shell: bash, run: false | true; say unreachable, continue-on-error: true}
            - {shell: sh, run: false; say unreachable, continue-on-error: true}
            - {shell: 'bash {0}', run: false; say no -e}
            - shell: python
              run: import os; os.system("say python")
        """,
        ["no pipefail by default", "no -e", "python"],
    ),
    "defaults": Behaviour(
        """
        a:
          defaults: {run: {working-directory: one}}
          steps:
            - uses: actions/checkout@v4
            - run: false; say $(cat file)
            - {run: say $(cat file), working-directory: two}
        """,
        ["1", "2"],
        top="defaults: {run: {shell: 'bash {0}', working-directory: two}}",
        files={"one/file": "1", "two/file": "2"},
    ),
    "each job starts with an empty workspace": Behaviour(
        """
        a:
          steps: [{uses: actions/checkout@v4}, {run: touch made; say a $(ls)}]
        b:
          needs: a
          steps: [{run: say b $(ls)}]
        """,
        ["a README made", "b"],
    ),
    "absent event data is null": Behaviour(
        """
        a:
          if: github.event.pull_request.draft != true && !github.event.a.b[0].c
          steps: [{run: 'say [${{ github.event.issue.title }}${{ inputs.x }}${{ vars.X }}${{ secrets.X }}]'}]
        """,
        ["[]"],
    ),
    "a step that times out fails": Behaviour(
        """
        a:
          steps:
            - {id: s, run: exec sleep 60, timeout-minutes: 0.005}
            - {if: failure(), run: 'say ${{ steps.s.outcome }}'}
        """,
        ["failure"],
        fails=True,
        act_differs="it ignores a timeout that is not a whole number",
    ),
    "a composite action": Behaviour(
        """
        a:
          steps:
            - uses: actions/checkout@v4
            - {id: s, uses: ./act, with: {who: you}, env: {OUTER: outer}}
            - run: say ${{ steps.s.outputs.line }} $LEFT [${{ steps.inner.outputs.line }}]
        """,
        ["hello you outer act", "hello you left []"],
        files={
            "act/action.yml": """
            inputs: {who: {required: true}, greeting: {default: hello}}
            outputs: {line: {value: '${{ steps.inner.outputs.line }}'}}
            runs:
              using: composite
              steps:
                - id: inner
                  shell: bash
                  run: |
                    echo "line=${{ inputs.greeting }} ${{ inputs.who }}" >> $GITHUB_OUTPUT
                    echo LEFT=left >> $GITHUB_ENV
                - shell: bash
                  run: say ${{ steps.inner.outputs.line }} $OUTER $(basename $GITHUB_ACTION_PATH)
            """
        },
    ),
    "a composite action has a status of its own": Behaviour(
        """
        a:
          steps:
            - uses: actions/checkout@v4
            - run: exit 1
            - {id: s, uses: ./act, if: always()}
            - {if: always(), run: 'say ${{ steps.s.outcome }}'}
        """,
        ["first", "cleanup", "failure"],
        fails=True,
        files={
            "act/action.yml": """
            runs:
              using: composite
              steps:
                - {shell: bash, run: say first; exit 1}
                - {shell: bash, run: say second}
                - {shell: bash, if: failure(), run: say cleanup}
            """
        },
    ),
    "a called workflow has typed inputs and outputs": Behaviour(
        """
        quiet:
          uses: ./.github/workflows/called.yml
          with: {word: a}
        noisy:
          needs: quiet
          uses: ./.github/workflows/called.yml
          with: {word: '${{ needs.quiet.outputs.twice }}', loud: true, count: 9}
        last:
          needs: [quiet, noisy]
          steps: [{run: 'say ${{ needs.quiet.result }} ${{ needs.noisy.outputs.twice }}'}]
        """,
        ["loud aa false", "success aaaa"],
        files={".github/workflows/called.yml": CALLED},
    ),
    "each cell calls with its own inputs": Behaviour(
        """
        call:
          strategy:
            matrix: {include: [{word: a, loud: true}, {word: b, loud: false}, {word: c, loud: true}]}
          uses: ./.github/workflows/called.yml
          with: {word: '${{ matrix.word }}', loud: '${{ matrix.loud }}'}
        """,
        ["loud a true", "loud c true"],
        files={".github/workflows/called.yml": CALLED},
    ),
    "a caller's condition covers all that it calls": Behaviour(
        """
        bad:
          steps: [{run: exit 1}]
        plain:
          needs: bad
          uses: ./.github/workflows/called.yml
          with: {word: plain, loud: true}
        rescue:
          needs: bad
          if: failure()
          uses: ./.github/workflows/called.yml
          with: {word: rescue, loud: true}
        """,
        ["loud rescue true"],
        fails=True,
        files={".github/workflows/called.yml": CALLED},
    ),
}
