"""Looking things up in a study's JSON."""

from lazyci.study.result import study_document


def document(study):
    return study_document(study.pruned())


def rows(found, table, **where):
    (chosen,) = (each for each in found["tables"] if each["id"] == table)
    return [row for row in chosen["rows"] if where.items() <= row.items()]


def row(found, table, **where):
    (only,) = rows(found, table, **where)
    return only


def broken(found):
    assert found["controls"]
    return [control["name"] for control in found["controls"] if not control["held"]]
