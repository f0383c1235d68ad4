"""A local HTTP server that answers as GitHub's REST API does, under the path of an enterprise server."""

import json
import threading
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode, urlsplit

REPOSITORY = "octo/shop"
PREFIX = f"/api/v3/repos/{REPOSITORY}/"
BOT = {"login": "github-actions[bot]", "type": "Bot"}


class Seen(NamedTuple):
    method: str
    path: str
    query: dict
    headers: Message


class LocalServer(ThreadingHTTPServer):
    def __init__(self, handler):
        super().__init__(("127.0.0.1", 0), handler)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class GitHub(LocalServer):
    def __init__(self):
        super().__init__(Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/api/v3"
        self.seen = []
        self.scripted = []  # (status, headers, body) for the next requests; None drops the connection
        self.comments, self.runs, self.jobs, self.approvals = [], [], {}, []
        self.read_only = False
        self.user = None

    def add_run(self, sha="0", jobs=(), **facts):
        run = {"head_branch": "main", "event": "push", "conclusion": "success", "workflow": "ci.yml", **facts}
        self.runs.insert(0, {"id": len(self.runs) + 1, "head_sha": sha, **run})
        self.jobs[len(self.runs)] = list(jobs)

    def approve(self, environment, state="approved"):
        self.approvals.append({"state": state, "environments": [{"name": environment}]})

    def answer(self, method, path, query, body):
        parts = path.removeprefix(PREFIX).split("/")
        if method != "GET" and self.read_only or path == "/api/v3/user" and not self.user:
            return 403, {}, {"message": "Resource not accessible by integration"}
        match method, parts:
            case "GET", ["", "api", "v3", "user"]:
                return 200, {}, self.user
            case "GET", ["issues", _, "comments"]:
                return self._page(path, query, self.comments)
            case "POST", ["issues", _, "comments"]:
                self.comments.append({"id": len(self.comments) + 1, "user": self.user or BOT, **body})
                return 201, {}, self.comments[-1]
            case "PATCH", ["issues", "comments", number]:
                self.comments[int(number) - 1].update(body)
                return 200, {}, self.comments[int(number) - 1]
            case "GET", ["actions", "workflows", workflow, "runs"]:
                runs = [run for run in self.runs if run["workflow"] == workflow and _fits(run, query)]
                return self._page(path, query, runs, "workflow_runs")
            case "GET", ["", "api", "v3", "projects", "7", "pipelines"]:  # GitLab's form of the same list
                asked = {"branch": query["ref"], "event": query["source"], "status": query.get("status")}
                return self._page(path, query, [{"sha": r["head_sha"]} for r in self.runs if _fits(r, asked)])
            case "GET", ["actions", "runs", run, "jobs"]:
                return self._page(path, query, self.jobs[int(run)], "jobs")
            case "GET", ["actions", "runs", _, "approvals"]:
                return 200, {}, self.approvals
        return 404, {}, {"message": "Not Found"}

    def _page(self, path, query, items, key=None):
        size, page = min(int(query.get("per_page", 30)), 100), int(query.get("page", 1))
        listed, headers = items[(page - 1) * size : page * size], {}
        if page * size < len(items):
            following = f"http://127.0.0.1:{self.server_port}{path}?{urlencode({**query, 'page': page + 1})}"
            headers["Link"] = f'<{following}>; rel="next"'
        return 200, headers, {"total_count": len(items), key: listed} if key else listed


def _fits(run, query):
    same = all(
        query.get(name, run[key]) == run[key] for name, key in (("branch", "head_branch"), ("event", "event"))
    )
    return same and query.get("status") in (None, "completed", run["conclusion"])


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, server = urlsplit(self.path), self.server
        query = dict(parse_qsl(url.query))
        sent = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        server.seen.append(Seen(self.command, url.path, query, self.headers))
        answer = (
            server.scripted.pop(0) if server.scripted else server.answer(self.command, url.path, query, sent)
        )
        if answer is None:
            return
        status, headers, body = answer
        data = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in {**headers, "Content-Length": len(data)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(data)

    do_POST = do_PATCH = do_GET

    def log_message(self, *_):
        pass
