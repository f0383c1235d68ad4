#!/usr/bin/env bash
# Runs `lazyci ARGS`. The first call in a job installs it from the checkout that holds this script, into a
# virtual environment of its own, so that the project's packages stay as they are.
# LAZYCI_COMMAND names a lazyci that is installed already.
set -euo pipefail

if [[ -n "${LAZYCI_COMMAND:-}" ]]; then
  exec "$LAZYCI_COMMAND" "$@"
fi

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
home="${RUNNER_TEMP:?}/lazyci-$(printf %s "$checkout" | cksum | cut -d ' ' -f 1)"

find_python() {
  local python
  # The project's own Python may be too old; hosted runners keep newer ones in their tool cache.
  for python in python3 python3.14 python3.13 python3.12 python3.11 \
    "${RUNNER_TOOL_CACHE:-}"/Python/3.*/*/bin/python3; do
    if "$python" -I -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11, 4))' 2>/dev/null; then
      echo "$python"
      return
    fi
  done
  echo "::error::lazyci needs Python 3.11.4 or later, with venv: run actions/setup-python first." >&2
  return 3
}

if [[ ! -e "$home/bin/lazyci" ]]; then
  if [[ ! -d "$checkout/lazyci/hosted" ]]; then
    echo "::error::lazyci's actions install it from the folder above them: copy its whole repository."
    exit 3
  fi
  python=$(find_python)
  "$python" -I -m venv --clear "$home/venv"
  "$home/venv/bin/python" -I -m pip install --quiet --disable-pip-version-check "$checkout"
  mkdir -p "$home/bin"
  ln -s "$home/venv/bin/lazyci" "$home/bin/lazyci"
  echo "$home/bin" >>"${GITHUB_PATH:-/dev/null}"
fi

# Only the command goes on the PATH, so `python` remains the project's.
PATH="$home/bin:$PATH" exec lazyci "$@"
