"""Notice the files and folders that code reads."""

from __future__ import annotations

import linecache
import os
import sys
from _io import FileIO
from collections.abc import Hashable
from os import O_ACCMODE, O_CREAT, O_EXCL, O_RDONLY, O_TRUNC, stat
from types import FrameType, FunctionType
from typing import Any

from . import facts, paths
from .first_use import FirstUses
from .hooks import AuditHooks, Reporting
from .places import INSTALLED, PROJECT, TOOL, Caller, FileOwners
from .probes import key_in, split_key
from .trace import SESSION, Trace

# Library functions whose reading is followed by other means, or only serves to show an error.
_QUIET = frozenset(
    {
        *("_find_and_load", "_find_spec", "find_spec", "get_code", "_fill_cache", "get_importer"),  # imports
        *("updatecache", "checkcache", "getframeinfo", "getsourcefile", "getmodule"),  # source lines
        *("_extract_from_extended_frame_gen", "line", "_set_lines", "_original_line"),  # tracebacks
        *("_formatwarnmsg_impl", "children", "mtime", "realpath", "_get_default_tempdir"),
    }
)
_SHOWS_ERRORS = _QUIET | {"extract"}  # not among the others, since archives have an extract() too
_SEEKS_PACKAGES = _QUIET - {"children", "mtime"}
_PRESENCE_TESTS = frozenset(
    {
        *("exists", "lexists", "isfile", "isdir", "islink", "is_file"),
        *("is_dir", "is_symlink", "resolve", "samefile", "makedirs", "mkdir"),
    }
)
_SETTINGS_FILES = ("pyproject.toml", "tox.ini", "setup.cfg")
_METADATA = (".dist-info", ".egg-info")


class FileWatcher:
    """Listens for files that are opened, listed or looked for."""

    def __init__(self, trace: Trace, places: FileOwners, first_uses: FirstUses) -> None:
        self._trace, self._places, self._note, self._first_uses = trace, places, trace.note, first_uses
        self._written: dict[str, Hashable] = {}  # files made by this run, and the scope that made each
        self._made_folders: set[str] = set()
        self._contents: dict[str, tuple[object, str]] = {}
        self.modules: set[str] = set()  # the files of the project's loaded modules
        self.first_contents: dict[str, str] = {}  # of each file, as this run first saw it

    def install(self, hooks: AuditHooks) -> None:
        hooks.events.update(
            {
                "open": self._opened,
                "os.listdir": self._listed,
                "os.scandir": self._listed,
                "os.mkdir": self._made_folder,
                "os.rename": self._renamed,
                "os.symlink": self._linked,
                "sqlite3.connect": self._connected,
                "ctypes.dlopen": self._connected,
            }
        )
        for name in ("stat", "lstat", "access"):
            _replace_in_os(name, hooks.reporting(getattr(os, name), self._probed))
        linecache.getlines = hooks.reporting(linecache.getlines, self._read_lines)

    def content_fact(self, path: str, name: str) -> tuple[str, str, str]:
        try:
            found = stat(path)
            version: object = (found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns)
        except OSError:
            version = None
        known = self._contents.get(path)
        if known is None or known[0] != version:
            known = self._contents[path] = (version, facts.content(path))
            self.first_contents.setdefault(name, known[1])
        return facts.CONTENT, name, known[1]

    def _followed(self, path: Any) -> tuple[str, str] | None:
        """The absolute and the recorded name of a path, unless it is of no interest or this run made it."""
        if isinstance(path, int):
            return None
        absolute = paths.absolute("." if path is None else path)
        name = None if self.is_made_here(absolute) else self._places.name(absolute)
        return (absolute, name) if name else None

    def is_made_here(self, path: str) -> bool:
        """Whether this run made the file. Its reader then depends on its maker, and not on its content."""
        if path in self._written:
            self._note(self._written[path])
            return True
        while path and path not in self._made_folders:
            path = path.rpartition("/")[0]
        return bool(path)

    def _read(self, fact: tuple[str, str, str], path: str, frame: FrameType, caller: Caller) -> None:
        # A library that reads the text of a module looks for constants or lines, and runs none of it.
        if path in self.modules or (caller.owner == PROJECT and not caller.passed):
            self._note(fact)
        else:
            found_it = caller.owner == INSTALLED and not self._was_named(frame, path)
            self._first_uses.read(fact, frame, presumed_kept=found_it or "translation" in caller.passed)

    def _opened(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        path, _, flags = arguments
        caller = self._places.first_caller(frame, _QUIET)
        if isinstance(path, int) or caller.owner == TOOL:
            return
        absolute = paths.absolute(path)
        writes = flags & O_ACCMODE != O_RDONLY
        if writes and (flags & (O_TRUNC | O_EXCL) or (flags & O_CREAT and _is_absent(absolute))):
            if not absolute.startswith("/dev/"):
                self._written[absolute] = self._trace.scope
        elif followed := self._followed(path):
            if absolute.endswith(_SETTINGS_FILES) and self._is_plugin_starting(frame, caller):
                package = self._places.package(caller.file)
                if package != "iniconfig":  # pytest's own reader, whose options are compared anyway
                    self._note((facts.TABLES, f"{followed[1]}\0{package}", None))
            else:
                self._read(self.content_fact(*followed), absolute, frame, caller)
        elif self._places.owner(absolute) == INSTALLED:
            self._read_installed(absolute, frame, caller)

    def _is_plugin_starting(self, frame: FrameType, caller: Caller) -> bool:
        by_library = caller.owner == INSTALLED and self._trace.scope == SESSION
        return by_library and not self._places.has_project_frame(frame)

    def _read_installed(self, path: str, frame: FrameType, caller: Caller) -> None:
        folder = self._places.package(path)
        if not folder.endswith(_METADATA):
            self._note((facts.MODULE, folder, None))
        elif path.endswith("/entry_points.txt"):
            self._first_uses.read((facts.ENTRY_POINTS, "", None), frame, presumed_kept=False)
        elif caller.passed.isdisjoint(("entry_points", "_normalized_name")):
            self._first_uses.read((facts.PACKAGE, folder.partition("-")[0], None), frame, presumed_kept=False)

    def _was_named(self, frame: FrameType, path: str) -> bool:
        """Whether the project handed the library this very path, as in `read_csv(path)`."""
        while frame.f_back and self._places.owner(frame.f_back.f_code.co_filename) != PROJECT:
            frame = frame.f_back
        values = [value for value in frame.f_locals.values() if issubclass(type(value), (str, os.PathLike))]
        return any(paths.absolute(value) == path for value in values)

    def _note_content(self, path: Any) -> None:
        if followed := self._followed(path):
            self._note(self.content_fact(*followed))

    def _connected(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        path = paths.as_text(arguments[0] or "").removeprefix("file:").partition("?")[0]
        caller = self._places.first_caller(frame, _QUIET)
        if path and path != ":memory:" and caller.owner != TOOL and (followed := self._followed(path)):
            self._read(self.content_fact(*followed), followed[0], frame, caller)

    def _read_lines(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        """`inspect.getsource` and the like, which open a file only the first time."""
        caller = self._places.first_caller(frame, _SHOWS_ERRORS)
        if caller.owner == TOOL or arguments[0][:1] == "<":
            return
        if not (
            caller.owner == INSTALLED and "getsourcelines" in caller.passed and self._note_excerpt(frame)
        ):
            self._note_content(arguments[0])

    def _note_excerpt(self, frame: FrameType) -> bool:
        """A library that asks for one function's text, as FastAPI does of each view, gets no more."""
        while frame.f_back and frame.f_code.co_name != "getsourcelines":
            frame = frame.f_back
        function = frame.f_locals.get("object")
        if type(function) is not FunctionType or sys.version_info < (3, 11):  # nothing tells where it ends
            return False
        code = function.__code__
        if (key := key_in(code)) is None:
            return False
        last = max(end or 0 for _, end, _, _ in code.co_positions())
        with FileIO(code.co_filename) as stream:
            lines = (stream.readall() + facts.END_OF_FILE).splitlines(keepends=True)
        rest = b"".join(lines[last:])
        ending = rest[: len(rest) - len(rest.lstrip()) + 1]  # so that a line which is added there counts
        text = b"".join([*lines[code.co_firstlineno - 1 : last], ending]).decode("latin-1")
        self._note((facts.EXCERPT, f"{split_key(key)[0]}\0{text}", "present"))
        return True

    def _listed(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        caller = self._places.first_caller(frame, _QUIET)
        if caller.owner != TOOL and (followed := self._followed(arguments[0])):
            path, name = followed
            if not name.startswith("/"):
                self._read((facts.LISTING, name, facts.listing(path)), path, frame, caller)

    def _probed(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        caller = self._places.first_caller(frame, _SEEKS_PACKAGES)
        if caller.owner == TOOL:
            return
        if "mtime" in caller.passed:  # importlib.metadata, before each search
            self._note((facts.PACKAGES, "", None))
        elif "which" in caller.passed:
            fact = facts.PROGRAM, paths.as_text(arguments[0]).rpartition("/")[2], None
            self._first_uses.read(fact, frame, presumed_kept=False)
        elif followed := self._followed(arguments[0]):
            path, name = followed
            if caller.passed.isdisjoint(_PRESENCE_TESTS):  # its size, mode or age is wanted
                if not (name.startswith("/") or (caller.owner == INSTALLED and path in self.modules)):
                    self._note(self.content_fact(path, name))
            elif caller.owner == PROJECT:
                self._note((facts.PRESENCE, name, facts.presence(path)))
            elif not name.startswith("/"):
                self._first_uses.read(
                    (facts.PRESENCE, name, facts.presence(path)), frame, presumed_kept=False
                )

    def _made_folder(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        path = paths.absolute(arguments[0])
        if _is_absent(path):
            self._made_folders.add(path)

    def _renamed(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        if self._places.first_caller(frame, _QUIET).owner != TOOL:
            self._note_content(arguments[0])
            self._written[paths.absolute(arguments[1])] = self._trace.scope

    def _linked(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        """Reading through a link into the project cannot be followed."""
        target = paths.as_text(arguments[0])
        if (
            target.startswith("/")
            and (followed := self._followed(target))
            and not followed[1].startswith("/")
        ):
            self._note(facts.ANYTHING[0])


def _replace_in_os(name: str, replacement: Reporting) -> None:
    replacement.__module__ = "os"
    setattr(os, name, replacement)
    for support in (
        os.supports_fd,
        os.supports_dir_fd,
        os.supports_follow_symlinks,
        os.supports_effective_ids,
    ):
        if replacement.__wrapped__ in support:
            support.add(replacement)
    accessor = getattr(sys.modules.get("pathlib"), "_NormalAccessor", None)  # Python 3.9 and 3.10
    if accessor and hasattr(accessor, name):
        setattr(accessor, name, replacement)


def _is_absent(path: str) -> bool:
    return facts.presence(path) == facts.ABSENT
