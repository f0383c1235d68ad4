"""A few rounds of benchmarks/bazel_oracle.py."""

import pytest

from tests.bazel.conftest import Workspace
from tests.bazel.oracle import verdicts

# With whether the answer must be exactly what Bazel built again.
ROUNDS = [
    (["implementation", "new_source", "comment"], True),
    (["macro", "deleted_source", "unread_file"], True),
    (["lock_file", "repository_input"], True),
    (["status", "link"], False),
    (["deleted_toolchain"], False),
    (["platform"], False),
]


@pytest.mark.xdist_group("bazel")
def test_nothing_that_bazel_builds_again_is_left_out(debians_bazel, tmp_path):
    workspace = Workspace.create(tmp_path / "workspace")
    try:
        found = list(verdicts(workspace, 1000, [edits for edits, _ in ROUNDS], narrow=0))
    finally:
        workspace.bazel("shutdown")
    for verdict, (_, exact) in zip(found, ROUNDS, strict=True):
        assert verdict.rebuilt, verdict.edits
        assert verdict.missed == set(), verdict.edits
        assert not exact or verdict.listed == verdict.rebuilt, verdict.edits
