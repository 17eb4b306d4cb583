"""`ccqtrace explain`: why one person is listed, or is not."""

from collections.abc import Sequence

import click

from .._errors import InputError, warn
from .._text import printable
from .options import (
    Command,
    Options,
    closeness_options,
    files_argument,
    query_options,
    read_options,
    reading_options,
    window_options,
)
from .output import write_text


@click.command(cls=Command)
@files_argument
@click.option("--person", required=True, metavar="ID", help="The person to explain.")
@query_options
@window_options
@closeness_options
@reading_options
def command(
    files: Sequence[str], person: str, query: Options, window: Options, closeness: Options, reading: Options
) -> None:
    """Show the chain by which `trace`, given the same options, lists a person, or say why it does not.

    \b
    Examples:
      ccqtrace explain badges.csv --case 17 --person 42
      ccqtrace explain badges.csv --cases cases.csv --disease covid-19 --person 42
    """
    from .loading import load
    from .query import Query
    from .survey import check_paths

    check_paths([*files, query.cases], [reading.rejects])
    if query.method == "paper":
        raise InputError("only the exact method can be explained")
    query.method = None
    asked = Query(query, read_options(reading))
    loaded = load(files, reading, closeness, window, timed=asked.is_timed)
    arguments, known = asked.arguments(loaded), loaded.person(person)
    if known is None or not len(loaded.graph.contacts(known)):
        warn(f"unknown person, with no contact in the window{loaded.id_hint}")
    if known is None:
        write_text(f"{printable(person)} is not listed: never met.")
    else:
        write_text(str(loaded.graph.explain(known, **arguments)))
