"""Fixtures for tests that need a real Docker engine. Their images are made from this machine's programs."""

import io
import os
import re
import shutil
import subprocess
import tarfile
from contextlib import closing
from pathlib import Path

import pytest
from filelock import FileLock

from lazyci.core.errors import CannotRunHere
from lazyci.execution.docker.engine import connect
from lazyci.execution.docker.instance import LABEL


@pytest.fixture(scope="session")
def docker():
    """The low-level client of the engine that DOCKER_HOST names. No other engine is ever tried."""
    if not os.environ.get("DOCKER_HOST"):
        pytest.skip("needs a Docker engine: set DOCKER_HOST (see docs/docker.md)")
    try:
        return connect()
    except CannotRunHere as error:
        pytest.skip(error.problems[0].message)


@pytest.fixture(scope="session")
def busybox_image(docker, tmp_path_factory):
    """An image with sh and the usual small tools, httpd, nc and wget among them."""
    return _image(docker, tmp_path_factory, "lazyci-test-busybox:1", [])


@pytest.fixture(scope="session")
def bash_image(docker, tmp_path_factory):
    """The same, with bash and git."""
    return _image(docker, tmp_path_factory, "lazyci-test-bash:1", ["bash", "git"])


def leftovers(docker, root):
    """The names of the containers and networks that runs in this project have left."""
    mine = {"label": f"{LABEL}={root}"}
    containers = [container["Names"][0] for container in docker.containers(all=True, filters=mine)]
    return containers + [network["Name"] for network in docker.networks(filters=mine)]


def _image(docker, tmp_path_factory, name, programs):
    if not shutil.which("busybox"):
        pytest.skip("needs busybox to make an image from")
    with FileLock(tmp_path_factory.getbasetemp().parent / "lazyci-images.lock"):
        if not docker.images(name):
            repository, tag = name.split(":")
            path = "ENV PATH=/usr/local/bin:/usr/bin:/bin"
            docker.import_image_from_data(_root_file_system(programs), repository, tag, changes=[path])
    return name


def _root_file_system(programs):
    archive = io.BytesIO()
    with closing(tarfile.open(fileobj=archive, mode="w", dereference=True)) as tar:
        for program in ["busybox", *programs]:
            tar.add(shutil.which(program), f"bin/{program}")
        for library in {library for program in ["busybox", *programs] for library in _libraries(program)}:
            tar.add(library)
        applets = set(subprocess.check_output(["busybox", "--list"], text=True).split()) - {
            "busybox",
            *programs,
        }
        for link in [*(f"bin/{applet}" for applet in applets), "usr/bin/env"]:
            _add(tar, link, type=tarfile.SYMTYPE, linkname="/bin/busybox")
        _add(tar, "tmp", type=tarfile.DIRTYPE, mode=0o1777)
        _add(tar, "root", type=tarfile.DIRTYPE, mode=0o700)
        _add(tar, "etc/passwd", b"root:x:0:0::/root:/bin/sh\nguest:x:4321:4321::/tmp:/bin/sh\n")
    return archive.getvalue()


def _libraries(program):
    listing = subprocess.run(["ldd", shutil.which(program)], capture_output=True, text=True).stdout
    return [Path(path) for path in re.findall(r"(/\S+) \(0x", listing)]


def _add(tar, name, content=b"", **fields):
    entry = tarfile.TarInfo(name)
    entry.size = len(content)
    for field, value in fields.items():
        setattr(entry, field, value)
    tar.addfile(entry, io.BytesIO(content))
