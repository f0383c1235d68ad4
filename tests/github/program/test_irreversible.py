import pytest

from lazyci.formats import FORMATS
from lazyci.readers.pipeline import LoadOptions

DEPLOY = """
test:
  steps: [{run: say test}]
deploy:
  needs: test
  environment: {name: production}
  steps: [{run: say deploy}]
"""


def test_a_deployment_needs_approval(hub):
    assert hub.add(DEPLOY).run().states["deploy"] == "never-demanded"
    assert "--approve deploy" in hub.run("deploy", code=3).json["jobs"]["deploy"]["reason"]
    assert hub.run("--policy", "eager").states["deploy"] == "blocked"
    hub.run("deploy", "--approve", "deploy")
    assert hub.trace == ["test", "deploy"]


@pytest.mark.parametrize(
    ("step", "irreversible"),
    [
        ("{uses: PyPA/gh-action-pypi-publish@release/v1}", True),
        ("{uses: pypa/gh-action-pypi-publish@v1, if: \"startsWith(github.ref, 'refs/tags/')\"}", False),
        ("{uses: pypa/gh-action-pypi-publish@v1, if: steps.a.outputs.new}", True),
        ("{uses: docker/build-push-action@v6}", False),
        ("{uses: docker/build-push-action@v6, with: {push: true}}", True),
        ("{uses: docker/build-push-action@v6, with: {push: \"${{ github.event_name != 'push' }}\"}}", False),
        ("{uses: docker/build-push-action@v6, with: {push: '${{ env.PUSH }}'}}", True),
        ("{uses: ./release}", True),
        ("{run: make && python -m twine upload dist/*}", True),
        ("{run: 'TOKEN=${{ secrets.T }} npm publish'}", True),
        ("{run: 'if true; then git push; fi'}", True),
        ('{run: "# build (npm publish comes later)\\nmake"}', False),
        ("{run: npm publish --dry-run}", False),
        ("{run: mvn -B clean deploy}", True),
        ("{run: mvn -B verify -Pdeploy}", False),
        ("{run: echo then you can npm publish; twine check dist/*}", False),
    ],
)
def test_what_publishes(hub, step, irreversible):
    action = "runs: {using: composite, steps: [{uses: softprops/action-gh-release@v2}]}"
    hub.add(f"job:\n  steps: [{step}]").project.write({"release/action.yml": action})
    root = hub.project.root
    assert (
        FORMATS.load(root / ".github/workflows", LoadOptions(root)).program.nodes["job"].irreversible
        is irreversible
    )


def test_publishing_inside_a_fetched_action_is_refused_when_it_is_reached(hub):
    hub.publish(
        "team/ship", {"action.yml": "runs: {using: composite, steps: [{uses: actions/deploy-pages@v4}]}"}
    )
    ran = hub.add("job:\n  steps: [{uses: team/ship@v1}]").run(code=3)
    assert "was not approved" in ran.json["jobs"]["job"]["reason"]
