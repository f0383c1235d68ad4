"""The actions and commands that lazyci knows by name."""

from __future__ import annotations

import re

CHECKOUT = "actions/checkout"
UPLOAD = "actions/upload-artifact"
DOWNLOAD = "actions/download-artifact"
MERGE = "actions/upload-artifact/merge"
SETUP_PYTHON = "actions/setup-python"
SETUP_NODE = "actions/setup-node"

# Each is carried out by a function in lazyci.runners.github.natives, and never fetched.
NATIVE_ACTIONS = {
    CHECKOUT: "checkout:checkout",
    "actions/cache": "cache:restore_and_save",
    "actions/cache/restore": "cache:restore",
    "actions/cache/save": "cache:save",
    UPLOAD: "artifacts:upload",
    DOWNLOAD: "artifacts:download",
    MERGE: "artifacts:merge",
    SETUP_PYTHON: "python:setup_python",
    "astral-sh/setup-uv": "python:setup_uv",
    SETUP_NODE: "node:setup_node",
    "dorny/paths-filter": "pathsfilter:paths_filter",
    "step-security/harden-runner": "hosted:pass_over",
}
# Those that give the job a tool or a head start, and nothing that its result should depend on.
SELF_CONTAINED_ACTIONS = frozenset(
    {
        *("actions/cache", "actions/cache/restore", "actions/cache/save", "step-security/harden-runner"),
        *(SETUP_PYTHON, "astral-sh/setup-uv", SETUP_NODE),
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

# A job on the host has the user's own credentials, so these commands would really publish.
PUBLISHING_COMMAND = re.compile(
    r"""(?:^|[;&|(]) [ \t]* (?:(?:then|do|else|if)[ \t]+)? (?:\w+=\S{0,500}[ \t]+){0,8}
        (?:(?:sudo|uvx|npx|(?:uv|pipx|poetry)[ \t]+run|python[\d.]*[ \t]+-I?m)[ \t]+)?
        (?P<command>
            twine[ \t]+upload | (?:npm|pnpm|yarn|cargo|uv|poetry|flit|hatch|pdm|maturin)[ \t]+publish
          | (?:docker|podman|gem|helm|git|nuget|dotnet[ \t]+nuget)[ \t]+push
          | gh[ \t]+release[ \t]+(?:create|upload|edit|delete) | mkdocs[ \t]+gh-deploy
          | (?:lerna|changeset|vsce|ovsx|jsr|deno|yarn[ \t]+npm)[ \t]+publish
          | mvn[ \t]+(?:\S{1,99}[ \t]+){0,9}deploy
          | (?:terraform|tofu)[ \t]+(?:apply|destroy)
        ) (?![\w-]) (?![^\n;&|]{0,500}--dry-run)""",
    re.VERBOSE | re.MULTILINE,
)
