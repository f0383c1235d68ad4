"""The actions that lazyci knows by name."""

from __future__ import annotations

CHECKOUT = "actions/checkout"
UPLOAD = "actions/upload-artifact"
DOWNLOAD = "actions/download-artifact"
MERGE = "actions/upload-artifact/merge"
SETUP_PYTHON = "actions/setup-python"
SETUP_NODE = "actions/setup-node"
SETUP_UV = "astral-sh/setup-uv"
PATHS_FILTER = "dorny/paths-filter"
# They rearrange a machine of GitHub's: its firewall, its swap, or the software that fills its disk.
MACHINE_ACTIONS = (
    *("step-security/harden-runner", "jlumbroso/free-disk-space", "endersonmenezes/free-disk-space"),
    *("easimon/maximize-build-space", "pierotofy/set-swap-space"),
)

# Each is carried out by a function in lazyci.github.run.builtin, and never fetched.
BUILT_IN_ACTIONS = {
    CHECKOUT: "checkout:checkout",
    "actions/cache": "cache:restore_and_save",
    "actions/cache/restore": "cache:restore",
    "actions/cache/save": "cache:save",
    UPLOAD: "artifacts:upload",
    DOWNLOAD: "artifacts:download",
    MERGE: "artifacts:merge",
    SETUP_PYTHON: "python:setup_python",
    SETUP_UV: "uv:setup_uv",
    SETUP_NODE: "node:setup_node",
    PATHS_FILTER: "pathsfilter:paths_filter",
    **dict.fromkeys(MACHINE_ACTIONS, "hosted:pass_over"),
}
# Those that give the job a tool or a head start, and nothing that its result should depend on.
SELF_CONTAINED_ACTIONS = frozenset(
    {
        *("actions/cache", "actions/cache/restore", "actions/cache/save", *MACHINE_ACTIONS),
        *(SETUP_PYTHON, SETUP_UV, SETUP_NODE),
    }
)

PUBLISHING_ACTIONS = frozenset(
    {
        # Packages
        "pypa/gh-action-pypi-publish",
        "jrubics/poetry-publish",
        "js-devtools/npm-publish",
        "rubygems/release-gem",
        "katyo/publish-crates",
        "changesets/action",
        "cycjimmy/semantic-release-action",
        "python-semantic-release/python-semantic-release",
        "goreleaser/goreleaser-action",
        "helm/chart-releaser-action",
        "redhat-actions/push-to-registry",
        # Releases and pushes
        "actions/create-release",
        "actions/upload-release-asset",
        "softprops/action-gh-release",
        "ncipollo/release-action",
        "svenstaro/upload-release-action",
        "marvinpinto/action-automatic-releases",
        "googleapis/release-please-action",
        "google-github-actions/release-please-action",
        "release-drafter/release-drafter",
        "peter-evans/create-pull-request",
        "stefanzweifel/git-auto-commit-action",
        "endbug/add-and-commit",
        "ad-m/github-push-action",
        # Deployments
        "actions/deploy-pages",
        "peaceiris/actions-gh-pages",
        "jamesives/github-pages-deploy-action",
        "crazy-max/ghaction-github-pages",
        "aws-actions/amazon-ecs-deploy-task-definition",
        "aws-actions/aws-cloudformation-github-deploy",
        "azure/webapps-deploy",
        "azure/k8s-deploy",
        "azure/functions-action",
        "azure/functions-container-action",
        "azure/static-web-apps-deploy",
        "azure/arm-deploy",
        "google-github-actions/deploy-cloudrun",
        "google-github-actions/deploy-appengine",
        "google-github-actions/deploy-cloud-functions",
        "firebaseextended/action-hosting-deploy",
        "cloudflare/wrangler-action",
        "cloudflare/pages-action",
        "amondnet/vercel-action",
        "nwtgck/actions-netlify",
        "akhileshns/heroku-deploy",
        "octopusdeploy/create-release-action",
        "octopusdeploy/deploy-release-action",
    }
)
# These publish only if their `push`, or their `outputs`, says so.
PUSHING_ACTIONS = frozenset({"docker/build-push-action", "docker/bake-action"})
# These report to a service, which they cannot reach or sign in to from here. The job's result is in by then.
REPORTING_ACTIONS = frozenset(
    {
        *("codecov/codecov-action", "codecov/test-results-action", "coverallsapp/github-action"),
        *("marocchino/sticky-pull-request-comment", "thollander/actions-comment-pull-request"),
        *("peter-evans/create-or-update-comment", "peter-evans/find-comment", "mshick/add-pr-comment"),
        *("dorny/test-reporter", "mikepenz/action-junit-report", "enricomi/publish-unit-test-result-action"),
        *("py-cov-action/python-coverage-comment-action", "github/codeql-action/upload-sarif"),
        *("pre-commit-ci/lite-action", "slackapi/slack-github-action"),
    }
)
