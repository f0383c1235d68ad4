from lazyci import limits, session

JOBS = """
.job:
  cache: {key: $KEY, paths: [file]}
  script: head -c $SIZE /dev/zero > file
a: {extends: .job, variables: {KEY: a, SIZE: 400}}
b: {extends: .job, variables: {KEY: b, SIZE: 400}}
c: {extends: .job, variables: {KEY: c, SIZE: 400}}
huge: {extends: .job, variables: {KEY: huge, SIZE: 1001}}
reader: {cache: {key: a, paths: [file], policy: pull}, script: test -s file}
"""


def test_the_least_recently_used_cache_goes_first_and_one_too_large_displaces_none(pipeline, monkeypatch):
    monkeypatch.setattr(limits, "GITLAB_CACHE_BYTES", 1000)
    program, root = pipeline(JOBS).load().program, pipeline.project.root
    for goal in ("a", "b", "reader", "c", "huge"):
        assert session.run(session.Request(program, goal, root)).satisfied
    assert {path.parent.name for path in root.glob(".lazyci/gitlab-cache/*/file")} == {"a", "c"}
