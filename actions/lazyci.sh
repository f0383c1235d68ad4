#!/usr/bin/env bash
# Runs `lazyci ARGS` from the checkout that holds this script, in a virtual environment of its own, so that the
# project's packages stay as they are. LAZYCI_COMMAND names a lazyci that is installed already.
set -euo pipefail

if [[ -n "${LAZYCI_COMMAND:-}" ]]; then
  exec "$LAZYCI_COMMAND" "$@"
fi

checkout=$(CDPATH='' cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
home="${RUNNER_TEMP:?}/lazyci-$(printf %s "$checkout" | cksum | cut -d ' ' -f 1)"
unfit=9 # the exit code of launcher.py in a Python that will not do

prepare() {
  local python code
  # The project's own Python may be too old; hosted runners keep newer ones in their tool cache.
  for python in python3 python3.14 python3.13 python3.12 python3.11 /usr/bin/python3 \
    "${RUNNER_TOOL_CACHE:-}"/Python/3.*/*/bin/python3; do
    code=0
    "$python" -I -S "$checkout/actions/launcher.py" "$home" 2>"$home.log" || code=$?
    case $code in
      0) return ;;
      "$unfit" | 126 | 127) ;;
      *) cat "$home.log" >&2 ;;
    esac
  done
  echo "::error::lazyci needs CPython 3.11.4 or later: run actions/setup-python first."
  exit 3
}

if [[ ! -e "$home/bin/lazyci" ]]; then
  if [[ ! -d "$checkout/lazyci/hosted" ]]; then
    echo "::error::lazyci's actions install it from the folder above them: copy its whole repository."
    exit 3
  fi
  mkdir -p "$RUNNER_TEMP"
  prepare
  echo "$home/bin" >>"${GITHUB_PATH:-/dev/null}"
fi

# Only the command goes on the PATH, so `python` remains the project's.
PATH="$home/bin:$PATH" exec lazyci "$@"
