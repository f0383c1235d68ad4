#!/bin/sh
# Applies candidates to a copy of the app in FOLDER, and runs the suite and the tests of their issues.
# usage: try-patches.sh FOLDER CANDIDATE...
set -eu
folder=$1
shift
cp -R app "$folder"
tests=tests.suite
for candidate; do
  patch -d "$folder" -p1 --no-backup-if-mismatch < "patches/$candidate.patch"
  tests="$tests tests.issue_${candidate%?}"
done
cd "$folder"
python3 -B -m unittest $tests
