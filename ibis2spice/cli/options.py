"""The options that several commands share."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Sequence
from typing import Any

import click

from ibis2spice.base.diagnostics import InputError
from ibis2spice.cli.output import progress_bar

model_option = click.option(
    "-m", "--model", "models", multiple=True, metavar="MODEL", help="A model or selector. Default: all."
)
corner_option = click.option(
    "--corner",
    "corners",
    multiple=True,
    default=["typ"],
    type=click.Choice(["typ", "min", "max", "fast", "slow", "all"], case_sensitive=False),
    help="May be repeated; `all` is typ, min and max. Default: typ.",
)
engine_option = click.option(
    "--engine", type=click.Choice(["ngspice", "reference"]), default="ngspice", show_default=True
)


def batch_options(activity: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """-j and --scheduler, handed on as one argument `batch`, which also shows progress."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @click.option("-j", "--jobs", type=click.IntRange(min=1), metavar="N", help="Processes. Default: one a core.")
        @click.option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask cluster.")
        @functools.wraps(function)
        def command(jobs: int | None, scheduler: str | None, **options: Any) -> Any:
            from ibis2spice.jobs.batches import Batch

            cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
            with progress_bar(activity) as progress:
                return function(batch=Batch(jobs or cores, scheduler, resume=True, progress=progress), **options)

        return command

    return decorate


def deck_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """-I, --param and --limits, handed on as one argument `deck_options`."""

    @click.option(
        "-I", "folders", multiple=True, metavar="FOLDER", help="Look here too for the files that a deck names."
    )
    @click.option("--param", "parameters", multiple=True, metavar="NAME=VALUE", help="Set a top-level parameter.")
    @click.option(
        "--limits", type=click.FloatRange(min=1), default=1.0, metavar="FACTOR", help="Raise the limits on size."
    )
    @functools.wraps(function)
    def command(folders: tuple[str, ...], parameters: tuple[str, ...], limits: float, **options: Any) -> Any:
        from ibis2spice.hspice.deck_options import DeckOptions

        values = {name: spice_number(value) for name, _, value in (text.partition("=") for text in parameters)}
        return function(deck_options=DeckOptions(folders, values, limits), **options)

    return command


_SUBCIRCUITS = (
    click.option(
        "--c-comp-subckt", metavar="FILE:NAME", help="An IBIS-ISS subcircuit that loads the pad beside C_comp."
    ),
    click.option("--corevdd", type=float, metavar="VOLTS", help="For a final stage. Default: the model's supply."),
    click.option("--vref", type=float, metavar="VOLTS", help="Default: [External Reference], or else mid-supply."),
)
_DRIVING = (
    click.option("--emphasis", type=click.FloatRange(max=0), metavar="DB", help="Pre-emphasis, such as -3.5."),
    click.option(
        "--tap", "taps", multiple=True, metavar="N=WEIGHT", help="An inverted copy N bits later; N may be -1."
    ),
    click.option("--differential", is_flag=True, help="Make a pair of each model."),
)
_STANDALONE = (
    click.option("--bit-time", metavar="SECONDS", help="For --emphasis and --tap, such as 400p."),
    click.option("--tables-only", is_flag=True, help="Use a model's own tables, and not its [External Model]."),
    click.option("--switch", type=click.Choice(["on", "off"]), help="The state of series switches."),
)


def _model_options(choices: Sequence[Callable[[Any], Any]], function: Callable[..., Any]) -> Callable[..., Any]:
    """What may be added to a model, handed on as one argument `options`."""

    @functools.wraps(function)
    def command(**given: Any) -> Any:
        from ibis2spice.buffers.options import Emphasis, ModelOptions

        decibels, bit_time, subcircuit, switch = (
            given.pop(k, None) for k in ("emphasis", "bit_time", "c_comp_subckt", "switch")
        )
        taps = {}
        for position, _, weight in (tap.partition("=") for tap in given.pop("taps", ())):
            if not position.removeprefix("-").isdecimal():
                raise click.BadParameter("write it as 2=0.1", param_hint="--tap")
            taps[int(position)] = spice_number(weight)
        bit_time = 1 / given["bit_rate"] if "bit_rate" in given else spice_number(bit_time or "0")
        if (decibels or taps) and (bit_time <= 0 or 0 in taps):
            raise click.UsageError("Pre-emphasis needs --bit-time, and has no tap 0.")
        emphasis = Emphasis(bit_time, decibels or 0.0, taps) if decibels or taps else None
        file, _, name = (subcircuit or "").rpartition(":")
        if subcircuit and not (file and name):
            raise click.BadParameter("write it as FILE:NAME", param_hint="--c-comp-subckt")
        added, pair = (os.path.abspath(file), name) if subcircuit else None, given.pop("differential", False)
        options = ModelOptions(
            emphasis,
            pair,
            added,
            given.pop("corevdd"),
            given.pop("vref"),
            switch and switch == "on",
            given.pop("tables_only", False),
        )
        return function(options=options, **given)

    return functools.reduce(lambda inner, option: option(inner), reversed(choices), command)


model_options = functools.partial(_model_options, (*_DRIVING, *_STANDALONE, *_SUBCIRCUITS))
driver_options = functools.partial(_model_options, (*_DRIVING, *_SUBCIRCUITS))
subcircuit_options = functools.partial(_model_options, _SUBCIRCUITS)


def spice_number(text: str) -> float:
    from ibis2spice.hspice.syntax.parser import number

    if (value := number(text.strip())) is None:
        raise InputError("bad-number", f"'{text}' is not a number such as 1.5n")
    return value


def timeout_option(seconds: float) -> Callable[[Any], Any]:
    limit = click.FloatRange(min=0, max=1e6, min_open=True)
    return click.option(
        "--timeout", type=limit, default=seconds, show_default=True, metavar="SECONDS", help="For each simulation."
    )
