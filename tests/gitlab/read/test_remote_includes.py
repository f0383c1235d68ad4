"""Includes from a server on the loopback interface, and from repositories in a folder."""

import base64
import functools
import hashlib
import os
import shutil
import threading
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from lazyci.core.errors import LazyCIError
from tests.support import Project


@pytest.fixture
def web(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    site = Project(tmp_path / "web").write({"ci.yml": "remote: {script: one}"})
    with HTTPServer(
        ("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=site.root)
    ) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        site.url = f"http://127.0.0.1:{server.server_port}"
        yield site
        server.shutdown()


@pytest.fixture
def library(tmp_path):
    return Project.create(tmp_path / "server/group/library.git")


def cache_entries(tmp_path):
    return [path for path in (tmp_path / "cache").glob("lazyci/*/*") if path.is_file()]


def age_the_cache(tmp_path):
    for entry in cache_entries(tmp_path):
        os.utime(entry, (0, 0))


def test_a_remote_file_is_cached_refreshed_and_kept_for_when_the_server_fails(pipeline, web, tmp_path):
    def script():
        return pipeline(f"include: {web.url}/ci.yml").jobs()["remote"].script_config.script

    assert script() == ("one",)
    web.write({"ci.yml": "remote: {script: two}"})
    assert script() == ("one",)
    age_the_cache(tmp_path)
    assert script() == ("two",)
    age_the_cache(tmp_path)
    (web.root / "ci.yml").unlink()
    assert script() == ("two",)
    assert "using an earlier copy" in pipeline.load().warnings[0].message
    assert not pipeline.project.exists(".lazyci")


def test_a_damaged_entry_is_fetched_again(pipeline, web, tmp_path):
    pipeline(f"include: {web.url}/ci.yml").load()
    (entry,) = cache_entries(tmp_path)
    entry.write_bytes(entry.read_bytes()[:-4])
    assert pipeline.jobs()["remote"].script_config.script == ("one",)


def test_an_unresolved_include_is_an_error(pipeline, web):
    with pytest.raises(LazyCIError, match="answered 404"):
        pipeline(f"include: {{remote: '{web.url}/absent.yml'}}\nj: {{script: x}}").load()


def test_only_given_variables_reach_an_address(pipeline, web, monkeypatch):
    monkeypatch.setenv("NAME", "ci")
    with pytest.raises(LazyCIError, match="(?s)404.*--var"):
        pipeline(f"include: {web.url}/$NAME.yml").load()
    assert list(pipeline.jobs(variables={"NAME": "ci"})) == ["remote"]


def test_integrity(pipeline, web):
    digest = base64.b64encode(hashlib.sha256(web.read("ci.yml").encode()).digest()).decode()
    assert pipeline(f"include: {{remote: '{web.url}/ci.yml', integrity: 'sha256-{digest}'}}").jobs()
    with pytest.raises(LazyCIError, match="integrity"):
        pipeline(f"include: {{remote: '{web.url}/ci.yml', integrity: sha256-other}}").load()


def test_templates_come_from_an_address_or_a_folder(pipeline, web, monkeypatch):
    for place in (web.url, str(web.root)):
        monkeypatch.setenv("LAZYCI_GITLAB_TEMPLATES", place)
        assert list(pipeline("include: {template: ci.yml}").jobs()) == ["remote"]


def test_a_projects_local_includes_stay_in_that_project(pipeline, library):
    sha = library.write({"a.yml": "include: /b.yml", "b.yml": "old: {script: x}"}).commit()
    library.write({"b.yml": "new: {script: x}"}).commit()
    pipeline.project.write({"b.yml": "mine: {script: x}"})
    assert list(pipeline("include: {project: group/library, file: [/a.yml]}").jobs()) == ["new"]
    pipeline(f"include: {{project: group/library, ref: '{sha}', file: a.yml}}")
    assert list(pipeline.jobs()) == ["old"]
    shutil.rmtree(library.root)
    assert list(pipeline.jobs()) == ["old"]


@pytest.mark.parametrize(("version", "release"), [("1.2.0", "1.2.0"), ("1", "1.10.0"), ("~latest", "2.0.0")])
def test_components_by_version(pipeline, library, version, release):
    header = "spec: {component: [version], inputs: {name: }}\n---\n"
    for tag in ("1.2.0", "1.10.0", "2.0.0", "3.0.0-rc1"):
        job = f"$[[ inputs.name ]]: {{script: '{tag} $[[ component.version ]]'}}"
        library.write({"templates/lint/template.yml": header + job}).commit()
        library.git("tag", tag)
    pipeline(f"include: {{component: $CI_SERVER_FQDN/group/library/lint@{version}, inputs: {{name: j}}}}")
    assert pipeline.jobs()["j"].script_config.script == (f"{release} {release}",)


def test_the_projects_own_component_is_read_from_the_work_tree(pipeline):
    include = "include: {component: $CI_SERVER_FQDN/$CI_PROJECT_PATH/mine@$CI_COMMIT_SHA}"
    assert list(pipeline(include, **{"templates/mine.yml": "spec: {}\n---\nj: {script: x}"}).jobs()) == ["j"]
