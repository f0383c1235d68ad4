"""The shared cache: against a real nginx, and against servers that hang or lie."""

import os
import shutil
import socket
import subprocess
import threading
from contextlib import suppress
from hashlib import sha256
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from lazyci.core.errors import LazyCIError
from lazyci.store.remote import action_result
from lazyci.store.settings import cache_settings
from tests.store.support import RAN, REUSED, UNNEEDED, all_bytes, run, wait_for
from tests.support import Project

TOKEN = "t0ken-for-tests"
PIPELINE = """
    jobs:
      build:
        inputs: [in.txt]
        outputs: {app: {path: out}}
        run: mkdir -p out; cp in.txt out/app; touch out/empty; echo built
      job: {inputs: [], needs: [build], run: grep content out/app}
"""
CONFIGURATION = """
{user} daemon off; master_process off; pid {folder}/pid; error_log {folder}/errors;
events {{}}
http {{
  access_log off;
  client_body_temp_path {folder}/body; proxy_temp_path {folder}/t; fastcgi_temp_path {folder}/t;
  uwsgi_temp_path {folder}/t; scgi_temp_path {folder}/t;
  server {{
    listen 127.0.0.1:{port};
    location /cache/ {{
      if ($http_authorization != "Bearer {token}") {{ return 401; }}
      root {folder}; dav_methods PUT; create_full_put_path on; client_max_body_size 0;
    }}
  }}
}}
"""


@pytest.fixture
def nginx(tmp_path):
    program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        pytest.skip("needs nginx")
    folder = tmp_path / "nginx"
    folder.mkdir()
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    user = "user root;" if os.geteuid() == 0 else ""
    (folder / "conf").write_text(CONFIGURATION.format(user=user, folder=folder, port=port, token=TOKEN))
    with subprocess.Popen([program, "-c", folder / "conf", "-e", folder / "errors"]) as server:
        wait_for(lambda: (folder / "pid").exists() or server.poll() is not None)
        yield SimpleNamespace(files=folder / "cache", env=environment(port))
        server.terminate()


def environment(port):
    url = f"http://127.0.0.1:{port}/cache"
    return {"LAZYCI_CACHE_URL": url, "LAZYCI_CACHE_TOKEN": TOKEN, "no_proxy": "127.0.0.1"}


@pytest.fixture
def checkout(tmp_path):
    """Makes a new checkout of one project."""
    return lambda name: Project(tmp_path / name).write({"lazyci.yaml": PIPELINE, "in.txt": "content"})


def test_one_checkout_reuses_what_another_wrote(nginx, checkout):
    assert "warning" not in run(checkout("a"), "--remote-write", env=nginx.env).stderr
    blobs = list((nginx.files / "cas").iterdir())
    assert blobs and all(sha256(blob.read_bytes()).hexdigest() == blob.name for blob in blobs)
    assert TOKEN.encode() not in all_bytes(nginx.files)
    other = checkout("b")
    assert other.lazyci("plan", "--json", "-", env=nginx.env).states == {"build": REUSED, "job": REUSED}
    assert not other.exists(".lazyci")
    assert run(other, "job", env=nginx.env).states == {"build": UNNEEDED, "job": REUSED}
    ran = run(other, "build", env=nginx.env)
    assert (ran.states["build"], other.read("out/app"), other.read("out/empty")) == (REUSED, "content", "")
    assert run(other).states == {"build": REUSED, "job": REUSED}


def test_it_is_read_only_unless_told_and_then_takes_earlier_results_too(nginx, checkout):
    first = checkout("a")
    run(first, env=nginx.env)
    assert not nginx.files.exists()
    run(first, "job", env={**nginx.env, "LAZYCI_CACHE_WRITE": "1"})
    assert run(checkout("b"), env=nginx.env).states == {"build": REUSED, "job": REUSED}


@pytest.mark.parametrize(
    "event", [{"GITHUB_EVENT_NAME": "pull_request_target"}, {"CI_PIPELINE_SOURCE": "merge_request_event"}]
)
def test_a_pull_request_reads_and_does_not_write(nginx, checkout, event):
    run(checkout("main"), "build", "--remote-write", env=nginx.env)
    before = all_bytes(nginx.files)
    ran = run(checkout("request"), "--remote-write", env={**nginx.env, **event})
    assert ran.states == {"build": REUSED, "job": RAN} and "does not write" in ran.stderr
    assert all_bytes(nginx.files) == before


def test_a_wrong_token_is_one_warning_and_is_not_shown(nginx, checkout):
    ran = run(checkout("a"), "--remote-write", env={**nginx.env, "LAZYCI_CACHE_TOKEN": "wrong-t0ken"})
    assert ran.stderr.count("status 401") == 1 and "wrong-t0ken" not in ran.output


def forge_file(files):
    (files / "cas" / sha256(b"content").hexdigest()).write_text("forged!")


def lengthen_file(files):
    (files / "cas" / sha256(b"content").hexdigest()).write_text("content" * 99999)


def forge_records(files):
    for blob in (files / "cas").iterdir():
        blob.write_bytes(blob.read_bytes().replace(b"out/app", b"out/bad"))


def swap_keys(files):
    one, other = (files / "ac").iterdir()
    first, second = one.read_bytes(), other.read_bytes()
    one.write_bytes(second)
    other.write_bytes(first)


def serve_a_login_page(files):
    for pointer in (files / "ac").iterdir():
        pointer.write_text("<html>")


@pytest.mark.parametrize("lie", [forge_file, lengthen_file, forge_records, swap_keys, serve_a_login_page])
def test_a_server_that_lies_is_a_warning_and_a_real_run(nginx, checkout, lie):
    run(checkout("a"), "--remote-write", env=nginx.env)
    lie(nginx.files)
    other = checkout("b")
    ran = run(other, "build", "--remote-write", env=nginx.env)
    assert (ran.states["build"], other.read("out/app")) == (RAN, "content")
    assert "shared cache is ignored" in ran.stderr
    assert run(checkout("c"), "build", env=nginx.env).states["build"] == REUSED


@pytest.fixture
def serve():
    """Starts a server that answers every request with `answer(handler, over)`."""
    over, servers = threading.Event(), []

    def start(answer):
        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                requests.append(self)
                with suppress(OSError):
                    answer(self, over)

            do_PUT = do_GET

        requests = []
        servers.append(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=servers[-1].serve_forever, args=(0.02,), daemon=True).start()
        return environment(servers[-1].server_port), requests

    yield start
    over.set()
    for server in servers:
        server.shutdown()
        server.server_close()


def hang(handler, over):
    over.wait()


def trickle(handler, over):
    handler.wfile.write(b"HTTP/1.1 200 OK\r\nX: ")
    while not over.wait(0.05):
        handler.wfile.write(b"x")


@pytest.mark.parametrize("answer", [hang, trickle])
def test_a_server_that_hangs_is_given_up_once_for_the_whole_run(serve, checkout, answer):
    env, requests = serve(answer)
    ran = run(checkout("a"), "--remote-write", env={**env, "LAZYCI_CACHE_TIMEOUT": "1"})
    assert ran.states == {"build": RAN, "job": RAN} and "no answer within 1 s" in ran.stderr
    assert len(requests) <= 1


def test_an_interrupt_does_not_wait_for_a_hanging_server(serve, checkout):
    env, requests = serve(hang)
    process = checkout("a").start("run", env={**env, "LAZYCI_CACHE_TIMEOUT": "9999"})
    wait_for(lambda: requests)
    process.terminate()
    process.communicate(timeout=120)
    assert process.returncode == 130


@pytest.mark.parametrize(("status", "tries"), [(503, 3), (403, 1), (302, 1)])
def test_retries_are_bounded_and_redirects_are_not_followed(serve, checkout, status, tries):
    def answer(handler, _):
        handler.wfile.write(f"HTTP/1.0 {status} No\r\nLocation: /elsewhere\r\n\r\n".encode())

    env, requests = serve(answer)
    ran = run(checkout("a"), env={**env, "LAZYCI_CACHE_TOKEN": "user:password"})
    assert f"status {status}" in ran.stderr and len(requests) == tries
    assert requests[0].headers["Authorization"] == "Basic dXNlcjpwYXNzd29yZA=="


def test_the_flag_names_the_server_in_place_of_the_variable(checkout, nginx):
    run(checkout("a"), "--remote-write", env=nginx.env)
    url = nginx.env.pop("LAZYCI_CACHE_URL")
    assert run(checkout("b"), "--remote-cache", url, env=nginx.env).states["job"] == REUSED


def test_what_goes_under_ac_is_an_action_result():
    from google.protobuf.empty_pb2 import Empty
    from google.protobuf.unknown_fields import UnknownFieldSet

    def fields(data):
        return {field.field_number: field.data for field in UnknownFieldSet(Empty.FromString(data))}

    record = b"x" * 70000
    output_file = fields(fields(action_result(record))[2])
    assert output_file[1] == b"lazyci.json"
    assert fields(output_file[2]) == {1: sha256(record).hexdigest().encode(), 2: 70000}


@pytest.mark.parametrize(
    "environ",
    [
        {"LAZYCI_CACHE_URL": "cache.invalid"},
        {"LAZYCI_CACHE_URL": "https://me:hunter2@cache.invalid"},
        {"LAZYCI_CACHE_URL": "https://cache.invalid", "LAZYCI_CACHE_TOKEN": "hunter2\nX: y"},
        {"LAZYCI_CACHE_URL": "https://cache.invalid", "LAZYCI_CACHE_TIMEOUT": "nan"},
        {"LAZYCI_CACHE_SIZE": "-1"},
    ],
)
def test_bad_settings_are_refused_without_showing_credentials(environ):
    with pytest.raises(LazyCIError) as caught:
        cache_settings(environ)
    assert "hunter2" not in str(caught.value)
