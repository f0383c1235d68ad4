"""A test that runs alone shows all that it relies on, first-use work included.

Whatever it ran or read there must lead to it in the records of a whole run.
"""

import shutil
from pathlib import PurePath

from lazyci.verify.graph import RecordedRun, numbers_in
from lazyci.verify.recorder import facts
from lazyci.verify.records import RecordStore

_READS = (facts.CONTENT, facts.LISTING, facts.PRESENCE, facts.VARIABLE, facts.PROGRAM)


def differences(subject, choose=list):
    """For each chosen test, what only its run alone has shown."""
    subject.verify("--all")
    whole = RecordStore(subject.root).read({})
    found = {}
    for test in choose([test for test, record in whole.tests.items() if record.outcome == "passed"]):
        shutil.rmtree(subject.root / ".lazyci")
        subject.verify("--tests", test)
        alone = RecordStore(subject.root).read({})
        if alone.tests[test].outcome == "passed":
            own, _ = _relied_on(alone, test)
            held, at_import = _relied_on(whole, test)
            follows_all = (facts.TREE, "") in held
            found[test] = set() if follows_all else own - held - at_import - _on_the_command_line(test)
    return found


def _on_the_command_line(test):
    """pytest-django looks for manage.py beside the path that it is given, which only the run alone has."""
    paths = [path := PurePath(test.partition("::")[0]), *path.parents]
    return {(facts.PRESENCE, str(each)) for path in paths for each in (path, path / "manage.py")}


def _relied_on(recorded, test):
    """What the test leads to; and what import-time statements ran, which is followed by their names."""
    record = recorded.tests[test]
    recording = RecordedRun(recorded.recordings[record.recording])
    names = {n: (path, name) for path, ran in recording.functions.items() for name, n in ran.items()}
    names.update({n: (kind, name) for n, kind, name, _ in recording.facts() if kind in (*_READS, facts.TREE)})
    links = {}
    for held, holders in recording.holders.items():
        for holder in holders:
            links.setdefault(holder, []).append(held)

    def reached(start):
        waiting, seen = list(start), set(start)
        for number in waiting:
            waiting += [each for each in links.get(number, ()) if each not in seen and not seen.add(each)]
        return {names[number] for number in seen if number in names}

    held = reached(numbers_in(record.members))
    imported = [n for n, (path, _) in recording.statements.items() if (path, facts.IMPORT_TIME) in held]
    return held, reached(imported)
