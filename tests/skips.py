"""The option --fail-skips, with which CI cannot pass because an engine or a peer is missing."""

import pytest

NO_DATA = "needs outside data: set LAZYCI_DATA (see docs/development.md)"


def pytest_addoption(parser):
    parser.addoption(
        "--fail-skips", action="store_true", help="fail a test that skips, unless it lacks only LAZYCI_DATA"
    )


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return _judged((yield), item.config)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector):
    return _judged((yield), collector.config)


def _judged(report, config):
    if report.skipped and not hasattr(report, "wasxfail") and config.getoption("--fail-skips"):
        reason = report.longrepr[2].removeprefix("Skipped: ")
        if reason != NO_DATA:
            report.outcome, report.longrepr = "failed", f"skipped under --fail-skips: {reason}"
    return report
