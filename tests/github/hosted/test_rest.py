import time

import pytest

from lazyci.core.errors import LazyCIError
from lazyci.github.hosted.comment import post_comment
from lazyci.project.event import RunnerEvent
from lazyci.project.rest import GitHubClient, RestError
from tests.github.hosted.server import BOT, REPOSITORY, GitHub
from tests.github.hosted.step import environment

COMMENTS = "issues/7/comments"


@pytest.fixture
def pauses():
    return []


@pytest.fixture
def client(github, pauses):
    return GitHubClient(github.url + "/", REPOSITORY, "the-token", pauses.append)


def test_pages_are_followed_below_an_enterprise_address(github, client, tmp_path, monkeypatch):
    (tmp_path / "netrc").write_text("machine 127.0.0.1 login someone password other")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    github.comments = list(range(250))
    assert list(client.items(COMMENTS)) == github.comments
    assert [seen.query.get("page") for seen in github.seen] == [None, "2", "3"]
    assert {seen.headers["Authorization"] for seen in github.seen} == {"Bearer the-token"}
    assert github.seen[0].headers["x-github-api-version"] == "2022-11-28"


def test_the_token_goes_to_no_other_server(github, client):
    with GitHub() as other:
        github.scripted = [(200, {"Link": f'<{other.url}/more>; rel="next"'}, [])]
        with pytest.raises(RestError, match="another host"):
            list(client.items(COMMENTS))
        assert other.seen == []
        github.scripted = [(301, {"Location": f"{other.url}/repos/{REPOSITORY}/{COMMENTS}"}, {})]
        assert list(client.items(COMMENTS)) == []
        assert "Authorization" not in other.seen[0].headers


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ([(403, {"Retry-After": 7}, {})], [7]),
        ([(429, {}, {})], [60]),
        ([(403, {}, {"message": "You have exceeded a secondary rate limit"})], [60]),
        ([(502, {}, b"<html>"), None, (503, {}, {})], [1, 2, 4]),
    ],
)
def test_rate_limits_and_passing_faults_are_waited_out(github, client, pauses, answers, expected):
    github.scripted = list(answers)
    assert (list(client.items(COMMENTS)), pauses) == ([], expected)


def test_a_spent_limit_is_waited_out_only_if_it_lifts_soon(github, client, pauses):
    def spent(seconds):
        return 403, {"x-ratelimit-remaining": 0, "x-ratelimit-reset": int(time.time()) + seconds}, {}

    github.scripted = [spent(100), spent(3000)]
    with pytest.raises(RestError, match="rate limit lifts in"):
        list(client.items(COMMENTS))
    assert len(pauses) == 1 and 0 < pauses[0] <= 101


@pytest.mark.parametrize(
    ("method", "status", "requests"), [("GET", 500, 4), ("POST", 500, 1), ("GET", 403, 1)]
)
def test_retries_are_bounded_and_never_repeat_a_post(github, client, method, status, requests):
    github.scripted = [(status, {}, {"message": "No"})] * 9
    with pytest.raises(RestError, match=f"{status}: No"):
        client.call(method, COMMENTS, {"body": ""})
    assert len(github.seen) == requests


@pytest.mark.parametrize("body", [b"<html>", {"not": "a list"}])
def test_an_answer_of_another_shape_is_an_error(github, client, body):
    github.scripted = [(200, {}, body)]
    with pytest.raises(RestError):
        list(client.items(COMMENTS))


@pytest.mark.parametrize(
    ("repository", "token"), [("a", ""), ("a/..", ""), ("a/b?c", ""), ("a/b", "se\ncret")]
)
def test_bad_arguments_are_refused_without_showing_the_token(github, repository, token):
    with pytest.raises(LazyCIError) as error:
        GitHubClient(github.url, repository, token)
    assert "cret" not in str(error.value)


@pytest.fixture
def comment(github, tmp_path):
    def post(text, head=REPOSITORY, token="the-token", **variables):
        payload = {"pull_request": {"number": 7, "head": {"repo": {"full_name": head}}}}
        env = environment(tmp_path, "pull_request", payload, api_url=github.url, **variables)
        post_comment(RunnerEvent.current(env), token, text)

    return post


def test_one_comment_is_updated_in_place_on_whichever_page(github, comment):
    github.comments = [{"id": number + 1, "body": None, "user": BOT} for number in range(120)]
    comment("first")
    comment("second")
    comment("another job's", job="other")
    assert [each["body"].split("\n")[1] for each in github.comments[120:]] == ["second", "another job's"]


def test_a_persons_comment_is_updated_only_with_that_persons_token(github, comment):
    github.user = {"login": "someone", "type": "User"}
    comment("first")
    comment("second")
    github.user = None
    comment("third")
    assert [each["body"].split("\n")[1] for each in github.comments] == ["second", "third"]


def test_a_long_comment_is_cut_to_githubs_limit(github, comment):
    comment("line\n" * 50_000)
    assert 60_000 < len(github.comments[0]["body"]) <= 65_536


def test_a_refused_comment_is_only_reported(github, comment, capsys):
    github.read_only = True
    comment("text", head="fork/shop")
    assert capsys.readouterr().out.startswith("::notice::No comment was posted: a pull request from a fork")
    comment("text")
    assert "pull-requests: write" in capsys.readouterr().out
    comment("text", token="")
    assert "::warning::No comment was posted: the step has no token" in capsys.readouterr().out
