"""Notice what code reads from outside itself: files, folders, the environment and child processes."""

from __future__ import annotations

import linecache
import os
import sys
from collections.abc import Hashable
from os import O_ACCMODE, O_CREAT, O_EXCL, O_RDONLY, O_TRUNC, stat
from sys import _getframe
from types import FrameType
from typing import Any, Callable

from . import facts, paths
from .places import INSTALLED, PROJECT, STANDARD, TOOL, Places
from .trace import SESSION, Trace

ANYTHING = ((facts.TREE, "", None), (facts.ENVIRONMENT, "", None))  # what a child process may read
_CHILD_EVENTS = ("subprocess.Popen", "os.system", "os.fork", "os.forkpty", "os.posix_spawn", "os.exec")
# Library functions whose reading is followed by other means, or only serves to show an error.
_QUIET = frozenset(
    {
        *("_find_and_load", "_find_spec", "find_spec", "get_code", "_fill_cache"),  # imports
        *("updatecache", "checkcache", "getframeinfo", "getsourcefile", "getmodule"),  # source lines
        *("_extract_from_extended_frame_gen", "line", "_set_lines", "_original_line"),  # tracebacks
        *("_formatwarnmsg_impl", "children", "mtime", "realpath", "_get_default_tempdir"),
    }
)
_SHOWS_ERRORS = _QUIET | {"extract"}  # not among the others, since archives have an extract() too
# The standard library starts children to ask about the machine, not about the project.
_MACHINE_QUERIES = frozenset({"find_library", "from_subprocess", "_syscmd_file", "_get_command_stdout"})
# A package that asks git for its own version at import would tie every test to every file.
_VERSION_QUERIES = [["git", word] for word in ("describe", "rev-parse", "rev-list", "--version")]
_PRESENCE_TESTS = frozenset(
    {
        *("exists", "lexists", "isfile", "isdir", "islink", "is_file"),
        *("is_dir", "is_symlink", "resolve", "samefile", "makedirs", "mkdir"),
    }
)
_MAPPING_FUNCTIONS = frozenset(
    {
        *("get", "getenv", "getenvb", "expandvars", "setdefault", "pop"),
        *("copy", "update", "__contains__", "__iter__", "__or__", "__getitem__"),
    }
)


class Watch:
    def __init__(self, trace: Trace, places: Places) -> None:
        self._trace, self._places, self._note = trace, places, trace.note
        self._stopped = False
        self._written: dict[str, Hashable] = {}  # files made by this run, and the scope that made each
        self._made_folders: set[str] = set()
        self._contents: dict[str, tuple[object, str]] = {}
        self._found_by_libraries: dict[Hashable, set[Hashable]] = {}  # with the scopes that read each
        self._copying: tuple[Hashable, int] | None = None
        self._handlers: dict[str, Callable[[FrameType, tuple[Any, ...]], None]] = {
            "open": self._opened,
            "os.listdir": self._listed,
            "os.scandir": self._listed,
            "os.mkdir": self._made_folder,
            "os.rename": self._renamed,
            "os.symlink": self._linked,
            "sqlite3.connect": self._connected,
            "ctypes.dlopen": self._connected,
            **dict.fromkeys(_CHILD_EVENTS, self._started_child),
        }

    def install(self) -> None:
        handlers, guarded = self._handlers, self._guarded

        def audit(event: str, arguments: tuple[Any, ...]) -> None:
            if event in handlers:
                guarded(handlers[event], arguments)

        sys.addaudithook(audit)
        for name in ("stat", "lstat", "access"):
            _replace_in_os(name, _Reporting(getattr(os, name), guarded, self._probed))
        linecache.getlines = _Reporting(linecache.getlines, guarded, self._read_lines)
        self._watch_environment()

    def stop(self) -> None:
        """A file that a library found and read only once, such as a template, may serve all later tests."""
        self._stopped = True
        cached = (fact for fact, readers in self._found_by_libraries.items() if len(readers) == 1)
        self._trace.span(SESSION).update(cached)

    def _guarded(
        self, handler: Callable[[FrameType, tuple[Any, ...]], None], arguments: tuple[Any, ...]
    ) -> None:
        try:
            if not self._stopped:
                handler(_getframe(2), arguments)
        except (TypeError, ValueError):
            pass  # an argument that the call itself is about to refuse, or no caller at all
        except Exception:  # a test may have broken what the handler needs; that must not fail the test
            self._note((facts.UNKNOWN, "", None))

    def content_fact(self, path: str, name: str) -> tuple[str, str, str]:
        try:
            found = stat(path)
            version: object = (found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns)
        except OSError:
            version = None
        known = self._contents.get(path)
        if known is None or known[0] != version:
            known = self._contents[path] = (version, facts.content(path))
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

    def _opened(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        path, _, flags = arguments
        owner, passed = self._places.first_caller(frame, _QUIET)
        if isinstance(path, int) or owner == TOOL:
            return
        absolute = paths.absolute(path)
        writes = flags & O_ACCMODE != O_RDONLY
        if writes and (flags & (O_TRUNC | O_EXCL) or (flags & O_CREAT and _is_absent(absolute))):
            if not absolute.startswith("/dev/"):
                self._written[absolute] = self._trace.scope
        elif followed := self._followed(path):
            fact = self.content_fact(*followed)
            self._note(fact)
            if "translation" in passed or (owner == INSTALLED and not self._was_named(frame, absolute)):
                self._found_by_libraries.setdefault(fact, set()).add(self._trace.scope)

    def _was_named(self, frame: FrameType, path: str) -> bool:
        """Whether the project handed the library this very path, as in `read_csv(path)`."""
        while frame.f_back and self._places.owner(frame.f_back.f_code.co_filename) != PROJECT:
            frame = frame.f_back
        values = [value for value in frame.f_locals.values() if isinstance(value, (str, os.PathLike))]
        return any(paths.absolute(value) == path for value in values)

    def _note_content(self, path: Any) -> None:
        if followed := self._followed(path):
            self._note(self.content_fact(*followed))

    def _connected(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        path = paths.as_text(arguments[0] or "").removeprefix("file:").partition("?")[0]
        if path and path != ":memory:" and self._places.first_caller(frame, _QUIET)[0] != TOOL:
            self._note_content(path)

    def _read_lines(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        """`inspect.getsource` and the like, which open a file only the first time."""
        if self._places.first_caller(frame, _SHOWS_ERRORS)[0] != TOOL and arguments[0][:1] != "<":
            self._note_content(arguments[0])

    def _listed(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        if self._places.first_caller(frame, _QUIET)[0] != TOOL and (followed := self._followed(arguments[0])):
            path, name = followed
            if not name.startswith("/"):
                self._note((facts.LISTING, name, facts.listing(path)))

    def _probed(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        owner, passed = self._places.first_caller(frame, _QUIET)
        if owner == TOOL:
            return
        if "which" in passed:
            self._note((facts.PROGRAM, paths.as_text(arguments[0]).rpartition("/")[2], None))
        elif followed := self._followed(arguments[0]):
            path, name = followed
            if passed.isdisjoint(_PRESENCE_TESTS):  # its size, mode or age is wanted
                if not name.startswith("/"):
                    self._note(self.content_fact(path, name))
            elif owner == PROJECT or not name.startswith("/"):
                self._note((facts.PRESENCE, name, facts.presence(path)))

    def _made_folder(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        path = paths.absolute(arguments[0])
        if _is_absent(path):
            self._made_folders.add(path)

    def _renamed(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        if self._places.first_caller(frame, _QUIET)[0] != TOOL:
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
            self._note(ANYTHING[0])

    def _started_child(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        owner, passed = self._places.first_caller(frame, frozenset())
        asks_version = (
            len(arguments) > 1 and type(arguments[1]) is list and arguments[1][:2] in _VERSION_QUERIES
        )
        if owner != TOOL and passed.isdisjoint(_MACHINE_QUERIES) and not asks_version:
            self._trace.pending.update(ANYTHING)

    def _watch_environment(self) -> None:
        kind: Any = type(os.environ)
        get, iterate = kind.__getitem__, kind.__iter__

        def __getitem__(environ: Any, name: Any) -> Any:
            self._guarded(self._read_variable, (name,))
            return get(environ, name)

        def __iter__(environ: Any) -> Any:
            self._guarded(self._read_environment, ())
            return iterate(environ)

        kind.__getitem__, kind.__iter__ = __getitem__, __iter__

    def _reader(self, frame: FrameType) -> FrameType | None:
        """The frame that reads the environment, unless it belongs to pytest or the standard library."""
        owner = self._places.owner
        while frame.f_back and owner(frame.f_code.co_filename) == STANDARD:
            if frame.f_code.co_name not in _MAPPING_FUNCTIONS:
                break
            frame = frame.f_back
        return frame if owner(frame.f_code.co_filename) in (PROJECT, INSTALLED) else None

    def _read_variable(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        reader = self._reader(frame)
        if reader and self._copying != (self._trace.scope, hash((reader, reader.f_lasti))):
            self._note((facts.VARIABLE, paths.as_text(arguments[0]), None))

    def _read_environment(self, frame: FrameType, arguments: tuple[Any, ...]) -> None:
        if reader := self._reader(frame):
            self._copying = (self._trace.scope, hash((reader, reader.f_lasti)))
            self._note(ANYTHING[1])


class _Reporting:
    """Stands in for a function. Like a built-in one, it does not bind as a method and pickles by name."""

    def __init__(self, function: Any, guarded: Callable[..., None], handler: Callable[..., None]) -> None:
        self.__wrapped__, self._guarded, self._handler = function, guarded, handler
        self.__name__ = self.__qualname__ = function.__name__
        self.__doc__ = function.__doc__

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        if arguments and options.get("dir_fd") is None:
            self._guarded(self._handler, arguments)
        return self.__wrapped__(*arguments, **options)

    def __reduce__(self) -> Any:
        return self.__wrapped__.__name__

    def __repr__(self) -> str:
        return repr(self.__wrapped__)


def _replace_in_os(name: str, replacement: _Reporting) -> None:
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
