import sqlite3

import click
from flask import current_app, g
from flask.cli import with_appcontext

from notes.text import Note


def connection():
    if "database" not in g:
        g.database = sqlite3.connect(current_app.config["DATABASE"])
        with current_app.open_resource("schema.sql", "r") as schema:
            g.database.executescript(schema.read())
    return g.database


def close(error):
    if database := g.pop("database", None):
        database.close()


def add(title):
    with connection() as database:
        database.execute("insert into note (title) values (?)", (title,))


def everything():
    return [Note(*row) for row in connection().execute("select title, body from note")]


@click.command("count")
@with_appcontext
def count_command():
    """Count the notes."""
    click.echo(f"{len(everything())} notes")
