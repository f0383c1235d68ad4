"""What a format declares of itself, and how a file finds its format."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence, Set
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lazyci.core.errors import LazyCIError, Location
from lazyci.project.root import git_top_level
from lazyci.project.text import read_text
from lazyci.readers.pipeline import LoadOptions, Pipeline

if TYPE_CHECKING:
    from lazyci.runners.work import Work

    # From a job's `with:`, its place, and the run's --base, to the job's work.
    BuiltInJob = Callable[[Mapping[str, object], Location, str | None], Work]

HEAD_BYTES = 1 << 16
_TOP_KEY = r"""(?m)^["']?([\w.-]+)["']?[ \t]*:"""
_YAML_START = rb"(?:(?:[ \t\r]*+(?:#.*|---\r?)?)\n)*+(?!digraph)[\w.-]+ *:\s"


class Sample:
    """A file whose format is to be told. No more of it is read than the formats ask for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with open(path, "rb") as file:
            self.head = file.read(HEAD_BYTES)
        self.starts_as_yaml = re.match(_YAML_START, self.head) is not None

    @cached_property
    def text(self) -> str:
        return read_text(self.path, str(self.path))

    @cached_property
    def keys(self) -> Set[str]:
        """The top-level YAML keys. They are usually plain to see, which spares a large file a parse."""
        keys = set(re.findall(_TOP_KEY, self.text))
        if "jobs" in keys or "import" in keys:
            return keys
        from lazyci.yamlfile import parse_documents

        documents = parse_documents(self.text, str(self.path), gitlab=True, duplicates=[])
        return {key for document in documents if isinstance(document, dict) for key in document}

    @property
    def has_jobs_section(self) -> bool:
        """Beside `stages` or `workflow`, the key `jobs` is only the name of a job."""
        return "jobs" in self.keys and self.keys.isdisjoint(("stages", "workflow"))


class FileFormat(NamedTuple):
    """One kind of file that lazyci reads. Its functions import the reader only when they are called."""

    name: str
    load: Callable[[Path, LoadOptions, Formats], Pipeline]
    recognizes: Callable[[Sample], bool]
    resembles: Callable[[Sample], bool] | None = None  # asked only if no format recognizes the file
    recognizes_folder: Callable[[Path], bool] | None = None
    places: tuple[str, ...] = ()  # where a project keeps it, so that it is found without -f
    recorded: bool = False  # a tool writes it, and it can only be replayed
    importable: bool = False  # `import:` in a lazyci.yaml may name it
    load_together: Callable[[Sequence[Path], LoadOptions], Pipeline] | None = None  # several files as one
    options: tuple[str, ...] = ()  # the flags that it honours, of those that only some formats do


class Formats:
    """The formats and built-in jobs that lazyci knows. Code below `lazyci.formats` is handed this."""

    def __init__(
        self,
        *formats: FileFormat,
        own: FileFormat,
        piped: FileFormat,
        built_in_jobs: Mapping[str, BuiltInJob],
    ) -> None:
        """Formats are asked in order. `own` reads what none recognizes, and `piped` reads standard input."""
        self._formats, self._piped, self.own, self.built_in_jobs = formats, piped, own, built_in_jobs
        self.places = {place: each for each in formats for place in each.places}

    def locate(self, file: str | None, start: Path) -> tuple[Path, Path]:
        """The pipeline, and the project's root."""
        top = git_top_level(start)
        if file is not None:
            return Path(file), top or start
        folders = [folder for folder in (start, *start.parents) if top is None or folder.is_relative_to(top)]
        search = [(name, folder) for folder in folders for name in self.places]
        if top:  # any lazyci.yaml above wins; then the top level, which is all that the platforms read
            search.sort(key=lambda place: 0 if place[0] in self.own.places else 1 + (place[1] != top))
        for name, folder in search:
            if holds_pipeline(folder / name):
                return folder / name, folder
        *firsts, last = (each.places[0] for each in self._formats if each.places)
        hint = "run 'lazyci init', name a file with -f, or try 'lazyci verify', which needs none"
        raise LazyCIError(f"found no {', '.join(firsts)} or {last} here or above", hint=hint)

    def named(self, name: str) -> FileFormat:
        return next(each for each in self._formats if each.name == name)

    def load(self, path: Path, load_options: LoadOptions) -> Pipeline:
        return self.format_of(path).load(path, load_options, self)

    def format_of(self, path: Path) -> FileFormat:
        if str(path) == "-":
            return self._piped
        if path.is_dir():
            return self._format_of_folder(path)
        if not path.exists():
            raise LazyCIError("there is no such file", Location(str(path)))
        sample = Sample(path)
        found = next((each for each in self._formats if each.recognizes(sample)), None)
        return found or next(
            (each for each in self._formats if each.resembles and each.resembles(sample)), self.own
        )

    def _format_of_folder(self, path: Path) -> FileFormat:
        fitting = (each for each in self._formats if each.recognizes_folder and each.recognizes_folder(path))
        found = next(fitting, None)
        file = next((path / name for name in self.places if (path / name).is_file()), None)
        if file and not (found and found.recorded):
            raise LazyCIError("this is a folder", Location(str(path)), f"name the file: {file}")
        if found is None:
            message = "this folder holds neither workflows nor a Bazel recording"
            raise LazyCIError(message, Location(str(path)), "'lazyci bazel record' writes a recording")
        return found


def holds_pipeline(place: Path) -> bool:
    """There is a file, or a folder with YAML files."""
    return any(place.glob("*.y*ml")) if place.is_dir() else place.exists()
