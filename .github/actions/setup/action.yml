name: Set up lazyci for development
description: Installs lazyci and the tools of its own checks.

runs:
  using: composite
  steps:
    - uses: actions/setup-python@a309ff8b426b58ec0e2a45f0f869d46889d02405 # v6.2.0
      with:
        python-version: "3.11"
        cache: pip
    - shell: bash
      run: python -m pip install --quiet --editable '.[dev]'
