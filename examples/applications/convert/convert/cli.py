import click

import convert
from convert.output import Printer


@click.group()
@click.version_option(convert.__version__, message="%(version)s")
def main():
    """Convert between units."""


@main.command()
def units():
    click.echo(", ".join(convert.known()))


@main.command()
@click.argument("value", type=float)
@click.argument("name")
@click.option("--style", default="plain")
def to_metric(value, name, style):
    unit = convert.find(name)
    if unit is None:
        raise click.UsageError("unknown unit")
    click.echo(Printer().print(style, unit.show(value)))
