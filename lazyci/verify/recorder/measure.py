"""Measure coverage with the project's own settings, and write its reports."""

from __future__ import annotations

import io
import os
import sys
import warnings
from typing import Any

SELECTED_TITLE = "Coverage of the selected tests, not of the whole suite"
_REPORTS = {  # each report's setting, and the name that it has unless the project sets another
    "xml": ("xml:output", "coverage.xml"),
    "html": ("html:directory", "htmlcov"),
    "lcov": ("lcov:output", "coverage.lcov"),
}


class CoverageMeasurement:
    """coverage.py, started before pytest and reported after it."""

    def __init__(self, order: dict[str, Any]) -> None:
        self._order, self._wanted = order, order["coverage"]
        self._data_file = f"{order['scratch']}/measured/data"
        self._running: Any = None
        if not self._wanted["by_pytest_cov"]:
            self._start()

    def _start(self) -> None:
        import coverage

        running = coverage.Coverage(data_file=self._data_file, data_suffix=True)
        if not any(map(running.get_option, ("run:source", "run:include", "run:source_pkgs"))):
            running.set_option("run:source", self._wanted["sources"])
        # A worker that gets no test measures nothing, and that is no cause for a warning.
        quiet = ["no-data-collected", "module-not-imported", "module-not-measured"]
        running.set_option("run:disable_warnings", [*running.get_option("run:disable_warnings"), *quiet])  # type: ignore[misc]
        running.start()
        self._running = running

    def stop(self) -> None:
        if self._running:
            self._running.stop()
            self._running.save()

    def report(self, config: Any) -> dict[str, Any]:
        import coverage

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                return self._reports(self._loaded(config))
            except (coverage.CoverageException, OSError) as error:
                return {"error": str(error)}

    def _loaded(self, config: Any) -> Any:
        import coverage

        if self._running:
            measured = coverage.Coverage(data_file=self._data_file)
            measured.combine([os.path.dirname(self._data_file)])
            return measured
        controller = getattr(config.pluginmanager.getplugin("_cov"), "cov_controller", None)
        if controller is None:
            raise coverage.CoverageException("pytest-cov was asked to measure, but is turned off")
        settings = controller.cov.config
        measured = coverage.Coverage(data_file=settings.data_file, config_file=settings.config_file or True)
        measured.load()
        return measured

    def _reports(self, measured: Any) -> dict[str, Any]:
        text, whole = io.StringIO(), self._order["whole"]
        measured.set_option("report:ignore_errors", True)  # generated code has names that are no files
        percent = measured.report(file=text)
        paths = {}
        for kind in self._wanted["formats"]:
            setting, usual = _REPORTS[kind]
            own = measured.get_option(setting)
            path = os.path.abspath(own) if whole and own != usual else f"{self._wanted['folder']}/{usual}"
            if kind == "html":
                measured.html_report(directory=path, title=None if whole else SELECTED_TITLE)
            else:
                getattr(measured, f"{kind}_report")(outfile=path)
            paths[kind] = path
        if "xml" in paths and not whole:
            with open(paths["xml"], "a", encoding="utf-8") as file:
                file.write(f"<!-- {SELECTED_TITLE} -->\n")
        return {
            "percent": percent,
            "precision": measured.get_option("report:precision"),
            "fail_under": measured.get_option("report:fail_under"),
            "table": text.getvalue(),
            "reports": paths,
            "changed": self._changed_statements(measured),
        }

    def _changed_statements(self, measured: Any) -> dict[str, tuple[list[int], list[int]]]:
        """Of each changed file: the changed statements, and those of them that did not run."""
        from coverage.exceptions import NoSource, NotPython
        from coverage.python import PythonFileReporter

        known = set(map(os.path.abspath, measured.get_data().measured_files()))
        found = {}
        for name, lines in self._wanted["changed_lines"].items():
            path = os.path.abspath(name)
            if path in known:
                try:
                    _, statements, _, missing, _ = measured.analysis2(path)
                except (NoSource, NotPython) as error:
                    print(error, file=sys.stderr)
                    continue
                changed = PythonFileReporter(path, measured).translate_lines(lines)
                found[name] = sorted(changed.intersection(statements)), sorted(changed.intersection(missing))
        return found
