"""`ccqtrace policies`: what each tracing policy prevents, and at what cost."""

import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from typing import Any

import click
import numpy as np

from .. import Disease, RiskModel, Table
from .._base.errors import InputError, warn
from .._base.figures import read_figure_format
from .._base.text import counted
from .._values import format_duration
from .._values.slots import window_for
from .files import check_paths
from .options import Command, Options, files_argument, read_preset, reading_options
from .output import Columns, say, write_table
from .studies import contact_files, seed_option, share_done
from .tables import Output, check_output, output_options

_ENOUGH_RUNS = 30


@click.command(cls=Command, context_settings={"show_default": True})
@files_argument
@click.option(
    "--policy",
    multiple=True,
    metavar="[NAME:]KEY=VALUE,...",
    help="A rule, with levels and perhaps min-duration, within and latent; or tests, a number a day. Either may have "
    "a follow-up. Repeat it for several.  [default: the disease's rule, and any contact at one and two levels]",
)
@click.option("--disease", default="covid-19", metavar="NAME", help="covid-19, influenza, ebola, measles or mpox.")
@click.option(
    "--reproduction", default=1.5, metavar="NUMBER", help="How many one person infects if all they meet are new."
)
@click.option("--reported", default=0.4, metavar="SHARE", help="The share of infections that become cases.")
@click.option("--delay", default="2d", metavar="DURATION", help="From a case's onset to its being found.")
@click.option("--uptake", default=0.8, metavar="SHARE", help="The share of people who carry the app and obey it.")
@click.option("--first-cases", default=3, metavar="N", help="How many are infected on the first day.")
@click.option("--days", type=int, metavar="N", help="How long a run is.  [default: ten generation times]")
@click.option("--window", metavar="DURATION", help="How long contacts are kept.  [default: 14d, or a longer follow-up]")
@click.option("--slot", metavar="DURATION", help="The grain of time.  [default: the file's own step]")
@click.option("--runs", default=100, metavar="N", help="How many outbreaks to simulate.")
@seed_option
@click.option("--plot", metavar="FILE", help="Draw infections against days in quarantine, as .png, .svg or .pdf.")
@click.option("--each-run", metavar="FILE", help="Write a row for each run and policy, in a format of --output.")
@output_options
@reading_options
def command(
    files: Sequence[str],
    policy: Sequence[str],
    disease: str,
    window: str | None,
    slot: str | None,
    plot: str | None,
    each_run: str | None,
    output: Output,
    reading: Options,
    **study: Any,
) -> None:
    """Simulate the same outbreaks over the contacts in FILE under each policy, and tell what it prevents and costs.

    Cases are isolated once found, and that is all that "do nothing" does. A rule also quarantines whom it lists. Tests
    go to the people of highest risk, and a positive one means quarantine. Every row counts as a contact, and the log
    repeats for as long as a run needs. Tests take far longer to simulate than rules.

    Figures are means of the runs, with 95% intervals. infections leaves out the first cases, and prevented is the
    difference from doing nothing, run by run. quarantine_days leaves out the isolation of cases. still_infectious
    counts those who could still pass it on when the run ended; if it is large, give more --days.

    \b
    Examples:
      ccqtrace policies badges.csv --plot policies.png
      ccqtrace policies badges.csv --policy "15 minutes: levels=1,min-duration=15min" --policy tests=10
      ccqtrace simulate - --people 2000 | ccqtrace policies - --policy levels=2,latent=2d --uptake 0.6
    """
    from ..simulate import compare_policies

    rules = read_preset(disease)
    model = RiskModel.preset(disease, **{name: study.pop(name) for name in ("reproduction", "reported", "delay")})
    policies = _read_policies(policy) or _usual_policies(rules)
    _check_outputs(files, plot, each_run, output.path, reading.rejects)
    study |= {"disease": rules, "model": model, "window": window or window_for(rules.follow_up)}
    with contact_files(files, reading) as opened:
        study |= {"slot": slot or opened.choose_slot(study["window"]), "tz": reading.tz or "UTC"}
        with share_done("Simulating") as move:
            result = compare_policies(opened.batches(), policies, progress=move, **study)

    Output(None, each_run).save({name: result.runs[name] for name in result.runs.columns})
    columns = {name: result[name] for name in result.columns}
    output.save(columns)
    if plot is not None:
        result.plot(plot)
        say(f"Wrote {plot}.")
    if output.style is not None:
        write_table(_for_screen(result) if output.style == "table" else columns, output.style, "UTC", {})
    say(
        f"Means of {counted(study['runs'], 'run')} of {counted(result.days, 'day')}, with 95% intervals. They assume "
        f"{rules.name} with a reproduction number of {model.reproduction:g}, {100 * model.reported:g}% of infections "
        f"found {counted(model.delay.days, 'day')} after onset, and {100 * study['uptake']:g}% uptake."
    )
    if study["runs"] < _ENOUGH_RUNS:
        warn(f"with under {_ENOUGH_RUNS} runs the intervals can't be trusted")


def _read_policies(texts: Sequence[str]) -> dict[str, dict[str, Any]]:
    policies: dict[str, dict[str, Any]] = {}
    for text in texts:
        name, _, written = text.rpartition(":")
        pairs = [part.partition("=") for part in written.split(",")]
        settings = {key.strip().lower().replace("-", "_"): _value(value.strip()) for key, _, value in pairs}
        if len(settings) < len(pairs) or not all(equals for _, equals, _ in pairs):
            raise InputError('--policy takes each KEY=VALUE once, as in "close: levels=1,min-duration=15min"')
        if (name := name.strip() or written.strip()) in policies:
            raise InputError(f"--policy: two have the name {name}")
        policies[name] = settings | ({"levels": None} if settings.get("levels") == "all" else {})
    return policies


def _value(text: str) -> int | str:
    with suppress(ValueError):
        return int(text)
    return text.lower() if text.lower() == "all" else text


def _usual_policies(disease: Disease) -> dict[str, dict[str, Any]]:
    policies: dict[str, dict[str, Any]] = {}
    if (least := disease.min_duration) is not None:
        policies[f"{format_duration(least // timedelta(seconds=1))}, 1 level"] = {"levels": 1, "min_duration": least}
    return policies | {"any contact, 1 level": {"levels": 1}, "any contact, 2 levels": {"levels": 2}}


def _check_outputs(files: Sequence[str], plot: str | None, each_run: str | None, *others: str | None) -> None:
    """Refuse before the simulation what would fail after it."""
    if plot is not None:
        read_figure_format(plot, "--plot")
    if each_run is not None:
        check_output(each_run, "--each-run")
    paths = [path for path in (plot, each_run, *others) if path is not None]
    check_paths(files, paths)
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError("--each-run, --output and --rejects each need a file of their own")


def _for_screen(result: Table) -> Columns:
    """Each mean with its interval, in one column."""
    columns = {"policy": result["policy"]}
    for name in result.columns:
        if f"{name}_low" in result.columns:
            form = "{:,.1f}" if name in ("infections", "prevented") else "{:,.0f}"
            means, lows, highs = (list(map(form.format, result[name + end])) for end in ("", "_low", "_high"))
            cells = [
                mean.rjust(max(map(len, means))) + (f" ({low} to {high})" if varies else "")
                for mean, low, high, varies in zip(
                    means, lows, highs, result[f"{name}_low"] < result[f"{name}_high"], strict=True
                )
            ]
            columns[name] = np.array(cells, object)
    return columns | {"still_infectious": result["still_infectious"].round(1)}
