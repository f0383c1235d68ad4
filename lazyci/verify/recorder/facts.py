"""What a test can depend on, and the state of each such thing. Recording and selection share these."""

from __future__ import annotations

import hashlib
from _io import FileIO
from posix import listdir, stat  # not by way of `os`, where the recorder or a test replaces them
from stat import S_ISDIR, S_ISREG

FORMAT = 2

# A fact is (kind, name, state).
CONTENT = "content"  # a file's bytes
EXCERPT = "excerpt"  # whether a file holds some lines: the file, then the lines
PRESENCE = "presence"  # whether a path is a file, a folder or absent
LISTING = "listing"  # the names in a folder
MODULE = "module"  # which project files answer to an imported name
VARIABLE = "variable"  # an environment variable
ENVIRONMENT = "environment"  # all environment variables
PROGRAM = "program"  # whether PATH has a program
TREE = "tree"  # every file of the repository, for code that the recorder cannot follow
FILTER = "filter"  # the arguments that deselected a test
UNKNOWN = "unknown"  # something that was not recorded, and so never counts as unchanged
NAMED_VARIABLES = "named variables"  # those variables whose names the code or its data mention
TABLES = "tables"  # what a plugin may have taken from a settings file: the file, then the plugin's package
PACKAGE = "package"  # the version of an installed distribution
PACKAGES = "packages"  # which distributions are installed
ENTRY_POINTS = "entry points"  # those of all installed distributions
COMMIT = "commit"  # what git says of the checkout's version

# These have no state. They tell which tests could find a name that has changed.
NAME = "name"  # looked up by computed text, or by generated code
MEMBERS = "members"  # all names of a module or a class were listed
SIGNATURE = "signature"  # a function's parameters were inspected
FIXTURE = "fixture"  # a fixture of this name was asked for
TEST_CLASS = "test class"  # the test belongs to this class, or to one derived from it
LOOKUPS = (NAME, MEMBERS, SIGNATURE, FIXTURE, TEST_CLASS)
KINDS = frozenset(
    {
        *(CONTENT, PRESENCE, LISTING, MODULE, VARIABLE, ENVIRONMENT, PROGRAM, TREE, FILTER, UNKNOWN),
        *(NAMED_VARIABLES, TABLES, PACKAGE, PACKAGES, ENTRY_POINTS, COMMIT, EXCERPT, *LOOKUPS),
    }
)
ANYTHING = ((TREE, "", None), (ENVIRONMENT, "", None))  # what a child process may read

IMPORT_TIME = "<module>"  # the name under which a file's import-time code counts as a function
MAIN = "<main>"  # and the block that runs only in a script
WARNINGS = "<warnings>"  # and what compiling it warns of
ABSENT = "absent"
END_OF_FILE = b"\0"  # in an excerpt
# Tools leave these behind, so their coming and going says nothing about the project.
LITTER = frozenset(
    {
        "__pycache__",
        ".git",
        ".lazyci",
        ".pytest_cache",
        ".mypy_cache",
        ".ruff_cache",
        ".hypothesis",
        ".coverage",
    }
)

_blake2b = hashlib.blake2b


def digest(data: bytes | str) -> str:
    encoded = data.encode("utf-8", "surrogatepass") if isinstance(data, str) else data
    return _blake2b(encoded, digest_size=12).hexdigest()


def unknown(why: str) -> tuple[str, str, None]:
    return UNKNOWN, why, None


def member_of(path: str, name: str) -> str:
    """How a fact names a class or a function. The module itself has the empty name."""
    return f"{path}\0{name}"


def presence(path: str) -> str:
    try:
        mode = stat(path).st_mode
    except (OSError, ValueError):
        return ABSENT
    return "folder" if S_ISDIR(mode) else "file" if S_ISREG(mode) else "special"


def content(path: str) -> str:
    """A digest of the file's bytes and of its run bit."""
    kind = presence(path)
    if kind != "file":
        return kind
    try:
        with FileIO(path) as file:
            summed = _blake2b(b"x" if stat(path).st_mode & 0o100 else b"-", digest_size=12)
            while piece := file.read(1 << 18):
                summed.update(piece)
    except OSError:
        return "unreadable"
    return summed.hexdigest()


def listing(path: str) -> str:
    try:
        return digest("\0".join(sorted(name for name in listdir(path) if name not in LITTER)))
    except (OSError, ValueError):
        return ABSENT
