import pytest

from lazyci.readers.scripts.effects import lasting_changes, publishing_command
from lazyci.readers.scripts.splitting import split_script


@pytest.mark.parametrize(
    "script",
    [
        "git -c a=b --no-pager -C 'my site' push",
        "sudo -E -u ci env A=1 /usr/bin/git push",
        "uv run --with twine twine upload dist/*",
        "uvx twine@6 --no-color upload x",
        "npx -y lerna@8 publish",
        "npm \\\n  --registry x \\\n  publish",
        "cargo +nightly publish",
        "pnpm -r --filter a publish",
        "yarn workspace a npm publish",
        "python3.12 -Im twine upload x",
        '"$PYTHON" -m twine upload x',
        "bash -ec 'make && git push'",
        'echo "pushed $(git push)"',
        "echo `git push`",
        'ship() { git pu"sh"; }',
        "case $1 in a) git push;; esac",
        "echo '#'; git push # --dry-run",
        "npm publish --dry-run; npm publish",
        "npm publish --dry-run=false",
        "ls | timeout 5m xargs -n1 docker push",
        "docker buildx build --push .",
        "./mvnw -B clean deploy",
        "bash <<EOF\ngit push\nEOF",
        "cat <<-EOF\n\tit's\n\tEOF\ngit push",
        "x=$((1 << 2))\ngit push",
        "2>/dev/null git push",
        "find . -name '*.whl' -exec twine upload {} +",
        "echo ${#a} $'it\\'s'; git push",
    ],
)
def test_what_publishes(script):
    assert publishing_command(script)


@pytest.mark.parametrize(
    "script",
    [
        "echo 'then; git push'",
        'echo "run\ngit push\nlater"',
        "cat <<'EOF'\ngit push\n$(npm publish)\nEOF",
        "git stash push",
        "git commit -m push",
        "npm publish \\\n --dry-run",
        "git push -n",
        "commands=(git push)",
        "./gradlew publishToMavenLocal",
        "uv run pytest -k publish",
        "npm run test publish",
        "command -v semantic-release",
    ],
)
def test_what_does_not(script):
    assert publishing_command(script) is None


def test_lasting_changes_are_named():
    script = (
        "sudo apt-get install -y a b\nbrew install c\necho x >> /etc/hosts\ncp /usr/bin/x ~/x 2>/dev/null"
    )
    assert lasting_changes(script) == ["sudo apt-get install -y ...", "brew install", "a write to /etc/hosts"]


@pytest.mark.parametrize(
    "piece", ["$(", "`", '"$(', "${", "'", "((", "<<", "\\", "a=(", "<(", "cat <<a\n", "sudo "]
)
def test_a_faulty_script_is_read_to_its_end(piece):
    assert ("make",) in [command.words for command in split_script("make\n" + piece * 1500)]
    assert publishing_command("git push\n" + piece * 1500) == "git push"
