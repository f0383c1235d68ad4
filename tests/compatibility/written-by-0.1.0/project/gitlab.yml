fill:
  cache: {key: words, paths: [kept], policy: push}
  script: mkdir kept && cp words.txt kept/
read:
  cache: {key: words, paths: [kept], policy: pull}
  script: cmp words.txt kept/words.txt
