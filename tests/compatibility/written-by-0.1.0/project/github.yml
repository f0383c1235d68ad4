on: push
jobs:
  fill:
    runs-on: ubuntu-latest
    steps:
      - run: mkdir kept && echo pear > kept/words.txt
      - {uses: actions/cache/save@v4, with: {key: words, path: kept}}
  read:
    runs-on: ubuntu-latest
    steps:
      - {uses: actions/cache/restore@v4, with: {key: words, path: kept, fail-on-cache-miss: true}}
      - run: grep pear kept/words.txt
