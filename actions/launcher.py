"""Makes the command `lazyci` in the given folder, with a virtual environment that holds no package yet.

Any Python 3 may be tried with this file, so it keeps to the syntax of old ones.
"""

import os
import shlex
import shutil
import sys
import sysconfig
import venv

OLDEST_PYTHON = (3, 11, 4)
UNFIT = 9


def make_command(home):
    actions = os.path.dirname(os.path.abspath(__file__))
    environment = os.path.join(home, "venv")
    venv.EnvBuilder(clear=True, symlinks=True).create(environment)
    site = sysconfig.get_path("purelib", "venv", {"base": environment})
    # Copied, so that no job can change the running lazyci, and no bytecode lands in the workspace.
    without_bytecode = shutil.ignore_patterns("__pycache__")
    shutil.copytree(
        os.path.join(actions, "..", "lazyci"), os.path.join(site, "lazyci"), ignore=without_bytecode
    )
    for name in ("packages.py", "requirements.txt"):
        shutil.copy(os.path.join(actions, name), home)
    # -I keeps the project's PYTHONPATH and its kin away from lazyci, and leaves them to the project's jobs.
    words = [os.path.join(environment, "bin", "python"), "-I", os.path.join(home, "packages.py")]
    os.makedirs(os.path.join(home, "bin"), exist_ok=True)
    command = os.path.join(home, "bin", "lazyci")
    with open(command, "wb") as file:
        file.write(os.fsencode("#!/usr/bin/env bash\nexec " + shlex.join(words) + ' "$@"\n'))
    os.chmod(command, 0o755)


if __name__ == "__main__":
    # The lock has no wheels for another implementation, or for a version that is not out yet.
    is_usual = sys.implementation.name == "cpython" and sys.version_info.releaselevel == "final"
    if sys.version_info < OLDEST_PYTHON or not is_usual:
        sys.exit(UNFIT)
    make_command(os.path.abspath(sys.argv[1]))
