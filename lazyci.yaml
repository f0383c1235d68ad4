# yaml-language-server: $schema=lazyci/native/schema.json
# lazyci's own checks. `lazyci run` does the static ones and the tests that the change affects.
goals:
  default: [static, tests.verdict]
  static: [lint, types, layers]
  all: [static, tests.regression]

jobs:
  lint:
    steps:
      - run: ruff check .
      - run: ruff format --check .
    inputs: ["**/*.py", "!.venv/**", pyproject.toml]

  types:
    run: mypy
    inputs: ["lazyci/**/*.py", pyproject.toml]

  layers:
    run: lint-imports --no-cache
    inputs: ["lazyci/**/*.py", pyproject.toml]

  tests:
    uses: verify
