"""Makes the gate's image, unless it is there already, and prints its id.

It is built from the Dockerfile. Where no registry can be reached, it is put together from this machine's own
Python and tools instead, which needs Linux.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
from pathlib import Path

IMAGE = "lazyci-release-gate:1"
BASE = Path("Dockerfile").read_text().split()[1]
# Those after `patch` are what lazyci itself uses in a container.
TOOLS = ("sh", "cp", "patch", "sleep", "tr", "grep", "sort", "stat", "xargs", "chown")
LEFT_OUT = {"test", "site-packages", "dist-packages", "idlelib", "tkinter", "ensurepip", "lib2to3"}


def image_id():
    found = subprocess.run(
        ["docker", "images", "--quiet", "--no-trunc", IMAGE], stdout=subprocess.PIPE, check=True
    )
    return found.stdout.decode().strip()


def succeeds(*command):
    return subprocess.run(command, stdout=sys.stderr).returncode == 0


def files_of_this_machine():
    """Each path in the image, with the file that it is to hold."""
    python, library = os.path.realpath(sys.executable), Path(sysconfig.get_path("stdlib"))
    files = {f"/bin/{tool}": shutil.which(tool) or sys.exit(f"{tool} is not installed") for tool in TOOLS}
    files[python] = python
    linked = subprocess.run(["ldd", *files.values(), *library.glob("lib-dynload/*.so")], capture_output=True)
    files |= {path: path for path in re.findall(r"(/\S+) \(0x", linked.stdout.decode())}
    for parent, folders, names in os.walk(library):
        folders[:] = [name for name in folders if name not in LEFT_OUT and not name.startswith("config-")]
        paths = (os.path.join(parent, name) for name in names if ".opt-" not in name)
        files |= {path: path for path in paths if os.path.exists(path)}
    return files


def import_this_machine():
    files = files_of_this_machine()
    python, scratch = tarfile.TarInfo("bin/python3"), tarfile.TarInfo("tmp")
    python.type, python.linkname = tarfile.SYMTYPE, os.path.realpath(sys.executable)
    scratch.type, scratch.mode = tarfile.DIRTYPE, 0o1777
    command = ["docker", "import", "--change", "ENV PATH=/bin", "-", IMAGE]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=sys.stderr) as docker,
        tarfile.open(fileobj=docker.stdin, mode="w|", dereference=True) as tar,
    ):
        for path, source in files.items():
            tar.add(source, os.path.normpath(path))
        tar.addfile(python)
        tar.addfile(scratch)


if not image_id() and not (
    succeeds("docker", "pull", BASE) and succeeds("docker", "build", "--tag", IMAGE, ".")
):
    print("making the image from this machine's programs instead", file=sys.stderr)
    import_this_machine()
print(image_id() or sys.exit("the image could not be made"))
