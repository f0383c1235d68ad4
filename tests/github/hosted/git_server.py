"""git's own HTTP backend behind a token, as a private repository on GitHub is."""

import subprocess
from base64 import b64encode
from http.server import BaseHTTPRequestHandler

from tests.github.hosted.server import LocalServer
from tests.support import clean_environment


class GitServer(LocalServer):
    def __init__(self, folder, token):
        super().__init__(Handler)
        self.folder, self.url = folder, f"http://127.0.0.1:{self.server_port}"
        self.expected = "Basic " + b64encode(f"x-access-token:{token}".encode()).decode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        if self.headers.get_all("Authorization") != [self.server.expected]:  # two are refused as well
            self.send_error(403)
            return
        path, _, query = self.path.partition("?")
        env = clean_environment(
            GIT_PROJECT_ROOT=str(self.server.folder),
            GIT_HTTP_EXPORT_ALL="1",
            GIT_PROTOCOL=self.headers.get("Git-Protocol", ""),
            HTTP_CONTENT_ENCODING=self.headers.get("Content-Encoding", ""),
            CONTENT_TYPE=self.headers.get("Content-Type", ""),
            PATH_INFO=path,
            QUERY_STRING=query,
            REQUEST_METHOD=self.command,
        )
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        answer = subprocess.run(["git", "http-backend"], input=body, env=env, capture_output=True).stdout
        self.wfile.write(b"HTTP/1.0 200 OK\r\n" + answer)

    do_POST = do_GET

    def log_message(self, *_):
        pass
