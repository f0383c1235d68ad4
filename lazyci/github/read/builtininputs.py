"""What becomes of each input of the built-in actions. Together, the tables follow each one's action.yml."""

from __future__ import annotations

from collections.abc import Iterable

from lazyci.github.read import catalog

_HONOURED = {
    catalog.CHECKOUT: "repository ref path clean fetch-depth fetch-tags submodules lfs sparse-checkout"
    " sparse-checkout-cone-mode",
    "actions/cache": "path key restore-keys fail-on-cache-miss lookup-only",
    "actions/cache/restore": "path key restore-keys fail-on-cache-miss lookup-only",
    "actions/cache/save": "path key",
    catalog.UPLOAD: "name path if-no-files-found overwrite include-hidden-files archive",
    catalog.MERGE: "name pattern separate-directories delete-merged include-hidden-files",
    catalog.DOWNLOAD: "name artifact-ids path pattern merge-multiple github-token repository run-id"
    " skip-decompress",
    catalog.SETUP_PYTHON: "python-version python-version-file architecture update-environment freethreaded"
    " allow-prereleases pip-version pip-install",
    catalog.SETUP_NODE: "node-version node-version-file architecture",
    catalog.SETUP_UV: "version version-file python-version activate-environment venv-path no-project"
    " working-directory tool-dir tool-bin-dir cache-local-path",
    catalog.PATHS_FILTER: "filters base list-files predicate-quantifier working-directory",
}
# They are about downloads, credentials, storage or logs, so no result depends on them.
_IMMATERIAL = {
    catalog.CHECKOUT: "token ssh-key ssh-known-hosts ssh-strict ssh-user persist-credentials filter"
    " show-progress set-safe-directory allow-unsafe-pr-checkout",
    "actions/cache": "upload-chunk-size enablecrossosarchive save-always",
    "actions/cache/restore": "enablecrossosarchive",
    "actions/cache/save": "upload-chunk-size enablecrossosarchive",
    catalog.UPLOAD: "retention-days compression-level",
    catalog.MERGE: "retention-days compression-level",
    catalog.DOWNLOAD: "digest-mismatch",
    catalog.SETUP_PYTHON: "token cache cache-dependency-path",
    catalog.SETUP_NODE: "token cache package-manager-cache cache-dependency-path mirror mirror-token",
    catalog.SETUP_UV: "github-token enable-cache cache-dependency-glob restore-cache save-cache cache-suffix"
    " prune-cache cache-python ignore-nothing-to-cache ignore-empty-workdir download-from-astral-mirror"
    " add-problem-matchers quiet",
    catalog.PATHS_FILTER: "token initial-fetch-depth",
}


def immaterial_inputs(action: str, given: Iterable[str]) -> list[str]:
    return [name for name in given if name.lower() in _IMMATERIAL.get(action, "").split()]


def unhonoured_inputs(action: str, given: Iterable[str]) -> list[str]:
    """A warning for each input that is neither honoured nor immaterial, or that the action does not have."""
    if action not in _HONOURED:
        return []
    known = f"{_HONOURED[action]} {_IMMATERIAL[action]}".split()
    return [
        f"the built-in {action} ignores its input '{name}'" for name in given if name.lower() not in known
    ]
