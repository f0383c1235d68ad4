name: Set up lazyci for development
description: Installs lazyci and the tools of its own checks.

runs:
  using: composite
  steps:
    - uses: actions/setup-python@v5
      with:
        python-version: "3.11"
        cache: pip
    - shell: bash
      run: |
        python -m pip install --quiet --editable '.[dev]'
        echo "LAZYCI_COMMAND=$(command -v lazyci)" >> "$GITHUB_ENV"
