"""A repository with workflows, a folder that stands for the server, and a file that steps write to."""

import re
import textwrap

from tests.support import Project, clean_environment


def workflow(jobs, on="push", top=""):
    """Each job that has steps runs on ubuntu-latest unless it says otherwise."""
    blocks = re.split(r"^(?=\S)", textwrap.dedent(jobs).strip("\n") + "\n", flags=re.MULTILINE)
    placed = (
        block if "runs-on:" in block else block.replace("\n  steps:", "\n  runs-on: ubuntu-latest\n  steps:")
        for block in blocks
    )
    return f"on: {on}\n{top}\njobs:\n{textwrap.indent(''.join(placed), '  ')}"


class Hub:
    def __init__(self, project, folder):
        self.project, self.folder = project, folder
        self.trace_file = folder / "trace"
        # `say WORDS` in a step adds a line to the trace.
        (folder / "bin").mkdir()
        (folder / "bin/say").write_text(f'#!/bin/sh\nprintf "%s\\n" "$*" >> "{self.trace_file}"\n')
        (folder / "bin/say").chmod(0o755)
        self.env = {
            "LAZYCI_ACTIONS_URL": str(folder / "server"),
            "XDG_CACHE_HOME": str(folder / "cache"),
            "TRACE": str(self.trace_file),
            "PATH": f"{folder / 'bin'}:{clean_environment()['PATH']}",
        }
        project.write({"README": "first\n"}).commit()

    def add(self, jobs, name="ci", **parts):
        self.project.write({f".github/workflows/{name}.yml": workflow(jobs, **parts)})
        return self

    def publish(self, repository, files, tag="v1"):
        """Put a repository on the server. Returns its commit."""
        root = self.folder / "server" / repository
        remote = Project(root) if root.exists() else Project.create(root)
        commit = remote.write(files).commit()
        remote.git("tag", "--force", tag)
        return commit

    def lazyci(self, *words, env=None):
        self.trace_file.write_text("")
        return self.project.lazyci(*words, env={**self.env, **(env or {})})

    def run(self, *words, code=0, env=None):
        ran = self.lazyci("run", *words, "--json", "-", env=env)
        assert ran.returncode == code, ran.stderr
        return ran

    def plan(self, *words):
        ran = self.lazyci("plan", *words, "--json", "-")
        assert ran.returncode == 0, ran.stderr
        return ran

    def demanded(self, *words):
        return {name for name, state in self.plan(*words).states.items() if state == "demanded"}

    @property
    def trace(self):
        return self.trace_file.read_text().splitlines()

    def log(self, ran, job):
        return (self.project.root / ran.json["jobs"][job]["log"]).read_text()
